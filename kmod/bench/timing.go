package bench

import (
	"context"
	"fmt"
	"math"
	"time"

	"ac-iosched/gen/sim"
	"ac-iosched/gen/ssd"
	"ac-iosched/gen/workload"
)

const (
	// A cell measures at least so many requests, or fewer if they are large or
	// all alike and one at a time, as their bandwidth then varies less.
	manyRequests, fewRequests = 6000, 1200
	// tailSamples is a little more than a 99.9th percentile needs.
	tailSamples = 1200
	// mostBufferedBytes is a bound because each page costs as much as a request.
	mostBufferedBytes = 256 << 20
	// shortestRuntime spans many of the kernel's ticks.
	shortestRuntime, runtimeGrain = 300 * time.Millisecond, 50 * time.Millisecond

	// Kyber resizes its queues every 100 ms, in at most four steps. But with
	// few reads it waits for a second's worth each time.
	kyberSettles, kyberSettlesSlowly = 400 * time.Millisecond, 4500 * time.Millisecond
	// pacingRequests lets the adaptive policy settle beside a steady writer.
	pacingRequests = 7000
)

// timing is how long the cells of one device and load run, in the guest's time.
// All schedulers are measured for equally long, once each has settled.
type timing struct {
	scale                         int
	runtime                       time.Duration
	warmup, kyberWarmup, acWarmup time.Duration
}

func (t timing) warmupFor(s scheduler) time.Duration {
	switch {
	case s.elevator == Kyber:
		return max(t.warmup, t.kyberWarmup)
	case s.isAC() && s.name != Paper:
		return max(t.warmup, t.acWarmup)
	}
	return t.warmup
}

// timingOf asks the simulator how long a plain FIFO needs for enough requests.
func (o Options) timingOf(ctx context.Context, d device, l load) (timing, error) {
	scale := 1
	if d.profile != nil {
		scale = d.profile.TimeScale
	}
	switch {
	case l.file != nil:
		return timing{scale: l.file.run.TimeScale}, nil
	case d.profile == nil:
		return timing{scale: scale, runtime: shortestRuntime, warmup: shortestRuntime / 4}, nil
	case l.isEveryday():
		scale, err := scaleFor(ctx, *d.profile, l.Workload)
		return timing{scale: scale, runtime: l.Duration * time.Duration(scale), warmup: l.Warmup * time.Duration(scale)}, err
	}
	config := sim.Config{Profile: *d.profile, Seed: seed, WarmupRequests: manyRequests, Requests: 4 * manyRequests}
	fifo, err := sim.Run(ctx, config, sim.Streams(l.Workload, *d.profile, seed)...)
	if err != nil {
		return timing{}, fmt.Errorf("profile %s: %w", d.name, err)
	}
	// timeFor returns how long wanted takes, of something of which the simulation saw seen.
	timeFor := func(wanted, seen uint64) time.Duration {
		return time.Duration(float64(fifo.Elapsed) * float64(wanted) / float64(seen))
	}

	heavy, requests := l.Jobs[len(l.Jobs)-1], fifo.Read.Requests+fifo.Write.Requests
	runtime := timeFor(fewRequests, requests)
	mixed := heavy.ReadPercent > 0 && heavy.ReadPercent < 100
	if mixed || (heavy.Depth > 1 && heavy.BlockBytes <= 4<<10) {
		runtime = timeFor(manyRequests, requests)
	}
	// This is enough writes to fill a drive's buffer.
	t := timing{scale: scale, warmup: max(timeFor(fewRequests, requests)/2, runtime/4)}
	if heavy.Depth > 1 {
		t.kyberWarmup = kyberSettles
		for _, class := range fifo.Classes {
			if class.Requests > 0 {
				runtime = max(runtime, timeFor(tailSamples, class.Requests))
			}
		}
	}
	if len(l.Jobs) > 1 {
		t.acWarmup = timeFor(pacingRequests, fifo.Write.Requests)
		if fifo.Read.Requests > 0 {
			t.kyberWarmup = kyberSettlesSlowly
		}
	}
	if heavy.Mode == workload.Buffered {
		runtime = min(runtime, timeFor(mostBufferedBytes, fifo.Write.Bytes))
	}
	t.runtime = max(shortestRuntime, (runtime + runtimeGrain).Truncate(runtimeGrain))
	return t, nil
}

// scaleFor slows a drive no more than a workload needs to leave the guest's CPU
// mostly idle, since the times that are compiled into schedulers cannot be scaled.
func scaleFor(ctx context.Context, p ssd.Profile, w workload.Workload) (int, error) {
	// Rough costs in the guest, in seconds: a layer copies each byte, where direct I/O only pins it.
	const perRequest, perByte, perCopiedByte, mostBusy = 8e-6, 0.06e-9, 1.3e-9, 0.25
	p.TimeScale = 1
	fifo, err := sim.Run(ctx, sim.Config{Profile: p, Seed: seed, Duration: time.Second / 4}, sim.Streams(w, p, seed)...)
	if err != nil {
		return 0, fmt.Errorf("profile %s: %w", p.Name, err)
	}
	busy := perRequest * float64(fifo.Read.Requests+fifo.Write.Requests) / fifo.Elapsed.Seconds()
	switch {
	case w.Layer != "":
		busy += perCopiedByte * fifo.BytesPerSecond()
	case !w.Uses(workload.Trim):
		busy += perByte * fifo.BytesPerSecond()
	}
	return max(1, int(math.Ceil(busy/mostBusy))), nil
}
