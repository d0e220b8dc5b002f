package stress

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"ac-iosched/kmod/guest"
)

const (
	kmemleakFile     = "/sys/kernel/debug/kmemleak"
	proveLockingFile = "/sys/module/lockdep/parameters/prove_locking"
	// kmemleak reports no object younger than this.
	kmemleakMinAge = 5 * time.Second
)

// kernelWatch makes the checks on the kernel as a whole that end each scenario.
type kernelWatch struct {
	debug bool
	log   []byte
}

func watchKernel(t *testing.T, debug bool) *kernelWatch {
	if debug {
		write(t, kmemleakFile, "scan=off")
	}
	size, err := unix.Klogctl(unix.SYSLOG_ACTION_SIZE_BUFFER, nil)
	require.NoError(t, err)
	watch := &kernelWatch{debug: debug, log: make([]byte, size)}
	watch.takeLog(t)
	return watch
}

func (k *kernelWatch) takeLog(t *testing.T) string {
	length, err := unix.Klogctl(unix.SYSLOG_ACTION_READ_CLEAR, k.log)
	require.NoError(t, err)
	return string(k.log[:length])
}

func (k *kernelWatch) check(t *testing.T, allowLog []string) {
	if k.debug {
		// Lockdep turns itself off at its first report, or when its tables are full.
		assert.Regexp(t, `debug_locks: +1\n`, read(t, "/proc/lockdep_stats"), "lockdep is off")
	}
	assert.Empty(t, strings.Join(guest.Warnings(k.takeLog(t), allowLog), "\n"), "the kernel logged warnings")
}

// checkLeaks scans twice, since an object counts as lost only once it has stopped
// changing. That is slow, so it follows the last scenario only.
func (k *kernelWatch) checkLeaks(t *testing.T) {
	if !k.debug {
		return
	}
	oldEnough := time.After(kmemleakMinAge)
	write(t, kmemleakFile, "scan")
	<-oldEnough
	write(t, kmemleakFile, "scan")
	leaks, err := os.ReadFile(kmemleakFile)
	require.NoError(t, err)
	assert.Empty(t, string(leaks), "kmemleak found leaks")
}
