package draw

import (
	"context"
	"math"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"

	"ac-iosched/gen/sim"
	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
	"ac-iosched/gen/workload"
)

// Case is a load on a drive.
type Case struct {
	Drive ssd.Profile
	Load  workload.Workload
}

// Cases returns the draws of the seeds from 0 to n-1.
func Cases(n int) (cases []Case) {
	for seed := range uint64(n) {
		cases = append(cases, Case{Drive(seed), Load(seed)})
	}
	return cases
}

// Outcome is the latency-bound job's latency, and the throughput of all jobs.
type Outcome struct {
	P99, Mean      time.Duration
	BytesPerSecond float64
}

// Simulate runs each case under a spec, or with nil under a FIFO.
func Simulate(ctx context.Context, cases []Case, s *spec.Spec) ([]Outcome, error) {
	outcomes := make([]Outcome, len(cases))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, c := range cases {
		group.Go(func() error {
			config, err := sim.Config{Profile: c.Drive, Spec: s, Seed: 1}.For(c.Load)
			if err != nil {
				return err
			}
			r, err := sim.Run(ctx, config, sim.Streams(c.Load, config.Profile, 1)...)
			outcomes[i] = Outcome{r.LatencyBound.P99, r.LatencyBound.Mean, r.BytesPerSecond()}
			return err
		})
	}
	return outcomes, group.Wait()
}

// Tally holds outcomes against a FIFO's.
type Tally struct {
	Cases int
	// Gain is the geometric mean of how many times lower the p99 is.
	Gain float64
	// Kept is the mean share of the FIFO's throughput, and LeastKept the smallest.
	Kept, LeastKept float64
	// Slow counts the cases under 85% of the throughput, and Worse those over 1.1
	// times the p99. Wasteful ones gave up over 3% for a gain of less than 1.5.
	Slow, Worse, Wasteful int
	// Of the worse cases, these had a drive of depth 1, or else a lower mean.
	WorseAtDepthOne, WorseWithLowerMean int
}

// Compare tallies the outcomes of cases.
func Compare(cases []Case, fifo, ours []Outcome) Tally {
	t := Tally{Cases: len(cases), LeastKept: math.Inf(1)}
	for i, c := range cases {
		gain, kept := float64(fifo[i].P99+1)/float64(ours[i].P99+1), ours[i].BytesPerSecond/fifo[i].BytesPerSecond
		t.Gain += math.Log(gain) / float64(t.Cases)
		t.Kept += kept / float64(t.Cases)
		t.LeastKept = min(t.LeastKept, kept)
		if kept < 0.85 {
			t.Slow++
		}
		if kept < 0.97 && gain < 1.5 {
			t.Wasteful++
		}
		if gain >= 1/1.1 {
			continue
		}
		if t.Worse++; c.Drive.QueueDepth == 1 {
			t.WorseAtDepthOne++
		} else if ours[i].Mean < fifo[i].Mean {
			t.WorseWithLowerMean++
		}
	}
	t.Gain = math.Exp(t.Gain)
	return t
}
