package spec_test

import (
	"fmt"
	"log"

	"ac-iosched/gen/spec"
)

// Keys that a spec leaves out have their defaults.
func ExampleParse() {
	s, err := spec.Parse("ssd.yaml", []byte("version: 1\nmapping: striped\nchannels: 16\nstripe: 64KiB\n"))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(s.Policy, s.Channels, spec.FormatSize(s.Stripe))
	// Output: adaptive 16 64KiB
}

// A spec that is written out reads back the same.
func ExampleSpec_YAML() {
	s := spec.DefaultFor(spec.Paper)
	s.Channels = 4
	if err := s.Validate(); err != nil {
		log.Fatal(err)
	}
	again, err := spec.Parse("paper.yaml", s.YAML(spec.Comments{"channels": "From the data sheet."}))
	fmt.Println(again == s, err)
	// Output: true <nil>
}
