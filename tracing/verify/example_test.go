package verify_test

import (
	"context"
	"fmt"
	"log"

	"ac-iosched/gen/spec"
	"ac-iosched/tracing/verify"
)

// Check a recording against the golden model. This needs no root.
func ExampleFile() {
	result, err := verify.File(context.Background(), "../../testdata/paper-v1.trace", verify.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Verdict, "under", result.Spec.Policy)
	// Output: pass under paper
}

// With a spec, a trace passes only if ac ran with that spec.
func ExampleOptions() {
	expected := spec.DefaultFor(spec.Adaptive)
	result, err := verify.File(context.Background(), "../../testdata/paper-v1.trace", verify.Options{Spec: &expected})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Verdict)
	// Output: fail
}
