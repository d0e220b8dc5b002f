package main

import (
	"context"
	"fmt"
	"slices"

	"ac-iosched/gen/ssd"
	"ac-iosched/gen/workload"
	"ac-iosched/internal/draw"
	"ac-iosched/kmod/bench"
)

const sampleSize = 12

// sampleTable runs the first draws on the module. It passes over those with
// buffered writes, which the simulator sends as if there were no page cache.
func sampleTable(ctx context.Context) ([][]string, error) {
	cases := slices.DeleteFunc(draw.Cases(4*sampleSize), func(c draw.Case) bool { return c.Load.Uses(workload.Buffered) })[:sampleSize]
	outcomes := map[string][]draw.Outcome{}
	for _, c := range cases {
		opts := bench.GuestOptions{Profiles: []ssd.Profile{c.Drive}, Kernel: "6.12"}
		opts.Custom, opts.Schedulers = []workload.Workload{c.Load}, []string{bench.None, bench.Default}
		report, err := bench.InGuests(ctx, opts)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", c.Drive.Name, err)
		}
		for _, r := range report.Results {
			light := r.Read
			if c.Load.Uses(workload.Commit) {
				light = r.Write
			}
			outcomes[r.Scheduler] = append(outcomes[r.Scheduler], draw.Outcome{P99: light.P99, Mean: light.Mean, BytesPerSecond: float64(r.BytesPerSecond())})
		}
	}
	t, err := simulated(ctx, cases)
	return [][]string{
		tallyHeader(fmt.Sprint(sampleSize, " cases")), tallyRow("simulated", t),
		tallyRow("on the module", draw.Compare(cases, outcomes[bench.None], outcomes[bench.Default])),
	}, err
}
