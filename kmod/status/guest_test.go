package status

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/ssd"
	"ac-iosched/kmod/flashdev"
	"ac-iosched/kmod/flashdev/flashtest"
	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/guest/guesttest"
)

// Every request takes 10 ms there however many are in flight, so no pace can help.
const addNullDisk = "modprobe null_blk irqmode=2 completion_nsec=10000000"

// TestUnderLoad holds the words against a real load, and the figures against fio's own.
func TestUnderLoad(t *testing.T) {
	profile, err := ssd.Lookup("mx100-striped")
	require.NoError(t, err)
	addFlash, err := flashdev.Disk{Name: "flash0", Profile: profile}.AddCommand()
	require.NoError(t, err)
	kernel := guesttest.Kernel(t)
	out := guesttest.Run(t, guest.Config{
		Script:      "modprobe " + flashdev.ModuleName + "\n" + addFlash + "\n" + addNullDisk + "\nsh /load.sh",
		Files:       map[string]string{"/load.sh": "testdata/load.sh"},
		Programs:    []string{"fio"},
		Modules:     []string{guesttest.Module(t, kernel), flashtest.Module(t, kernel), "null_blk"},
		CountedTime: true,
		Timeout:     20 * time.Minute,
	})
	file := func(name string) []byte {
		text, err := os.ReadFile(filepath.Join(out.Dir, name))
		require.NoError(t, err)
		return text
	}
	says := func(name string, patterns ...string) {
		text := string(file(name))
		t.Logf("%s:\n%s", name, text)
		assert.NotContains(t, text, "CONFLICTS")
		assert.NotContains(t, text, "problem:")
		for _, pattern := range patterns {
			assert.Regexp(t, pattern, text, name)
		}
	}
	shielding := []string{
		`state +shielding reads from bulk work`, `shielded +database \(pid \d+\) in /database\n`, `from +backup \(pid \d+\) in /backup\n`,
		`now: p99 [\d.]+[µm]s`, `last unshielded, \d+s ago`, `given up +about .*\(an estimate\)`,
	}
	says("alone.txt", `state +passing everything through`)
	says("free.txt", `read_bias is 0, so it never shields`)
	says("shielded.txt", shielding...)
	says("watch.txt", shielding...)
	says("metrics.txt", `state{device="flash0",state="shielding"} 1`, `role="bulk",command="backup",cgroup="/backup"} 1`)
	says("nobody.txt", `state +shielding`, `run as root to see which processes`, `now: p99`)
	says("sysfs.txt", `\nlight task [1-9]`, `\nbulk task [1-9]`)
	says("after.txt", `state +passing everything through`)
	says("in-vain.txt", `state +slowing the bulk work did not help enough, so it stopped`)
	says("sharing.txt", `state +sharing the drive between cgroups`, `300 +75% +(7\d|80)% +/database\n +100 +25% +(2\d|30)% +/backup\n`)

	sample := func(name string) *Disk {
		var s Status
		require.NoError(t, json.Unmarshal(file(name+".json"), &s))
		return &s.Disks[0]
	}
	shielded, free := sample("shielded").Activity, sample("free").Activity
	require.NotContains(t, []*Tail{shielded.Now, shielded.Unshielded, free.Unshielded}, (*Tail)(nil))
	freeP99, _ := fioFigures(t, file("free-database.json"))
	shieldedP99, _ := fioFigures(t, file("shielded-database.json"))
	t.Logf("p99 by status and by fio: shielded %v and %v, unshielded %v and %v", shielded.Now.P99, shieldedP99, free.Unshielded.P99, freeP99)
	// The two cover different seconds, and status rounds up by as much as an eighth.
	assert.InEpsilon(t, shieldedP99.Seconds(), shielded.Now.P99.Seconds(), 0.3)
	assert.InEpsilon(t, freeP99.Seconds(), free.Unshielded.P99.Seconds(), 0.3)
	// The few requests before a spell meet the load as it starts, which fio leaves out.
	assert.Greater(t, shielded.Unshielded.P99, shielded.Now.P99)

	// The loss swings, so take the estimate over the same seconds as fio.
	ramped, ended := sample("shielded-ramped"), sample("shielded-ended")
	during := func(name string) float64 { return (ended.effectTime(name) - ramped.effectTime(name)).Seconds() }
	_, freeSpeed := fioFigures(t, file("free-backup.json"))
	_, shieldedSpeed := fioFigures(t, file("shielded-backup.json"))
	estimated, lost := 1-during("bulk_work")/during("bulk_busy"), 1-shieldedSpeed/freeSpeed
	t.Logf("given up by status and by fio: %.3f and %.3f", estimated, lost)
	assert.InDelta(t, lost, estimated, 0.03)
}

// fioFigures returns the p99 of a job's reads, and the speed of its writes.
func fioFigures(t *testing.T, output []byte) (time.Duration, float64) {
	type direction struct {
		Speed   float64 `json:"bw_bytes"`
		Latency struct {
			Percentile map[string]time.Duration
		} `json:"clat_ns"`
	}
	var result struct {
		Jobs []struct{ Read, Write direction }
	}
	require.NoError(t, json.Unmarshal(output, &result))
	require.Len(t, result.Jobs, 1)
	return result.Jobs[0].Read.Latency.Percentile["99.000000"], result.Jobs[0].Write.Speed
}
