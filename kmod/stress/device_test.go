package stress

import (
	"os"
	"path/filepath"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"ac-iosched/kmod/disk"
)

// removeDisks takes away a SCSI disk, which fails what is queued, and a null_blk
// disk, which serves it first.
func removeDisks(r *rig) {
	scsi, null := r.scsiDisk(settings{"max_queue": 4}), r.nullDisk(nil)
	host, err := filepath.Glob(scsiDebugDir + "/adapter*/host*/scsi_host/*/scan")
	require.NoError(r, err)
	for round := range r.size(1, 20) {
		if round > 0 {
			write(r, host[0], "- - -")
			scsi = r.use(r.findDisk(scsiDebugDisks))
			write(r, nullFile(null.Name, "power"), 1)
			null = r.use(null.Name)
		}
		removeUnderLoad(r, scsi, func() { write(r, scsi.Path("device/delete"), 1) })
		removeUnderLoad(r, null, func() { write(r, nullFile(null.Name, "power"), 0) })
	}
}

// removeUnderLoad leaves it to the module to warn if its counters are not zero at its exit.
func removeUnderLoad(r *rig, d disk.Disk, remove func()) {
	load := r.load(d, loadOptions{mayFail: true})
	load.waitFor("verified data", func() bool { return load.verified.Load() > 0 })
	require.Zero(r, load.failed.Load())
	r.waitForQueue(d)
	remove()
	load.waitFor("requests to fail", func() bool { return load.failed.Load() > 0 })
	load.stop()
	require.NoDirExists(r, d.Path())
}

// useLinearMapping picks the mapping that divides by the capacity.
func useLinearMapping(r *rig, d disk.Disk) {
	write(r, d.Path("queue/iosched/mapping"), "linear")
}

func resizeDisk(r *rig) {
	d := r.resizableDisk(time.Millisecond)
	useLinearMapping(r, d.Disk)
	load := r.load(d.Disk, loadOptions{span: resizableBytes / 4})
	for i := range r.size(4, 100) {
		r.waitForQueue(d.Disk)
		d.resize(resizableBytes / 4 * int64(1+i%4))
		load.advance(40)
	}
}

// emptyDisk has more submitters than tags, so that some, having passed the check
// for the end of the disk, insert their requests only once the capacity is 0.
func emptyDisk(r *rig) {
	// No tag may come free between the resize and the reading of the counters.
	d := r.resizableDisk(20 * time.Millisecond)
	useLinearMapping(r, d.Disk)
	load := r.load(d.Disk, loadOptions{mayFail: true})
	for hits, rounds := 0, 0; hits < r.size(1, 20); rounds++ {
		require.Less(r, rounds, 1000, "no request was inserted at capacity 0")
		load.advance(16)
		d.resize(0)
		count := r.counters(d.Disk)
		r.checkIdle(d.Disk)
		if count["queued"] > 0 && r.counters(d.Disk)["inserted"] > count["inserted"] {
			hits++
		}
		d.resize(resizableBytes)
	}
	require.NotZero(r, load.failed.Load())
}

func suspendAndResume(r *rig) {
	// Linux 6.12's NVMe driver trips lockdep in a suspend, under any scheduler.
	detachNVMe(r)
	d := r.use(sataDisk)
	write(r, d.Path("device/queue_depth"), 2)
	loads := []*load{r.load(d, loadOptions{}), r.load(r.nullDisk(nil), loadOptions{})}
	prepareSuspend(r)
	for range r.size(1, 5) {
		r.waitForQueue(d)
		suspend(r)
		for _, load := range loads {
			load.advance(100)
		}
	}
}

// prepareSuspend chooses every stage of a suspend but the sleep itself, from which
// nothing would wake this guest.
func prepareSuspend(r *rig) {
	write(r, "/sys/power/mem_sleep", "s2idle")
	write(r, "/sys/power/pm_test", "platform")
	write(r, "/sys/module/suspend/parameters/pm_test_delay", 0)
	// The sync would let the queues run empty.
	write(r, "/sys/power/sync_on_suspend", 0)
}

func suspend(r *rig) {
	const successes = "/sys/power/suspend_stats/success"
	before := r.number(read(r, successes))
	write(r, "/sys/power/state", "mem")
	require.Equal(r, before+1, r.number(read(r, successes)))
}

// detachNVMe takes the NVMe disk from its driver for the length of the run.
func detachNVMe(r *rig) {
	const driver, block = "/sys/bus/pci/drivers/nvme/", "/sys/block/" + nvmeDisk
	address := read(r, block+"/device/address")
	write(r, driver+"unbind", address)
	r.Cleanup(func() {
		write(r, driver+"bind", address)
		r.findDisk(block)
	})
}

var (
	usbModules = []string{"xhci-pci", "usb-storage"}
	usbDevices = []string{
		"-drive", "if=none,id=stick,driver=null-co,size=64M,read-zeroes=on,snapshot=on",
		"-device", "qemu-xhci", "-device", "usb-storage,drive=stick",
	}
)

// unplugUSBDisk uses a disk that takes one command at a time, then pulls it out.
func unplugUSBDisk(r *rig) {
	r.modprobe("usb_storage", "delay_use=0")
	r.modprobe("xhci_pci")
	const authorized = "/sys/bus/usb/devices/2-1/authorized"
	for round := range r.size(1, 5) {
		if round > 0 {
			write(r, authorized, 1)
		}
		d := r.use(r.findDisk("/sys/bus/usb/drivers/usb-storage/*:*/host*/target*/*/block/*"))
		require.Equal(r, "1", read(r, d.Path("device/queue_depth")))
		write(r, d.Path("queue/nr_requests"), 16)
		load := r.load(d, loadOptions{})
		load.advance(r.size(50, 1000))
		load.stop()
		r.checkIdle(d)

		removeUnderLoad(r, d, func() { write(r, authorized, 0) })
	}
}

func loadManyDisks(r *rig) {
	var loads []*load
	for i := range 20 {
		// Slow disks leave the CPUs time for all of them.
		d := r.nullDisk(settings{"submit_queues": 1 + i%4, "hw_queue_depth": 1 + i%3, "completion_nsec": 100_000_000})
		// On a busy host a completion can be later than null_blk's five seconds.
		write(r, d.Path("queue/io_timeout"), patience.Milliseconds())
		loads = append(loads, r.load(d, loadOptions{depth: 4, blockSize: 512}))
	}
	for _, load := range loads {
		load.advance(r.size(2, 100))
	}
	for _, load := range loads {
		load.windDown()
	}
}

var zonedRefusal = []string{`is zoned, and this kernel needs mq-deadline`, `switch to "?ac"? failed`}

// writeZones queues many writes to each of several zones, which the disk fails
// unless they arrive in order. Kernels that leave the order to the scheduler must refuse ac.
func writeZones(r *rig) {
	const zones, zoneBytes, depth, blockSize = 4, 4 << 20, 32, 4096
	name := r.addNullDisk(settings{"zoned": 1, "zone_size": zoneBytes >> 20, "size": zones * zoneBytes >> 20})
	d, err := disk.Open(name)
	require.NoError(r, err)
	require.True(r, d.Zoned())
	if d.SetAttr("queue/scheduler", disk.AC) != nil {
		require.ErrorIs(r, d.CheckAC(), disk.ErrNotAC)
		require.NotContains(r, read(r, "/proc/kallsyms"), " blk_zone_plug_bio\n", "refused, though the kernel orders the writes")
		r.Log("the disk was refused")
		return
	}
	r.use(name)
	// Narrow stripes send neighbouring writes to different groups.
	write(r, d.Path("queue/iosched/mapping"), "striped")
	write(r, d.Path("queue/iosched/stripe_bytes"), blockSize)

	file := r.open(d.Node(), os.O_RDWR|unix.O_DIRECT)
	queue, err := newAIOQueue(depth, blockSize)
	require.NoError(r, err)
	defer queue.close()
	for _, opcode := range []uint16{aioWrite, aioRead} {
		for first := 0; first < r.size(4*depth, zones*zoneBytes/blockSize); first += depth {
			offset := func(slot int) int64 { return int64(slot%zones*zoneBytes + (first+slot)/zones*blockSize) }
			for slot := range depth {
				clear(queue.buffer(slot))
				if opcode == aioWrite {
					fill(queue.buffer(slot), uint64(offset(slot)))
				}
				queue.prepare(slot, file, opcode, 0, offset(slot))
			}
			for done := 0; done < depth; {
				events, err := queue.exchange()
				require.NoError(r, err)
				for _, event := range events {
					slot := int(event.data)
					require.EqualValues(r, blockSize, event.result, "at byte %d", offset(slot))
					require.True(r, holds(queue.buffer(slot), uint64(offset(slot))), "wrong data at byte %d", offset(slot))
				}
				done += len(events)
			}
		}
	}
}
