package sim_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/model"
	"ac-iosched/gen/sim"
	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
	"ac-iosched/gen/workload"
	"ac-iosched/internal/draw"
)

func readerBesideWriter(writeKiB int) workload.Workload {
	return workload.Workload{Jobs: []workload.Job{
		{Pattern: workload.Random, ReadPercent: 100, BlockBytes: 4 << 10, Depth: 1, Rate: 2000},
		{Pattern: workload.Random, BlockBytes: writeKiB << 10, Depth: 128},
	}}
}

func settled(t *testing.T, p ssd.Profile, s *spec.Spec, w workload.Workload) sim.Result {
	t.Helper()
	config := sim.Config{Profile: p, Spec: s, Seed: 1, WarmupRequests: 20_000, Requests: 40_000}
	r, err := sim.Run(t.Context(), config, sim.Streams(w, p, 1)...)
	require.NoError(t, err)
	return r
}

func bandwidth(r sim.Result) float64 { return r.Read.BytesPerSecond + r.Write.BytesPerSecond }

// overfilled is a SATA drive whose write buffer holds 50 ms of work.
func overfilled(t *testing.T) ssd.Profile {
	p := mx100(t)
	p.Mapping, p.WriteBufferKiB, p.VolatileCache, p.TimeScale = ssd.WriteOrder, 16384, true, 1
	return p
}

// shielded returns how many times lower the p99 is than under a FIFO, and the share of the bandwidth.
func shielded(t *testing.T, p ssd.Profile, s spec.Spec, name string) (gain, kept float64) {
	t.Helper()
	w, err := workload.Lookup(name)
	require.NoError(t, err)
	w.Jobs[0].Depth, w.Jobs[0].Rate = 1, 1000
	cases := []draw.Case{{Drive: p, Load: w}}
	fifo, err := draw.Simulate(t.Context(), cases, nil)
	require.NoError(t, err)
	ours, err := draw.Simulate(t.Context(), cases, &s)
	require.NoError(t, err)
	tally := draw.Compare(cases, fifo, ours)
	t.Logf("%s: %.1f times lower at %.0f%%", name, tally.Gain, 100*tally.Kept)
	return tally.Gain, tally.Kept
}

func TestDefaultSpecShieldsEverydayLoads(t *testing.T) {
	for name, want := range map[string]float64{
		workload.ReadsVsWrites: 10, workload.ReadsVsSteadyWrites: 10, workload.ReadsVsChange: 10,
		workload.ReadsVsScan: 10, workload.ReadsVsSmallScan: 3, workload.CommitsVsWrites: 4,
	} {
		gain, kept := shielded(t, overfilled(t), spec.Default(), name)
		assert.Greater(t, gain, want, name)
		assert.Greater(t, kept, 0.9, name)
	}
}

func TestPaceFollowsADriveOffItsSLCCache(t *testing.T) {
	p := overfilled(t)
	p.SLCCacheMiB, p.SLCProgram, p.PageProgram, p.SLCIdle, p.SLCRecoveryMBPerS = 512, p.PageProgram, 3*p.PageProgram, time.Second, 100
	gain, kept := shielded(t, p, spec.Default(), workload.ReadsVsWrites)
	assert.Greater(t, gain, 4.5)
	assert.Greater(t, kept, 0.9)
}

func TestKnownGeometryShortensTheTail(t *testing.T) {
	p := mx100(t)
	w, err := workload.Lookup(workload.ReaderWriter64K)
	require.NoError(t, err)
	blind, informed := settled(t, p, new(spec.Default()), w), settled(t, p, new(p.Spec(spec.Adaptive)), w)
	assert.Less(t, informed.Read.P99, blind.Read.P99*2/3)
	assert.Greater(t, informed.Write.BytesPerSecond/settled(t, p, nil, w).Write.BytesPerSecond, 0.9)
}

func TestAdaptiveCostsNoBandwidthWithNothingToShield(t *testing.T) {
	patterns := slices.Concat(workload.PaperPatterns(1), workload.PaperPatterns(32), workload.PaperPatterns(128))
	for seed := range uint64(2 * len(patterns)) {
		p, w := draw.Drive(100+seed), patterns[int(seed)%len(patterns)]
		right, wrong := p.Spec(spec.Adaptive), spec.Default()
		wrong.Mapping, wrong.Channels, wrong.Stripe = spec.Striped, 7, 96<<10
		none := bandwidth(settled(t, p, nil, w))
		assert.GreaterOrEqual(t, bandwidth(settled(t, p, &right, w))/none, 0.98, "%s on %+v", w.Name, p)
		assert.GreaterOrEqual(t, bandwidth(settled(t, p, &wrong, w))/none, 0.95, "%s on %+v, wrong geometry", w.Name, p)
	}
}

func TestAJobIsNotShieldedFromItself(t *testing.T) {
	for _, p := range ssd.Profiles() {
		for _, w := range slices.Concat(workload.PaperPatterns(8), workload.PaperPatterns(128)) {
			holds := 0
			config := sim.Config{Profile: p, Spec: new(spec.Default()), Requests: 3000, Observe: func(_ time.Duration, _ *model.Scheduler, d model.Decision) {
				if d.Rule == model.RuleHoldPace {
					holds++
				}
			}}
			_, err := sim.Run(t.Context(), config, sim.Streams(w, p, 1)...)
			require.NoError(t, err)
			assert.Zero(t, holds, "%s on %s", w.Name, p.Name)
		}
	}
}

func TestMoreReadBiasGivesUpMoreBandwidth(t *testing.T) {
	var gains, shares []float64
	for _, bias := range []int{0, 50, 100} {
		s := spec.Default()
		s.ReadBias = bias
		gain, kept := shielded(t, overfilled(t), s, workload.ReadsVsSmallScan)
		gains, shares = append(gains, gain), append(shares, kept)
	}
	assert.InDelta(t, 1, shares[0], 0.005, "0 never holds")
	assert.IsIncreasing(t, gains)
	assert.IsDecreasing(t, shares)
	assert.Greater(t, shares[2], 0.7)
}

func TestPacingStopsWhereTheDriveShieldsReadsItself(t *testing.T) {
	p := mx100(t)
	p.ReadsFirst, p.Mapping, p.QueueDepth = true, ssd.WriteOrder, 256
	w := readerBesideWriter(64)
	none, ac := settled(t, p, nil, w), settled(t, p, new(spec.Default()), w)
	assert.Greater(t, ac.Write.BytesPerSecond/none.Write.BytesPerSecond, 0.98)
}

// With no buffer, a small write takes as long as a whole page, so a writer that
// goes over to pages quadruples the drive's speed.
func TestPaceFollowsADriveThatGetsFaster(t *testing.T) {
	p := mx100(t)
	p.WriteBufferKiB, p.Mapping = 0, ssd.WriteOrder
	small, large := sim.Streams(readerBesideWriter(4), p, 1), sim.Streams(readerBesideWriter(16), p, 1)
	writes, before := 0, small[1].Next
	small[1].Next = func() (sim.Request, error) {
		if writes++; writes < 10_000 {
			return before()
		}
		return large[1].Next()
	}
	holds := 0
	r, err := sim.Run(t.Context(), sim.Config{
		Profile: p, Spec: new(spec.Default()), WarmupRequests: 70_000, Requests: 20_000,
		Observe: func(_ time.Duration, _ *model.Scheduler, d model.Decision) {
			if writes < 10_000 && d.Rule == model.RuleHoldPace {
				holds++
			}
		},
	}, small...)
	require.NoError(t, err)
	require.Positive(t, holds, "the small writes were paced")
	assert.Greater(t, r.Write.BytesPerSecond/settled(t, p, nil, readerBesideWriter(16)).Write.BytesPerSecond, 0.9)
}
