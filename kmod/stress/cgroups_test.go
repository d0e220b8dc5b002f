package stress

import (
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/kmod/disk"
)

func (r *rig) inode(path string) uint64 {
	info, err := os.Stat(path)
	require.NoError(r, err)
	return info.Sys().(*syscall.Stat_t).Ino
}

// copier is a process that reads for ever, and is cheap to start.
func copier(d disk.Disk, blockSize string) *exec.Cmd {
	return exec.Command("sh", "-c", `exec dd "if=$0" of=/dev/null iflag=direct "bs=$1"`, d.Node(), blockSize)
}

// churnCgroups removes groups while their requests wait. The kernel must be able to free them.
func churnCgroups(r *rig) {
	const alive = 4
	d := r.nullDisk(settings{"size": 1 << 20, "memory_backed": 0, "hw_queue_depth": 1, "submit_queues": 2})
	parent := r.cgroup("churn", 0)
	load := r.load(r.nullDisk(nil), loadOptions{depth: 4})
	var tenants []*tenant
	retire := func() {
		tenants[0].stop()
		r.removeCgroup(tenants[0].cgroup)
		tenants = tenants[1:]
	}
	for i := range r.size(12, 1000) {
		tenants = append(tenants, r.startIn(r.cgroup(fmt.Sprint("churn/", i), 1+i*997%10000), copier(d, "256k")))
		load.advance(10)
		if len(tenants) > alive {
			r.waitFor("groups to compete", func() bool { return read(r, d.Path("queue/iosched/shares")) != "" })
			retire()
		}
	}
	for len(tenants) > 0 {
		retire()
	}
	// Cached pages and slab objects would keep a dead group too.
	r.waitFor("the dead groups to be freed", func() bool {
		write(r, "/proc/sys/vm/drop_caches", 3)
		return r.field(parent+"/cgroup.stat", "nr_dying_descendants") == 0
	})
}

// costWithManyGroups spreads the same tasks over more and more groups.
func costWithManyGroups(r *rig) {
	const tasks = 1000
	d := r.nullDisk(settings{"size": 1 << 20, "memory_backed": 0, "submit_queues": 1, "hw_queue_depth": 64, "completion_nsec": 100_000})
	// The tasks run only while they are measured, or this one would seldom get the CPU.
	parent := r.cgroup("many", 0)
	freeze := func(frozen int) { write(r, parent+"/cgroup.freeze", frozen) }
	var groups []string
	for i := range tasks {
		groups = append(groups, r.cgroup(fmt.Sprint("many/", i), 0))
	}
	var copiers []*tenant
	for range tasks {
		copiers = append(copiers, r.startIn(groups[0], exec.Command("sh", "-c",
			`kill -STOP $$; exec dd "if=$0" of=/dev/null iflag=direct bs=64k`, d.Node())))
	}
	time.Sleep(settlingTime)
	freeze(1)
	for _, c := range copiers {
		require.NoError(r, c.cmd.Process.Signal(syscall.SIGCONT))
	}
	cost := func(scheduler string) float64 {
		r.switchTo(d, scheduler)
		freeze(0)
		defer freeze(1)
		return r.instructions(d, settlingTime)
	}
	for range 4 {
		cost(peer) // until all have started
	}
	var overheads []float64
	for _, count := range []int{2, 64, tasks} {
		for i, c := range copiers {
			write(r, groups[i%count]+"/cgroup.procs", c.cmd.Process.Pid)
		}
		theirs, ours := cost(peer), cost(disk.AC)
		r.Logf("| %d | %.0f | %.0f |", count, theirs, ours)
		overheads = append(overheads, ours/theirs)
	}
	write(r, parent+"/cgroup.kill", 1)
	assert.Less(r, overheads[len(overheads)-1], 1.1*overheads[0])
}
