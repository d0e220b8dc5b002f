package stress

import (
	"fmt"
	"math/rand/v2"
	"os"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"ac-iosched/kmod/disk"
)

// shareOneTag gives four disks, of four hardware queues each, one tag between them.
func shareOneTag(r *rig) {
	const queues = 4
	// A disk in memory sleeps to allocate, which null_blk does not itself declare for shared tags.
	r.loadNullBlk(fmt.Sprint("submit_queues=", queues), "blocking=1", "shared_tags=1", "shared_tag_bitmap=1", "hw_queue_depth=1")
	var disks []disk.Disk
	for i := range queues {
		d := r.nullDisk(settings{"submit_queues": queues, "hw_queue_depth": 1, "completion_nsec": 100_000})
		require.Equal(r, queues, hardwareQueues(r, d))
		require.Equal(r, "1", read(r, d.Path("mq/0/nr_tags")))
		if i%2 == 0 {
			write(r, d.Path("queue/nr_requests"), 32)
		}
		disks = append(disks, d)
	}
	// Only now: Linux 5.10 does not wake the other queues of a disk that has such a tag to itself.
	var loads []*load
	for _, d := range disks {
		loads = append(loads, r.load(d, loadOptions{depth: 8}))
	}
	for _, load := range loads {
		load.advance(r.size(20, 500))
	}
}

func hardwareQueues(r *rig, d disk.Disk) int {
	queues, err := os.ReadDir(d.Path("mq"))
	require.NoError(r, err)
	return len(queues)
}

// changeDepth moves nr_requests between its least and its greatest value. The
// scheduler's tags are replaced when it grows past the default.
func changeDepth(r *rig) {
	const least, greatest = 4, 2048
	d := r.nullDisk(settings{"hw_queue_depth": 2, "completion_nsec": (2 * time.Millisecond).Nanoseconds()})
	// Writeback throttling would keep buffered writes out of the scheduler.
	write(r, d.Path("queue/wbt_lat_usec"), 0)
	byDefault := uint64(r.number(read(r, d.Path("queue/nr_requests"))))
	half := r.capacity(d) / 2
	r.load(d, loadOptions{span: half, depth: 4})

	buffered := r.open(d.Node(), os.O_RDWR)
	for range r.size(1, 5) {
		write(r, d.Path("queue/nr_requests"), least)
		writeBuffered(r, buffered, half, r.size(32, 256), func() {})
		write(r, d.Path("queue/nr_requests"), greatest)
		writeBuffered(r, buffered, half, r.size(400, 2*greatest), func() {
			require.Greater(r, r.counters(d)["queued"], 8*byDefault, "the added tags were not used")
			write(r, d.Path("queue/nr_requests"), least)
		})
	}
}

// writeBuffered dirties pages that cannot merge, starts their writeback, calls
// meanwhile, and reads the pages back from the disk.
func writeBuffered(r *rig, file *os.File, start int64, pages int, meanwhile func()) {
	stamp := rand.Uint64()
	offset := func(i int) int64 { return start + int64(i)*2*page }
	for i := range pages {
		_, err := file.WriteAt(pattern(page, stamp+uint64(i)), offset(i))
		require.NoError(r, err)
	}
	require.NoError(r, unix.SyncFileRange(int(file.Fd()), start, 0, unix.SYNC_FILE_RANGE_WRITE))
	meanwhile()
	require.NoError(r, file.Sync())

	require.NoError(r, unix.Fadvise(int(file.Fd()), start, 0, unix.FADV_DONTNEED))
	data := make([]byte, offset(pages)-start)
	_, err := file.ReadAt(data, start)
	require.NoError(r, err)
	for i := range pages {
		require.True(r, holds(data[offset(i)-start:][:page], stamp+uint64(i)), "page %d is not what was written", i)
	}
}

func changeHardwareQueues(r *rig) {
	d := r.nullDisk(nil)
	r.load(d, loadOptions{})
	counts := []int{1, 3, 2, 4}
	for i := range r.size(4, 100) {
		r.waitForQueue(d)
		write(r, nullFile(d.Name, "submit_queues"), counts[i%len(counts)])
		require.Equal(r, counts[i%len(counts)], hardwareQueues(r, d))
	}
	r.waitForQueue(d)
}

// takeCPUOffline includes NVMe, whose queue loses its interrupt with its CPU.
func takeCPUOffline(r *rig) {
	const online = "/sys/devices/system/cpu/cpu1/online"
	d, nvme := r.nullDisk(nil), r.use(nvmeDisk)
	for range r.size(1, 10) {
		// New loads, since a thread does not return to a CPU that it was driven from.
		loads := []*load{r.load(d, loadOptions{}), r.load(nvme, loadOptions{})}
		for _, load := range loads {
			load.advance(50)
		}
		r.waitForQueue(d)
		for _, state := range []int{0, 1} {
			write(r, online, state)
			require.Equal(r, []string{"0", "0-1"}[state], read(r, "/sys/devices/system/cpu/online"))
			for _, load := range loads {
				load.advance(50)
			}
		}
		for _, load := range loads {
			load.stop()
		}
	}
}
