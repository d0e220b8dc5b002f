package sim_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/sim"
	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
	"ac-iosched/gen/workload"
)

func runNamed(t *testing.T, p ssd.Profile, s *spec.Spec, name string) sim.Result {
	t.Helper()
	w, err := workload.Lookup(name)
	require.NoError(t, err)
	config, err := sim.Config{Profile: p, Spec: s}.For(w)
	require.NoError(t, err)
	r, err := sim.Run(t.Context(), config, sim.Streams(w, p, 1)...)
	require.NoError(t, err)
	require.Equal(t, w.Duration*time.Duration(p.TimeScale), r.Elapsed)
	return r
}

func TestJobsAreCountedApart(t *testing.T) {
	r := runNamed(t, mx100(t), nil, workload.ReadsVsScan)
	assert.Equal(t, r.LatencyBound.Requests*4<<10, r.LatencyBound.Bytes)
	assert.Equal(t, r.Bulk.Requests*512<<10, r.Bulk.Bytes)
	assert.Equal(t, r.Read.Bytes, r.LatencyBound.Bytes+r.Bulk.Bytes)
}

func TestAJobWorksOnlyInItsSpans(t *testing.T) {
	steady := runNamed(t, mx100(t), nil, workload.ReadsVsWrites).Bulk.BytesPerSecond
	// Three bursts of 0.5 s in 4 s, each of which leaves 16 MiB to drain.
	assert.InEpsilon(t, steady*1.5/4+3*(16<<20)/16, runNamed(t, mx100(t), nil, workload.ReadsVsBursts).Bulk.BytesPerSecond, 0.05)
	assert.InEpsilon(t, steady, runNamed(t, mx100(t), nil, workload.ReadsVsChange).Bulk.BytesPerSecond, 0.05)
}

func TestACommitWaitsForAFlushOfAVolatileCache(t *testing.T) {
	forEachScheduler(t, func(t *testing.T, s *spec.Spec) {
		p := mx100(t)
		log := workload.Workload{Jobs: []workload.Job{{Pattern: workload.Sequential, BlockBytes: p.PageKiB << 10, Depth: 1, Mode: workload.Commit}}}
		for _, volatile := range []bool{false, true} {
			p.VolatileCache, p.TimeScale = volatile, 1
			r, err := sim.Run(t.Context(), sim.Config{Profile: p, Spec: s, Requests: 50}, sim.Streams(log, p, 1)...)
			require.NoError(t, err)
			assert.Equal(t, volatile, r.Write.Mean > p.PageProgram)
			assert.EqualValues(t, 50, r.Device.Writes)
		}
	})
}
