package coretest

import (
	"fmt"
	"os/exec"
	"runtime"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

// BenchmarkThreads gives the rate at which the core alone would limit a disk, with and without leases.
func BenchmarkThreads(b *testing.B) {
	program := compile(b, "testdata/threads.c", nil, "-O2", "-pthread")
	for _, path := range []string{"core", "lease"} {
		for threads := 1; threads <= runtime.NumCPU(); threads *= 2 {
			b.Run(fmt.Sprintf("%s/%d", path, threads), func(b *testing.B) {
				output, err := exec.CommandContext(b.Context(), program, strconv.Itoa(threads), strconv.Itoa(b.N), path).Output()
				require.NoError(b, err)
				var rate, locks float64
				_, err = fmt.Sscan(string(output), &rate, &locks)
				require.NoError(b, err)
				b.ReportMetric(rate, "requests/s")
				b.ReportMetric(locks, "locks/request")
			})
		}
	}
}
