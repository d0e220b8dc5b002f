package model_test

import (
	"fmt"
	"log"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
)

// Under the paper's policy, reads visit every waiting channel before any gets
// a second turn. The caller keeps the clock, which stands still here.
func ExampleScheduler() {
	const capacity, now = 8000, 0
	scheduler := model.New(spec.DefaultFor(spec.Paper), capacity)
	for i, sector := range []uint64{0, 16, 3000} {
		read := model.Request{ID: model.ID(i + 1), Sector: sector, Sectors: 8, Flags: model.SyncRead.Flags()}
		if err := scheduler.Insert(now, read); err != nil {
			log.Fatal(err)
		}
	}
	for range 3 {
		decision := scheduler.Dispatch(now)
		fmt.Println("request", decision.ID, "on channel", decision.Group)
	}
	// Output:
	// request 1 on channel 0
	// request 3 on channel 3
	// request 2 on channel 0
}
