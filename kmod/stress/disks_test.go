package stress

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"ac-iosched/kmod/disk"
)

const (
	configDir      = "/sys/kernel/config"
	scsiDebugDir   = "/sys/bus/pseudo/drivers/scsi_debug"
	scsiDebugDisks = scsiDebugDir + "/adapter*/host*/target*/*/block/*"
	nullTimerIRQ   = 2
)

// settings are a null_blk device's files in configfs, or scsi_debug's in sysfs.
type settings map[string]any

// addNullDisk makes a disk in memory and returns its name. Unless told otherwise
// it is slow and shallow enough for requests to queue under emulation.
func (r *rig) addNullDisk(changes settings) string {
	if !exists("/sys/module/null_blk") {
		r.loadNullBlk()
	}
	// Linux 5.10 gives a disk this name, whatever its folder is called.
	name := fmt.Sprint("nullb", r.nullDisks)
	r.nullDisks++
	require.NoError(r, os.Mkdir(nullFile(name, ""), 0o755))
	r.Cleanup(func() { require.NoError(r, os.Remove(nullFile(name, ""))) })

	all := settings{
		"size": 256, "memory_backed": 1, "submit_queues": 4, "hw_queue_depth": 4,
		"irqmode": nullTimerIRQ, "completion_nsec": time.Millisecond.Nanoseconds(),
	}
	maps.Copy(all, changes)
	for file, value := range all {
		write(r, nullFile(name, file), value)
	}
	write(r, nullFile(name, "power"), 1)
	return name
}

func (r *rig) loadNullBlk(parameters ...string) {
	r.modprobe("null_blk", append(parameters, "nr_devices=0", "poll_queues=0")...)
	if !exists(configDir + "/nullb") {
		require.NoError(r, unix.Mount("configfs", configDir, "configfs", 0, ""))
	}
}

func nullFile(name, file string) string {
	return filepath.Join(configDir, "nullb", name, file)
}

// nullDisk is addNullDisk under ac. Such a disk may sleep when it is given a request.
func (r *rig) nullDisk(changes settings) disk.Disk {
	return r.use(r.addNullDisk(changes))
}

// scsiDisk is a SCSI disk in memory under ac, with the dispatch budget and the
// error handling of real ones.
func (r *rig) scsiDisk(changes settings) disk.Disk {
	// The driver stays, since in Linux 7.3 unloading it races with its own clean-up.
	if !exists(scsiDebugDir) {
		r.run("modprobe", "sd_mod")
		r.run("modprobe", "scsi_debug", "add_host=0", "dev_size_mb=64", fmt.Sprint("submit_queues=", min(runtime.NumCPU(), workers)))
	}
	all := settings{"ndelay": time.Millisecond.Nanoseconds(), "max_queue": 192, "every_nth": 0}
	maps.Copy(all, changes)
	for file, value := range all {
		write(r, filepath.Join(scsiDebugDir, file), value)
	}
	write(r, scsiDebugDir+"/add_host", 1)
	r.Cleanup(func() { write(r, scsiDebugDir+"/add_host", -1) })
	return r.use(r.findDisk(scsiDebugDisks))
}

// findDisk waits for the disk whose sysfs folder matches a pattern.
func (r *rig) findDisk(pattern string) string {
	var found []string
	r.waitFor(pattern, func() bool {
		found, _ = filepath.Glob(pattern)
		// A disk shows before it is ready for a switch.
		return len(found) > 0 && os.WriteFile(found[0]+"/queue/scheduler", []byte("none"), 0) == nil
	})
	return filepath.Base(found[0])
}

// resizableDisk is a loop device on a partition of a slow disk. Unlike other
// drivers, loop changes its capacity without first draining its queue.
type resizableDisk struct {
	disk.Disk
	rig         *rig
	loop, lower *os.File
}

const (
	resizableBytes = 64 << 20
	// loopOffset lets the loop device be empty, which its partition cannot be.
	loopOffset = 1 << 20
)

func (r *rig) resizableDisk(latency time.Duration) resizableDisk {
	lower := r.addNullDisk(settings{"submit_queues": 1, "hw_queue_depth": 2, "completion_nsec": latency.Nanoseconds()})
	d := resizableDisk{rig: r, lower: r.open("/dev/"+lower, os.O_RDWR)}
	d.setPartition(unix.BLKPG_ADD_PARTITION, resizableBytes)

	r.modprobe("loop", "max_loop=1", "hw_queue_depth=4")
	d.loop = r.open("/dev/loop0", os.O_RDWR)
	require.NoError(r, unix.IoctlLoopConfigure(int(d.loop.Fd()), &unix.LoopConfig{
		Fd:   uint32(r.open("/dev/"+lower+"p1", os.O_RDWR).Fd()),
		Info: unix.LoopInfo64{Offset: loopOffset, Flags: unix.LO_FLAGS_DIRECT_IO | unix.LO_FLAGS_AUTOCLEAR},
	}))
	d.Disk = r.use("loop0")
	return d
}

func (d resizableDisk) resize(bytes int64) {
	d.setPartition(unix.BLKPG_RESIZE_PARTITION, bytes)
	require.NoError(d.rig, unix.IoctlSetInt(int(d.loop.Fd()), unix.LOOP_SET_CAPACITY, 0))
	require.Equal(d.rig, bytes, d.rig.capacity(d.Disk))
}

func (d resizableDisk) setPartition(operation int32, loopBytes int64) {
	require.NoError(d.rig, changePartition(d.lower, operation, unix.BlkpgPartition{Pno: 1, Length: loopOffset + loopBytes}))
}

// capacity is in bytes.
func (r *rig) capacity(d disk.Disk) int64 {
	sectors, err := d.Capacity()
	require.NoError(r, err)
	return int64(sectors) * 512
}

func (r *rig) open(path string, flags int) *os.File {
	file, err := os.OpenFile(path, flags, 0o644)
	require.NoError(r, err)
	r.Cleanup(func() { _ = file.Close() })
	return file
}
