package tune

import (
	"context"
	"io"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/model"
	"ac-iosched/gen/sim"
	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
)

// mixed gives n random 4 KiB requests, a tenth of them writes, 1 ms apart.
func mixed(n int) sim.Source {
	rng, i := rand.New(rand.NewPCG(1, 2)), 0
	return func() (sim.Request, error) {
		if i++; i > n {
			return sim.Request{}, io.EOF
		}
		r := sim.Request{At: time.Duration(i) * time.Millisecond, Sector: rng.Uint64N(1<<20) * 8, Sectors: 8, Flags: model.SyncRead.Flags()}
		if rng.IntN(10) == 0 {
			r.Flags = model.SyncWrite.Flags()
		}
		return r, nil
	}
}

func options(t testing.TB, goal Goal, requests, depth int) Options {
	profile, err := ssd.Lookup("mx100-striped")
	require.NoError(t, err)
	profile.Channels, profile.DiesPerChannel = 6, 1 // so that the dies are the bottleneck, not the link
	load, err := Sampled(t.Context(), mixed(requests), depth)
	require.NoError(t, err)
	return Options{Profile: profile, Load: load, Goal: goal, DriveName: "the drive", LoadName: "a\nversion: 2"}
}

// ofOneJob has a single task make the load's requests. Of a trace, the writes are
// a flow of their own, and whether adaptive shields them from the reads moves
// the bandwidth far more than the geometry does.
func ofOneJob(load Load) Load {
	join := func(p part) part {
		return part{requests: p.requests, streams: func() []sim.Stream {
			streams := p.streams()
			streams[0].OneThread = true
			return streams
		}}
	}
	joined := Load{search: join(load.search)}
	for _, p := range load.heldOut {
		joined.heldOut = append(joined.heldOut, join(p))
	}
	return joined
}

func TestFindsTheGeometryAndSaysSoWhateverTheCores(t *testing.T) {
	o := options(t, Bandwidth, 60_000, 128)
	o.Load = ofOneJob(o.Load)
	r, err := Run(t.Context(), o)
	require.NoError(t, err)
	require.False(t, r.KeptDefault, r.Reason)
	assert.Equal(t, spec.Striped, r.Spec.Mapping)
	assert.Greater(t, r.Tuned.ReadBytesPerSecond, r.Default.ReadBytesPerSecond)

	written, err := spec.Parse("tuned.yaml", r.YAML())
	require.NoError(t, err)
	assert.Equal(t, r.Spec, written)
	assert.Contains(t, string(r.YAML()), "# From the geometry of the drive.\nmapping: striped")
	assert.Equal(t, len(r.Spec.Tunables()), strings.Count(string(r.YAML()), "# From "))

	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	again, err := Run(t.Context(), o)
	require.NoError(t, err)
	assert.Equal(t, r, again)
}

func TestKeepsTheDefault(t *testing.T) {
	for reason, o := range map[string]Options{
		"found nothing better": options(t, Balanced, 6000, 1),
		"record at least 4000": options(t, Balanced, 300, 128),
	} {
		r, err := Run(t.Context(), o)
		require.NoError(t, err)
		assert.True(t, r.KeptDefault)
		assert.Equal(t, spec.Default(), r.Spec)
		assert.Contains(t, r.Reason, reason)
		assert.Contains(t, r.GeometryNote, "set mapping: striped, channels: 6, stripe: ")
	}
}

func TestAGainMustHoldOnUnseenRequests(t *testing.T) {
	o := options(t, Bandwidth, 60_000, 128)
	o.Load.heldOut = options(t, Bandwidth, 6000, 1).Load.heldOut // here no spec makes a difference
	r, err := Run(t.Context(), o)
	require.NoError(t, err)
	assert.Equal(t, spec.Default(), r.Spec)
	assert.Contains(t, r.Reason, "too small or too uncertain")
}

func TestJudge(t *testing.T) {
	for reason, c := range map[string]struct {
		readP99        [heldOutParts]time.Duration
		writeBandwidth float64
	}{
		"scores 1.25":  {[heldOutParts]time.Duration{800, 810, 790, 805, 795, 800}, 950},
		"gave up more": {[heldOutParts]time.Duration{800, 810, 790, 805, 795, 800}, 850},
		"uncertain":    {[heldOutParts]time.Duration{400, 1500, 600, 1200, 700, 900}, 1000},
		"too small":    {[heldOutParts]time.Duration{990, 990, 990, 990, 990, 990}, 1000},
	} {
		var base, tuned [heldOutParts]sim.Result
		for i := range base {
			base[i] = sim.Result{Read: sim.Stats{Requests: 1, P99: 1000}, Write: sim.Stats{BytesPerSecond: 1000}}
			tuned[i] = sim.Result{Read: sim.Stats{Requests: 1, P99: c.readP99[i]}, Write: sim.Stats{BytesPerSecond: c.writeBandwidth}}
		}
		r := Result{Goal: ReadP99}
		r.judge(spec.DefaultFor(spec.Paper), base, tuned)
		assert.Contains(t, r.Reason, reason)
		assert.Equal(t, reason != "scores 1.25", r.KeptDefault)
	}
}

func TestSampleIsBoundedSpansTheTraceAndSharesNoRequest(t *testing.T) {
	const requests = 3_000_000
	var n uint64
	load, err := Sampled(t.Context(), func() (sim.Request, error) {
		if n++; n > requests {
			return sim.Request{}, io.EOF
		}
		return sim.Request{At: time.Duration(n), Sector: n}, nil
	}, 0)
	require.NoError(t, err)

	seen, last := map[uint64]bool{}, uint64(0)
	for _, p := range append(load.heldOut, load.search) {
		next := p.streams()[0].Next
		for i := range p.requests {
			r, err := next()
			if err != nil || seen[r.Sector] || r.At != time.Duration(i+1) {
				t.Fatalf("request %d of a part is %+v: %v", i, r, err)
			}
			seen[r.Sector], last = true, max(last, r.Sector)
		}
	}
	assert.LessOrEqual(t, len(seen), maxWindows*windowRequests)
	assert.GreaterOrEqual(t, len(seen), maxWindows*windowRequests/2)
	assert.Greater(t, last, uint64(requests*0.97))
}

func TestCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	o := options(t, Balanced, 6000, 32)
	o.Progress = func(int, int) { cancel() }
	_, err := Run(ctx, o)
	require.ErrorIs(t, err, context.Canceled)
	_, err = Sampled(ctx, mixed(10), 1)
	require.ErrorIs(t, err, context.Canceled)
}

func BenchmarkMillionRequests(b *testing.B) {
	for b.Loop() {
		_, err := Run(b.Context(), options(b, Balanced, 1_000_000, 64))
		require.NoError(b, err)
	}
}
