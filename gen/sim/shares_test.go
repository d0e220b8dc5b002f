package sim_test

import (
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

// The first job has ten times the weight of the last, and cannot fill the drive.
func TestWeightsCostLittleBandwidthOnAnyDrive(t *testing.T) {
	scan := workload.Job{Pattern: workload.Random, ReadPercent: 100, BlockBytes: 64 << 10, Depth: 32, Mode: workload.Direct}
	shallow := scan
	shallow.Depth = 2
	bursts := shallow
	bursts.Length, bursts.Pause = 20*time.Millisecond, 200*time.Millisecond
	later := shallow
	later.Start = 500 * time.Millisecond

	for name, jobs := range map[string][]workload.Job{"steady": {shallow, scan}, "bursts": {bursts, scan}, "bursts, then steady": {bursts, later, scan}} {
		for _, drive := range []string{"mx100-striped", "nvme-dc-tlc", "cloud-volume", "emmc"} {
			profile, err := ssd.Lookup(drive)
			require.NoError(t, err)
			bandwidth := func(s *spec.Spec, lastOwner uint32) float64 {
				streams := sim.Streams(workload.Workload{Jobs: jobs}, profile, 1)
				for i := range streams {
					streams[i].Owner, streams[i].Share = 1, model.WholeShare*10/11
				}
				streams[len(jobs)-1].Owner, streams[len(jobs)-1].Share = lastOwner, model.WholeShare/11
				result, err := sim.Run(t.Context(), sim.Config{Profile: profile, Spec: s, Duration: 2 * time.Second * time.Duration(profile.TimeScale)}, streams...)
				require.NoError(t, err)
				return result.BytesPerSecond()
			}
			none := bandwidth(nil, 1)
			unshared, shared := bandwidth(new(spec.Default()), 1)/none, bandwidth(new(spec.Default()), 2)/none
			t.Logf("%s, %s: %.3f in one cgroup, %.3f in two", name, drive, unshared, shared)
			// Shielding has a price of its own, to which sharing must add little.
			assert.Greater(t, shared, min(0.9, unshared-0.02), "%s, %s", name, drive)
			assert.Greater(t, unshared, 0.85, "%s, %s", name, drive)
		}
	}
}
