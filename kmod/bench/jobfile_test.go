package bench

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestJobFileRunsOnlyOnTheDiskUnderTest(t *testing.T) {
	path := filepath.Join(t.TempDir(), "mine.fio")
	require.NoError(t, os.WriteFile(path, []byte("[global]\nFilename = /dev/sdb\ndirectory=/home\n[a]\nioscheduler=bfq\nrate_iops=800\n[b]"), 0o600))
	var notes strings.Builder
	opts := GuestOptions{Options: Options{JobFiles: []string{path}, Schedulers: []string{None}, Log: &notes}, Devices: []string{"nvme-striped", "nvme-aged"}}
	cells, err := opts.cells(t.Context())
	require.NoError(t, err)
	require.Equal(t, 1, strings.Count(notes.String(), "mine.fio: ignoring filename (line 2), directory (line 3), ioscheduler (line 5)"), notes.String())

	script, err := newGuestScript(nil, batches(cells[:1]))
	require.NoError(t, err)
	require.Contains(t, script.shell.String(), "run_fio 660 ")
	jobs := string(script.files["/tmp/0.fio"])
	require.Equal(t, 2, strings.Count(jobs, "\nfilename=/dev/flash0\n"))
	require.NotRegexp(t, "sdb|home|bfq", jobs)
	require.Contains(t, jobs, "\nrate_iops=50\n")
}
