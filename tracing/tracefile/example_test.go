package tracefile_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"

	"ac-iosched/gen/model"
	"ac-iosched/tracing/tracefile"
)

// Write the life of one request, and read it back.
func Example() {
	var file bytes.Buffer
	writer, err := tracefile.NewWriter(&file, tracefile.Header{Disk: tracefile.Disk{Name: "sda", Sectors: 1 << 21}, Scheduler: "none"})
	if err != nil {
		log.Fatal(err)
	}
	request := model.Request{ID: 1, Sector: 2048, Sectors: 8}
	for _, event := range []tracefile.Event{
		{Kind: tracefile.Issue, Time: 1000, Request: request},
		{Kind: tracefile.Complete, Time: 91000, Request: request},
		{Kind: tracefile.End, Time: 100000},
	} {
		if err := writer.Write(&event); err != nil {
			log.Fatal(err)
		}
	}

	reader, err := tracefile.NewReader(&file)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("disk", reader.Header.Disk.Name)
	for {
		var event tracefile.Event
		if err := reader.Next(&event); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			log.Fatal(err)
		}
		fmt.Println(event.Kind, "at", event.Time, "ns")
	}
	// Output:
	// disk sda
	// issue at 1000 ns
	// complete at 91000 ns
	// end at 100000 ns
}
