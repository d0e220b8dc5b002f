package sim_test

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/model"
	"ac-iosched/gen/sim"
	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
	"ac-iosched/gen/workload"
)

// oneDie serves one page at a time, in 100 µs, so results can be worked out.
var oneDie = ssd.Profile{
	CapacityMiB: 1024, QueueDepth: 4, HardwareQueues: 1, Channels: 1, DiesPerChannel: 1, PageKiB: 16, StripeKiB: 16,
	Mapping: ssd.Striped, Fill: ssd.Sequential, PageRead: 100 * time.Microsecond, PageProgram: 100 * time.Microsecond, TimeScale: 1,
}

func mx100(t testing.TB) ssd.Profile {
	p, err := ssd.Lookup("mx100-striped")
	require.NoError(t, err)
	return p
}

// random gives n requests of 4 KiB, a gap apart.
func random(n, writePercent int, gap time.Duration) sim.Source {
	rng, i := rand.New(rand.NewPCG(1, 2)), 0
	return func() (sim.Request, error) {
		if i == n {
			return sim.Request{}, io.EOF
		}
		r := sim.Request{At: time.Duration(i) * gap, Sector: rng.Uint64N(1<<16) * 32, Sectors: 8, Flags: model.SyncRead.Flags()}
		if i++; rng.IntN(100) < writePercent {
			r.Flags = model.SyncWrite.Flags()
		}
		return r, nil
	}
}

func forEachScheduler(t *testing.T, test func(*testing.T, *spec.Spec)) {
	t.Run("fifo", func(t *testing.T) { test(t, nil) })
	for _, policy := range []spec.Policy{spec.Paper, spec.Adaptive} {
		t.Run(string(policy), func(t *testing.T) { test(t, new(spec.DefaultFor(policy))) })
	}
}

func TestClosedLoopObeysLittlesLaw(t *testing.T) {
	forEachScheduler(t, func(t *testing.T, s *spec.Spec) {
		config := sim.Config{Profile: oneDie, Spec: s, Warmup: 100 * time.Millisecond, Duration: time.Second}
		r, err := sim.Run(t.Context(), config, sim.Stream{Next: random(-1, 0, 0), Depth: 20})
		require.NoError(t, err)
		assert.Equal(t, time.Second, r.Elapsed)
		assert.InEpsilon(t, 4096*10_000, r.Read.BytesPerSecond, 0.001)
		assert.InEpsilon(t, 2*time.Millisecond, r.Read.Mean, 0.01)
		assert.Zero(t, r.Write)
	})
}

func TestOpenLoopCountsLatencyFromArrival(t *testing.T) {
	forEachScheduler(t, func(t *testing.T, s *spec.Spec) {
		config := sim.Config{Profile: oneDie, Spec: s}
		light, err := sim.Run(t.Context(), config, sim.Stream{Next: random(100, 0, time.Hour)})
		require.NoError(t, err)
		assert.Equal(t, 100*time.Microsecond, light.Read.Max)

		// Each request comes 50 µs later than the one before, and ends 100 µs later.
		overloaded, err := sim.Run(t.Context(), config, sim.Stream{Next: random(20_000, 0, 50*time.Microsecond)})
		require.NoError(t, err)
		assert.Equal(t, 2*time.Second, overloaded.Elapsed)
		assert.InEpsilon(t, 500*time.Millisecond, overloaded.Read.Mean, 0.001)
		assert.InEpsilon(t, 990*time.Millisecond, overloaded.Read.P99, 0.005)
	})
}

func TestSchedulerTagsAndDeviceDepthBoundTheQueues(t *testing.T) {
	var held, inFlight int
	config := sim.Config{Profile: mx100(t), Spec: new(spec.DefaultFor(spec.Paper))}
	config.Observe = func(_ time.Duration, s *model.Scheduler, _ model.Decision) {
		held, inFlight = max(held, s.Queued()+s.InFlight()), max(inFlight, s.InFlight())
	}
	_, err := sim.Run(t.Context(), config, sim.Stream{Next: random(5000, 100, 0), Depth: 500})
	require.NoError(t, err)
	assert.Equal(t, 47, held, "writes get three quarters of 64 tags, and a completion has just freed one")
	assert.Equal(t, 33, inFlight, "one more than the device takes")
}

func TestWaitingSequentialRequestsMerge(t *testing.T) {
	var sector uint64
	next := func() (sim.Request, error) {
		sector += 8
		return sim.Request{Sector: sector, Sectors: 8, Flags: model.SyncRead.Flags()}, nil
	}
	config := sim.Config{Profile: oneDie, Spec: new(spec.DefaultFor(spec.Paper)), Requests: 10_000}
	r, err := sim.Run(t.Context(), config, sim.Stream{Next: next, Depth: 64})
	require.NoError(t, err)
	assert.Less(t, 2*r.Device.Reads, r.Read.Requests)
}

func TestTraceComparisonEqualsSeparateRuns(t *testing.T) {
	const requests = 30_000
	config := sim.Config{Profile: mx100(t), Spec: new(spec.Default())}
	once, err := sim.CompareTrace(t.Context(), config, random(requests, 30, 0), 64)
	require.NoError(t, err)
	twice, err := sim.Compare(t.Context(), config, func() []sim.Stream {
		return []sim.Stream{{Next: random(requests, 30, 0), Depth: 64}}
	})
	require.NoError(t, err)
	assert.Equal(t, twice, once)
	for _, o := range once {
		assert.EqualValues(t, requests, o.Read.Requests+o.Write.Requests)
	}
}

func TestErrorsAndCancellationEndAComparison(t *testing.T) {
	config := sim.Config{Profile: mx100(t), Spec: new(spec.Default())}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	broken := errors.New("broken")
	for want, interrupt := range []func() error{func() error { return broken }, func() error { cancel(); return nil }} {
		next, n := random(-1, 30, 0), 0
		_, err := sim.CompareTrace(ctx, config, func() (sim.Request, error) {
			if n++; n == 50_000 {
				if err := interrupt(); err != nil {
					return sim.Request{}, err
				}
			}
			return next()
		}, 8)
		require.ErrorIs(t, err, []error{broken, context.Canceled}[want])
	}
}

func TestMemoryDoesNotGrowWithAnOverloadingTrace(t *testing.T) {
	allocated := func(requests int) uint64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := sim.Run(t.Context(), sim.Config{Profile: mx100(t), Spec: new(spec.Default())}, sim.Stream{Next: random(requests, 30, 0)})
		require.NoError(t, err)
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	assert.Less(t, allocated(500_000), allocated(50_000)+100<<10)
}

func BenchmarkRun(b *testing.B) {
	for _, policy := range []spec.Policy{spec.Paper, spec.Adaptive} {
		b.Run(string(policy), func(b *testing.B) {
			p := mx100(b)
			_, err := sim.Run(b.Context(), sim.Config{Profile: p, Spec: new(p.Spec(policy))}, sim.Stream{Next: random(b.N, 10, 0), Depth: 128})
			require.NoError(b, err)
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "requests/s")
		})
	}
}

func TestEveryNamedWorkloadRunsOnEveryProfile(t *testing.T) {
	forEachScheduler(t, func(t *testing.T, s *spec.Spec) {
		for _, p := range ssd.Profiles() {
			for _, w := range workload.All() {
				config, err := sim.Config{Profile: p, Spec: s, Requests: 2000}.For(w)
				if w.Layer != "" || (w.Uses(workload.Trim) && !p.Discards()) {
					require.ErrorContains(t, err, w.Name+" needs")
					continue
				}
				require.NoError(t, err)
				r, err := sim.Run(t.Context(), config, sim.Streams(w, p, 1)...)
				require.NoError(t, err, "%s on %s", w.Name, p.Name)
				assert.Equal(t, w.Writes(), r.Write.Requests > 0, "%s on %s", w.Name, p.Name)
			}
		}
	})
}

func TestAJobsRateFollowsTheTimeScale(t *testing.T) {
	p := mx100(t)
	w := workload.Workload{Jobs: []workload.Job{{Pattern: workload.Random, ReadPercent: 100, BlockBytes: 4096, Depth: 4, Rate: 4000}}}
	r, err := sim.Run(t.Context(), sim.Config{Profile: p, Duration: 20 * time.Second}, sim.Streams(w, p, 1)...)
	require.NoError(t, err)
	assert.InEpsilon(t, 20*4000/p.TimeScale, r.Read.Requests, 0.03)
}
