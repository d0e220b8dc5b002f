package bench

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/sim"
	"ac-iosched/gen/ssd"
	"ac-iosched/gen/workload"
	"ac-iosched/kmod/guest/guesttest"
)

func TestEverydayWorkloadsInAGuest(t *testing.T) {
	p, err := ssd.Lookup("emmc")
	require.NoError(t, err)
	const limit = 40e6 // bytes a second, about half of the drive's
	none := scheduler{name: None, elevator: None}
	limited := scheduler{name: IOCost, elevator: None, cost: &ioCost{costModel{250e6, 7000, 7000, limit, 7000, 2000}, 100, 100, 25 * ms}}
	const appends, launches = workload.AppendsVsCopy + "-ext4", workload.LaunchVsCopy + "-xfs"

	var cells []cell
	for _, c := range []struct {
		workload  string
		scheduler scheduler
		runtime   time.Duration
	}{
		{workload.ReadsVsBursts, none, 0}, {workload.ReadsVsChange, none, 0}, {workload.CommitsVsWrites, none, 0},
		{workload.ReadsVsWrites, limited, time.Second}, {workload.OnDMCrypt, none, time.Second}, {workload.OnLoop, none, time.Second},
		{appends, none, time.Second}, {launches, none, time.Second},
	} {
		w, err := workload.Lookup(c.workload)
		require.NoError(t, err)
		more, err := GuestOptions{Options: Options{Runtime: c.runtime}}.cellsOf(t.Context(), device{p.Name, &p}, load{Workload: w}, []scheduler{c.scheduler})
		require.NoError(t, err)
		cells = append(cells, more...)
	}
	r := &guestRun{kernel: guesttest.Kernel(t)}
	r.modules, err = modulesFor(t.Context(), r.kernel, cells, Options{})
	require.NoError(t, err)
	results := map[string]Result{}
	require.NoError(t, r.runGuest(t.Context(), batches(cells), func(cell []Result) { results[cell[0].Workload] = cell[0] }))

	simulated := map[string]sim.Result{}
	for _, c := range cells[:3] {
		config, err := sim.Config{Profile: p, Seed: seed}.For(c.load.Workload)
		require.NoError(t, err)
		want, err := sim.Run(t.Context(), config, sim.Streams(c.load.Workload, p, seed)...)
		require.NoError(t, err)
		got := results[c.load.Name]
		assert.InEpsilon(t, want.Bulk.BytesPerSecond, got.Bulk(), 0.1, "%s agrees with the simulator", c.load.Name)
		// A stalled job makes few requests, so its p99 is one of the longest two or three.
		assert.InEpsilon(t, want.LatencyBound.P99, got.Tail(), 0.5, "%s agrees with the simulator", c.load.Name)
		simulated[c.load.Name] = want
	}
	assert.InEpsilon(t, limit, results[workload.ReadsVsWrites].Bulk(), 0.15, "io.cost holds the writer to its model")
	for _, name := range []string{workload.OnDMCrypt, workload.OnLoop} {
		assert.InEpsilon(t, simulated[workload.ReadsVsChange].Bulk.BytesPerSecond, results[name].Bulk(), 0.15, "%s fills the drive", name)
	}
	for _, name := range []string{appends, launches} {
		assert.Greater(t, results[name].ReadBytesPerSecond, int64(10e6), "the copy of %s reads", name)
		assert.Greater(t, results[name].WriteBytesPerSecond, int64(10e6), "the copy of %s writes", name)
		assert.Greater(t, results[name].Tail(), 5*ms, "%s waits for the drive", name)
	}
}
