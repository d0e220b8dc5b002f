package stress

import (
	"fmt"
	"os"
	"runtime"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"ac-iosched/kmod/disk"
)

const (
	// slowLatency is what every request takes on a disk that serves all at once.
	// One that has to wait for another takes twice as long.
	slowLatency = 600 * time.Millisecond
	atOnce      = slowLatency + slowLatency/2
	heldWrites  = 24
	// grace is how long a pace may outlive its cause.
	grace = time.Second
)

func (r *rig) slowNullDisk() disk.Disk {
	return r.nullDisk(settings{"submit_queues": 2, "hw_queue_depth": 256, "completion_nsec": slowLatency.Nanoseconds()})
}

// holdWrites submits a read, and then idle-class writes that have to wait for it.
// The channel tells when the last of them has ended.
func holdWrites(r *rig, d disk.Disk) <-chan time.Time {
	const size = 256 * kib
	// All must come from one thread, to make it a heavy one.
	runtime.LockOSThread()
	file := r.open(d.Node(), os.O_RDWR|unix.O_DIRECT)
	queue, err := newAIOQueue(1+heldWrites, size)
	require.NoError(r, err)
	queue.prepare(heldWrites, file, aioRead, 0, 0)
	for slot := range heldWrites {
		queue.prepare(slot, file, aioWrite, priorityIdle, int64(1+slot)*2*size)
	}
	require.NoError(r, queue.submit())

	ended := make(chan time.Time, 1)
	r.tasks().start(func() error {
		defer queue.close()
		defer func() { ended <- time.Now() }()
		return queue.await(1 + heldWrites)
	})
	pause()
	require.Greater(r, r.counters(d)["queued"], uint64(heldWrites*3/4), "the writes are not held")
	return ended
}

// releaseAtOnce times held writes through each event that ends the reason to hold them.
func releaseAtOnce(r *rig) {
	r.part("undisturbed", func(r *rig) {
		ended, start := holdWrites(r, r.slowNullDisk()), time.Now()
		assert.Greater(r, (<-ended).Sub(start), 2*slowLatency)
	})
	for _, upset := range []struct {
		name string
		do   func(*rig, disk.Disk)
	}{
		{"setting", func(r *rig, d disk.Disk) { write(r, d.Path("queue/iosched/read_bias"), 60) }},
		{"freeze", func(r *rig, d disk.Disk) { write(r, d.Path("queue/nr_requests"), 512) }},
		{"switch", func(r *rig, d disk.Disk) { r.switchTo(d, "mq-deadline") }},
		{"remove", func(r *rig, d disk.Disk) { write(r, nullFile(d.Name, "power"), 0) }},
		{"unload", func(r *rig, _ disk.Disk) { r.run("actool", "unload"); r.insertModule() }},
	} {
		r.part(upset.name, func(r *rig) {
			d := r.slowNullDisk()
			ended, start := holdWrites(r, d), time.Now()
			upset.do(r, d)
			took := (<-ended).Sub(start)
			r.Logf("the held writes ended after %v", took.Round(time.Millisecond))
			assert.Less(r, took, atOnce)
			if exists(d.Path()) {
				r.backToAC(d)
			}
		})
	}
}

// backToAC leaves a disk as the rig's last check wants it.
func (r *rig) backToAC(d disk.Disk) {
	r.switchTo(d, disk.AC)
	_, err := r.open(d.Node(), os.O_RDONLY|unix.O_DIRECT).ReadAt(alignedBuffer(page), 0)
	require.NoError(r, err)
}

// releaseForSuspend goes by the disk's statistics, since tasks are frozen meanwhile.
func releaseForSuspend(r *rig) {
	d := r.scsiDisk(nil)
	// The driver refuses while it has a command, as it may from the search for partitions.
	time.Sleep(settlingTime)
	r.waitFor("the driver to become idle", func() bool {
		return os.WriteFile(scsiDebugDir+"/ndelay", fmt.Append(nil, slowLatency.Nanoseconds()), 0) == nil
	})
	prepareSuspend(r)
	ended := holdWrites(r, d)
	suspend(r)
	<-ended
	mean := time.Duration(r.stat(d, statWriteMilliseconds)/r.stat(d, statWrites)) * time.Millisecond
	r.Logf("the held writes ended after %v", mean)
	assert.Less(r, mean, atOnce)
}

// joinHeldWrite has a write that its task waits for merge into held writeback.
func joinHeldWrite(r *rig) {
	const offset = 64 * mib
	d := r.slowNullDisk()
	buffered, direct := r.open(d.Node(), os.O_RDWR), r.open(d.Node(), os.O_RDWR|unix.O_DIRECT)
	holdWrites(r, d)
	// holdWrites has tied this goroutine to a thread, which ends with it.
	require.NoError(r, setPriority(priorityIdle))
	_, err := buffered.WriteAt(pattern(page, 1), offset)
	require.NoError(r, err)
	require.NoError(r, unix.SyncFileRange(int(buffered.Fd()), offset, page, unix.SYNC_FILE_RANGE_WRITE))

	start := time.Now()
	_, err = direct.WriteAt(alignedBuffer(page), offset+page)
	require.NoError(r, err)
	assert.Less(r, time.Since(start), atOnce)
	require.EqualValues(r, 1, r.counters(d)["back_merges"], "the writes did not merge")
}

// writeAfterTrims looks for a pace that discards have left behind.
func writeAfterTrims(r *rig) {
	const size, latency = 64 * kib, time.Millisecond
	d := r.nullDisk(settings{
		"size": 64, "blocksize": page, "submit_queues": 1, "hw_queue_depth": 1,
		"completion_nsec": latency.Nanoseconds(), "discard": 1,
	})
	write(r, d.Path("queue/nr_requests"), 64)
	file := r.open(d.Node(), os.O_RDWR|unix.O_DIRECT)
	reader, trims, writer := r.tasks(), r.tasks(), r.tasks()
	reader.lightReader(file, 50*time.Millisecond)
	trims.trimmer(d, d.Node(), size, 8)
	time.Sleep(5 * time.Second)
	trims.stop()
	require.Greater(r, r.stat(d, statDiscards), int64(2000))

	writer.stream(file, stream{opcode: aioWrite, size: size, depth: 32})
	time.Sleep(grace)
	rate := writer.rate(time.Second)
	start := time.Now()
	r.switchTo(d, "none")
	took := time.Since(start)
	r.Logf("writes ran at %.0f KiB/s, and a switch took %v", rate/kib, took.Round(time.Millisecond))
	assert.Greater(r, rate, 0.8*size/latency.Seconds())
	assert.Less(r, took, 250*time.Millisecond)
	r.backToAC(d)
}

// writeAfterStall stops a drive for seconds with a discard. That delays one light
// read, after which nothing is left to shield.
func writeAfterStall(r *rig) {
	const stall, discarded = 4 * time.Second, 2048 * mib
	profile := r.slowed("emmc", 2)
	profile.DiscardPerGiB = time.Second
	drive := r.flashDrive(profile, disk.AC, 0)
	file := r.open(drive.hog, os.O_RDWR|unix.O_DIRECT)
	writer, trim := r.tasks(), r.tasks()
	writer.stream(file, stream{opcode: aioWrite, size: 256 * kib, depth: 8})
	time.Sleep(time.Second)
	before := writer.rate(time.Second)

	trim.start(func() error { return discard(file, 0, discarded) })
	time.Sleep(stall / 8)
	start := time.Now()
	_, err := file.ReadAt(alignedBuffer(page), discarded)
	require.NoError(r, err)
	require.Greater(r, time.Since(start), stall/2, "the drive did not stall")

	time.Sleep(grace)
	worst := before
	for range 2 * stall / time.Second {
		worst = min(worst, writer.rate(time.Second))
	}
	r.Logf("writes ran at %.0f KiB/s before, and at %.0f KiB/s in the worst second after", before/kib, worst/kib)
	assert.Greater(r, worst, 0.8*before)
}
