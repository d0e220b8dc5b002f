package bench_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"ac-iosched/gen/ssd"
	"ac-iosched/kmod/bench"
	"ac-iosched/kmod/flashdev"
	"ac-iosched/kmod/flashdev/flashtest"
	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/guest/guesttest"
)

// The guest's kernel is the real machine here, and an emulated SSD the user's disk.
func TestOnDisk(t *testing.T) {
	kernel := guesttest.Kernel(t)
	profile, err := ssd.Lookup("mx100-striped")
	require.NoError(t, err)
	profile.CapacityMiB, profile.TimeScale = 32, 32
	addDisk, err := flashdev.Disk{Name: "flash0", Profile: profile, Store: true}.AddCommand()
	require.NoError(t, err)
	script, err := os.ReadFile("testdata/disk.sh")
	require.NoError(t, err)

	out := guesttest.Run(t, guest.Config{
		Kernel:      kernel,
		Script:      "modprobe -a ac-flash kyber-iosched bfq crc32c_generic ext4\n" + addDisk + "\n" + string(script),
		Programs:    []string{"fio", "mkfs.ext4"},
		Modules:     []string{flashtest.Module(t, kernel), "kyber-iosched", "bfq", "crc32c_generic", "ext4"},
		Files:       map[string]string{"/tmp/ac-iosched.ko": guesttest.Module(t, kernel), "/tmp/two.fio": "testdata/two.fio"},
		CountedTime: true,
		KernelArgs:  []string{"norandmaps"},
	})
	t.Logf("the guest took %v of CPU time", out.CPUTime)
	results := func(name string) []bench.Result {
		report, err := bench.Load(filepath.Join(out.Dir, name+".json"))
		require.NoError(t, err)
		require.False(t, report.Emulated)
		return report.Results
	}

	var schedulers []string
	for _, r := range results("read") {
		schedulers = append(schedulers, r.Scheduler)
		require.Equal(t, 2, r.Spread.Rounds)
		require.Positive(t, r.ReadBytesPerSecond)
		require.Positive(t, r.Read.P99)
		require.Equal(t, r.Scheduler == bench.Adaptive, r.BuildID != "")
	}
	require.Equal(t, []string{bench.KyberReads, bench.BFQ, bench.Adaptive}, schedulers)

	groups := results("destroy")
	require.Len(t, groups, 2)
	require.Equal(t, "two.fio:1:reader", groups[0].Workload)
	require.Zero(t, groups[0].WriteBytesPerSecond)
	require.Positive(t, groups[1].WriteBytesPerSecond)

	require.Positive(t, results("scratch")[0].Write.Requests)
	for _, r := range results("commits") {
		require.Positive(t, r.Tail())
		require.Less(t, r.Bulk(), r.WriteBytesPerSecond)
	}
	require.Len(t, results("interrupted"), 1, "the cell that was finished is kept")
}
