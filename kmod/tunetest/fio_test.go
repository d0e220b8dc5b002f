package tunetest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"ac-iosched/gen/workload"
	"ac-iosched/internal/fio"
	"ac-iosched/kmod/flashdev"
	"ac-iosched/kmod/flashdev/flashtest"
	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/guest/guesttest"
)

// newGuest returns a guest in counted time, whose script has made the disks.
func newGuest(t *testing.T, disks ...flashdev.Disk) guest.Config {
	t.Helper()
	kernel := guesttest.Kernel(t)
	config := guest.Config{
		Kernel: kernel, CountedTime: true, Timeout: 20 * time.Minute,
		Programs: []string{"fio"}, Modules: []string{flashtest.Module(t, kernel)},
		Data: map[string][]byte{}, Script: "modprobe ac-flash\n",
	}
	for _, d := range disks {
		add, err := d.AddCommand()
		require.NoError(t, err)
		config.Script += add + "\n"
	}
	return config
}

// fioJobs returns the sections of a job file that run a workload of direct
// I/O after all earlier ones. Its jobs are reported together.
func fioJobs(w workload.Workload, d flashdev.Disk, warmup, runtime time.Duration) string {
	var text strings.Builder
	for i, job := range w.Jobs {
		fmt.Fprintf(&text, "[%s]\nfilename=%s\n", d.Name, d.Node())
		if i == 0 {
			text.WriteString("stonewall\n")
		}
		pattern := map[workload.Pattern]string{workload.Sequential: "rw", workload.Random: "randrw"}[job.Pattern]
		fmt.Fprintf(&text, "rw=%s\nrwmixread=%d\nbs=%d\niodepth=%d\n", pattern, job.ReadPercent, job.BlockBytes, job.Depth)
		if job.Rate > 0 {
			fmt.Fprintf(&text, "rate_iops=%d\nrate_process=poisson\n", job.Rate/d.Profile.TimeScale)
		}
		fmt.Fprintf(&text, "time_based\nramp_time=%dms\nruntime=%dms\n", warmup.Milliseconds(), runtime.Milliseconds())
		text.WriteString("ioengine=libaio\ndirect=1\nnorandommap\nthread\ngroup_reporting\nclocksource=clock_gettime\ndisk_util=0\n")
	}
	return text.String()
}

// bandwidths reads fio's JSON, and returns each disk's bytes a second.
func bandwidths(t *testing.T, out guesttest.Output, file string) map[string]float64 {
	t.Helper()
	printed, err := os.ReadFile(filepath.Join(out.Dir, file))
	require.NoError(t, err)
	report, err := fio.Parse(printed)
	require.NoError(t, err)
	byDisk := map[string]float64{}
	for _, job := range report.Jobs {
		byDisk[job.Name] = float64(job.Read.BytesPerSecond + job.Write.BytesPerSecond)
		require.Positive(t, byDisk[job.Name], job.Name)
	}
	return byDisk
}
