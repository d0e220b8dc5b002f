package stress

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/spec"
	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/loader"
)

const (
	moduleName = "ac_iosched"
	// patience tells a hang from a busy host.
	patience = 2 * time.Minute
)

// rig is one run of a scenario under one policy, inside the guest. Whatever it
// sets up, it checks and takes down when the run ends.
type rig struct {
	*testing.T
	policy    spec.Policy
	nullDisks int
}

// start loads the scheduler. Unloading it at the end shows that no reference is left.
func (r *rig) start() {
	r.insertModule()
	r.Cleanup(r.removeModule)
}

func (r *rig) insertModule() {
	require.NoError(r, loader.Insert(modulePath(r.policy), ""))
}

func (r *rig) removeModule() {
	r.waitFor("the last reference to the module to go", func() bool {
		return read(r, "/sys/module/"+moduleName+"/refcnt") == "0"
	})
	require.NoError(r, loader.Remove(moduleName))
}

// size picks a count between that of "make test" and the longest, by -effort.
func (r *rig) size(brief, longest int) int {
	return brief + ((longest-brief)**effort+99)/100
}

// part runs a subtest, whose disks and tasks end with it.
func (r *rig) part(name string, run func(*rig)) {
	r.Run(name, func(t *testing.T) { run(&rig{T: t, policy: r.policy}) })
}

// use puts a disk under ac. At the end it must be under ac, and idle, or gone.
func (r *rig) use(name string) disk.Disk {
	r.waitFor(name+" to appear", func() bool {
		return exists("/dev/"+name) && exists("/sys/block/"+name+"/queue/scheduler")
	})
	d, err := disk.Open(name)
	require.NoError(r, err)
	r.switchTo(d, disk.AC)
	r.Cleanup(func() {
		if exists(d.Path()) {
			defer r.switchTo(d, "none")
			r.checkIdle(d)
		}
	})
	return d
}

func (r *rig) switchTo(d disk.Disk, scheduler string) {
	// Linux 6.12 adds any scheduler's sysfs files while the queue is frozen. Had
	// lockdep seen that, it would report the first write to swap and turn itself off.
	if d.Name == swapDisk && exists(proveLockingFile) {
		write(r, proveLockingFile, 0)
		defer write(r, proveLockingFile, 1)
	}
	require.NoError(r, d.SetScheduler(context.Background(), scheduler))
}

// checkIdle holds the scheduler's books against each other and the kernel's.
func (r *rig) checkIdle(d disk.Disk) {
	assert.Equal(r, string(r.policy), read(r, d.Path("queue/iosched/policy")))
	var count map[string]uint64
	r.waitFor(d.Name+" to become idle", func() bool {
		count = r.counters(d)
		return count["queued"] == 0 && count["in_flight"] == 0 &&
			strings.Join(strings.Fields(read(r, d.Path("inflight"))), " ") == "0 0"
	})
	assert.NotZero(r, count["dispatched"], "%s saw no I/O", d)
	assert.Equal(r, count["inserted"], count["dispatched"]+count["merged"], "%s: %v", d, count)
	assert.Equal(r, count["dispatched"], count["completed"]+count["requeued"], "%s: %v", d, count)

	channels, err := d.Channels()
	require.NoError(r, err)
	for group, channel := range channels {
		assert.Zero(r, channel.Queued+channel.InFlight, "%s, group %d: %+v", d, group, channel)
	}
}

func (r *rig) counters(d disk.Disk) map[string]uint64 {
	counters, err := d.Counters()
	require.NoError(r, err)
	return counters
}

// waitForQueue returns at a moment when requests wait in the scheduler.
func (r *rig) waitForQueue(d disk.Disk) {
	r.waitFor("requests to queue on "+d.Name, func() bool { return r.counters(d)["queued"] > 0 })
}

func (r *rig) waitFor(what string, happened func() bool) {
	r.Helper()
	for start := time.Now(); !happened(); pause() {
		if time.Since(start) > patience {
			r.Fatalf("gave up waiting for %s", what)
		}
	}
}

// run runs a program that must succeed.
func (r *rig) run(program string, args ...string) {
	r.Helper()
	output, err := exec.Command(program, args...).CombinedOutput()
	require.NoError(r, err, "%s %v:\n%s", program, args, output)
}

// modprobe loads a driver for the length of the run.
func (r *rig) modprobe(name string, parameters ...string) {
	r.run("modprobe", append([]string{name}, parameters...)...)
	r.Cleanup(func() {
		r.waitFor(name+" to unload", func() bool { return loader.Remove(name) == nil })
	})
}

// Columns of /sys/block/DEV/stat.
const (
	statReads             = 0
	statWrites            = 4
	statWriteMilliseconds = 7
	statAllMilliseconds   = 10
	statDiscards          = 11
	statFlushes           = 15
)

func (r *rig) stat(d disk.Disk, column int) int64 {
	return r.number(strings.Fields(read(r, d.Path("stat")))[column])
}

// field returns the number after a name in a file such as /proc/vmstat.
func (r *rig) field(path, name string) int64 {
	for line := range strings.Lines(read(r, path)) {
		if words := strings.Fields(line); len(words) > 1 && words[0] == name {
			return r.number(words[1])
		}
	}
	r.Fatalf("no %s in %s", name, path)
	return 0
}

func (r *rig) number(text string) int64 {
	number, err := strconv.ParseInt(text, 0, 64)
	require.NoError(r, err)
	return number
}

func read(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return strings.TrimSpace(string(data))
}

func write(t testing.TB, path string, value any) {
	t.Helper()
	require.NoError(t, os.WriteFile(path, fmt.Append(nil, value), 0o644), "value %v", value)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// pause keeps a polling loop from taking the CPU from the load.
func pause() {
	time.Sleep(5 * time.Millisecond)
}
