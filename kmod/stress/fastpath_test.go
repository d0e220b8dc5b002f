package stress

import (
	"fmt"
	"math"
	"os"
	"strings"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"ac-iosched/gen/model"
	"ac-iosched/kmod/disk"
)

const mostLocksPerRequest = 0.01

// passMore waits until so many more requests have taken the fast path.
func (r *rig) passMore(d disk.Disk, load *load, requests uint64) {
	goal := r.counters(d)["passed"] + requests
	load.waitFor("requests to pass", func() bool { return r.counters(d)["passed"] >= goal })
}

// crossFastPath ends the lease in every way, while both CPUs pass requests and check their data.
func crossFastPath(r *rig) {
	d := r.nullDisk(settings{"hw_queue_depth": 64, "completion_nsec": 50_000})
	stranger, large := r.open(d.Node(), os.O_RDONLY|unix.O_DIRECT), alignedBuffer(256*kib)
	exits := []func(int){
		func(int) {
			_, err := stranger.ReadAt(large, 0)
			require.NoError(r, err)
		},
		func(round int) { write(r, d.Path("queue/iosched/batch"), 8+round%2) },
		func(round int) { write(r, d.Path("queue/nr_requests"), 64<<(round%2)) },
		func(int) {
			r.switchTo(d, "none")
			r.switchTo(d, disk.AC)
		},
	}
	load := r.load(d, loadOptions{depth: 3, plain: true})
	for round := range r.size(2, 200) {
		for _, exit := range exits {
			r.passMore(d, load, 20)
			exit(round)
		}
	}
	load.stop()

	result := r.verified(d, func() {
		load := r.load(d, loadOptions{depth: 3, plain: true})
		defer load.stop()
		for round := range r.size(2, 50) {
			r.passMore(d, load, 20)
			exits[0](round)
			write(r, d.Path("queue/iosched/snapshot"), 1)
		}
	})
	assert.GreaterOrEqual(r, result.Model.Coverage.Rules[model.RulePass], uint64(40))
}

// passUnderBudget leaves requests in the FIFOs of several hardware queues, which only
// blk-mq's running of all queues can then move on: the device takes two at a time.
func passUnderBudget(r *rig) {
	d := r.scsiDisk(nil)
	require.Greater(r, hardwareQueues(r, d), 1)
	// Some kernels' scsi_debug fails the commands that meet a depth which has just shrunk.
	load := r.load(d, loadOptions{depth: 2, plain: true, mayFail: true})
	for range r.size(3, 100) {
		write(r, d.Path("device/queue_depth"), 32)
		r.passMore(d, load, 10)
		write(r, d.Path("device/queue_depth"), 1)
		load.advance(40)
	}
}

// lockUse sums the rows of /proc/lock_stat whose class has one of some names.
func (r *rig) lockUse(classes ...string) (acquisitions int64, held time.Duration) {
	const acquisitionsColumn, heldColumn = 7, 10
	for line := range strings.Lines(read(r, "/proc/lock_stat")) {
		class, figures, _ := strings.Cut(strings.TrimSpace(line), ": ")
		columns := strings.Fields(figures)
		for _, name := range classes {
			if class == name && len(columns) > heldColumn {
				microseconds, err := time.ParseDuration(columns[heldColumn] + "us")
				require.NoError(r, err)
				acquisitions, held = acquisitions+r.number(columns[acquisitionsColumn]), held+microseconds
			}
		}
	}
	return acquisitions, held
}

// countLocks measures what limits a disk on many CPUs: the locks that all of them take.
func countLocks(r *rig) {
	const lockStatSwitch = "/proc/sys/kernel/lock_stat"
	r.modprobe("kyber-iosched")
	d := r.nullDisk(settings{"memory_backed": 0, "hw_queue_depth": 64, "irqmode": 0})
	file := r.open(d.Node(), os.O_RDONLY|unix.O_DIRECT)
	measure := func(name, scheduler string, classes ...string) (perRequest float64) {
		r.switchTo(d, scheduler)
		if name == "ac, through the core" {
			write(r, d.Path("queue/iosched/mapping"), "striped")
		}
		t := r.tasks()
		defer t.stop()
		for range workers {
			t.stream(file, stream{opcode: aioRead, size: page, depth: 2})
		}
		time.Sleep(time.Second)
		// This kernel is so slow that the look between two leases would be much of the load. So
		// the figure is that of the best of some windows, each shorter than a lease.
		var row string
		perRequest = math.Inf(1)
		for range 6 {
			write(r, "/proc/lock_stat", 0)
			write(r, lockStatSwitch, 1)
			before := r.stat(d, statReads)
			time.Sleep(300 * time.Millisecond)
			requests := r.stat(d, statReads) - before
			write(r, lockStatSwitch, 0)
			acquisitions, held := r.lockUse(classes...)
			if each := float64(acquisitions) / float64(requests); requests >= 32 && each < perRequest {
				perRequest, row = each, fmt.Sprintf("| %s | %d | %.2f | %v |", name, requests, each, held/time.Duration(requests))
			}
		}
		require.NotEmpty(r, row, "too few requests were served")
		r.Log(row)
		return perRequest
	}
	ours := []string{"&ad->lock", "&ad->staging_lock"}
	assert.Greater(r, measure("ac, through the core", disk.AC, ours...), 1.0, "the statistics work")
	measure(peer, peer, "&dd->lock")
	measure("kyber", "kyber")
	assert.Less(r, measure("ac", disk.AC, ours...), mostLocksPerRequest, fmt.Sprint(r.counters(d)))
}
