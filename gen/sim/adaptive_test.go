package sim_test

import (
	"math"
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

func TestAdaptiveShieldsReadsOnDrivesItWasNotTunedOn(t *testing.T) {
	var gains []float64
	leastKept := 1.0
	for seed := range uint64(40) {
		p, w := anyDrive(seed), readerBesideWriter([]int{16, 64}[seed%2])
		none, ac := settled(t, p, nil, w), settled(t, p, new(p.Spec(spec.Adaptive)), w)
		kept, gain := ac.Write.BytesPerSecond/none.Write.BytesPerSecond, float64(none.Read.P99)/float64(ac.Read.P99)
		assert.GreaterOrEqual(t, kept, 0.9, "%+v", p)
		assert.GreaterOrEqual(t, gain, 0.9, "%+v", p)
		gains, leastKept = append(gains, gain), min(leastKept, kept)
	}
	slices.Sort(gains)
	t.Logf("read p99 lower by %.1f to %.1f times, median %.1f, at %.0f%% or more of the write bandwidth",
		gains[0], gains[len(gains)-1], gains[len(gains)/2], 100*leastKept)
	assert.Greater(t, gains[len(gains)/2], 5.0)
}

func TestAdaptiveCostsNoBandwidthWithNothingToShield(t *testing.T) {
	patterns := slices.Concat(workload.PaperPatterns(1), workload.PaperPatterns(32), workload.PaperPatterns(128))
	for seed := range uint64(2 * len(patterns)) {
		p, w := anyDrive(100+seed), patterns[int(seed)%len(patterns)]
		right, wrong := p.Spec(spec.Adaptive), spec.Default()
		wrong.Mapping, wrong.Channels, wrong.Stripe = spec.Striped, 7, 96<<10
		none := bandwidth(settled(t, p, nil, w))
		assert.GreaterOrEqual(t, bandwidth(settled(t, p, &right, w))/none, 0.98, "%s on %+v", w.Name, p)
		assert.GreaterOrEqual(t, bandwidth(settled(t, p, &wrong, w))/none, 0.95, "%s on %+v, wrong geometry", w.Name, p)
	}
}

func TestReadBiasSetsTheBandwidthGivenUp(t *testing.T) {
	p, err := ssd.Lookup("mx100-aged")
	require.NoError(t, err)
	w := readerBesideWriter(64)
	last := settled(t, p, nil, w)
	full := last.Write.BytesPerSecond
	last.Read.Mean = math.MaxInt64
	for _, bias := range []int{0, 50, 100} {
		s := p.Spec(spec.Adaptive)
		s.ReadBias = bias
		r := settled(t, p, &s, w)
		assert.InDelta(t, 1-float64(bias*bias)/50000, r.Write.BytesPerSecond/full, 0.015, "read_bias %d", bias)
		assert.Less(t, r.Read.Mean, last.Read.Mean, "read_bias %d", bias)
		last = r
	}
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
