package input

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func cpuTime(b *testing.B) time.Duration {
	var usage unix.Rusage
	require.NoError(b, unix.Getrusage(unix.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func resetPeakMemory(b *testing.B) {
	debug.FreeOSMemory()
	require.NoError(b, os.WriteFile("/proc/self/clear_refs", []byte("5"), 0))
}

func peakMiB(b *testing.B) float64 {
	status, err := os.ReadFile("/proc/self/status")
	require.NoError(b, err)
	kib, err := strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s+(\d+)`).FindSubmatch(status)[1]), 64)
	require.NoError(b, err)
	return kib / 1024
}

// BenchmarkRead reads ten million requests from a file of up to 2 GB.
func BenchmarkRead(b *testing.B) {
	const requests = 10_000_000
	for _, c := range []struct {
		format Format
		write  func(w io.Writer, micros, sector uint64)
	}{
		{Fio, func(w io.Writer, at, sector uint64) {
			_, _ = fmt.Fprintf(w, "%d /dev/sda read %d 4096\n", at, sector*512)
		}},
		{DiskSim, func(w io.Writer, at, sector uint64) { _, _ = fmt.Fprintf(w, "%d %d %d 8 1\n", at*1000, at%16, sector) }},
		{MSR, func(w io.Writer, at, sector uint64) {
			_, _ = fmt.Fprintf(w, "%d,web,0,Read,%d,4096,1234\n", 128166372000000000+at*10, sector*512)
		}},
		{"biosnoop", func(w io.Writer, at, sector uint64) {
			_, _ = fmt.Fprintf(w, "%d.%06d    fio            412     sda       WS %-10d 4096       0.58\n", at/1e6, at%1e6, sector)
		}},
		{Blktrace, func(w io.Writer, at, _ uint64) { _, _ = w.Write(requestEvents(version7, 0, at)) }},
		{ftrace, func(w io.Writer, at, sector uint64) {
			for _, event := range []string{"insert", "issue"} {
				_, _ = fmt.Fprintf(w, "     fio-412 [000] ..... %d.%06d: block_rq_%s: 8,0 R 4096 () %d + 8 [fio]\n", at/1e6, at%1e6, event, sector)
			}
		}},
		{Blkparse, func(w io.Writer, at, sector uint64) {
			for _, action := range "IDC" {
				_, _ = fmt.Fprintf(w, "  8,0    0        1 %5d.%06d000   412  %c   R %d + 8 [fio]\n", at/1e6, at%1e6, action, sector)
			}
		}},
	} {
		b.Run(string(c.format), func(b *testing.B) {
			file, err := os.Create(filepath.Join(b.TempDir(), "trace"))
			require.NoError(b, err)
			w := bufio.NewWriter(file)
			for i := range uint64(requests) {
				c.write(w, i*70, i*2654435761%(1<<28))
			}
			require.NoError(b, w.Flush())
			require.NoError(b, file.Close())
			resetPeakMemory(b)
			start := cpuTime(b)
			for b.Loop() {
				summary := drain(b, file.Name(), nil)
				require.EqualValues(b, requests, summary.Reads+summary.Writes)
			}
			b.ReportMetric((cpuTime(b)-start).Seconds()/float64(b.N), "cpu-s/op")
			b.ReportMetric(peakMiB(b), "peak-MiB")
		})
	}
}
