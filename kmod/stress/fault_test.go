package stress

import (
	"debug/elf"
	"fmt"
	"strconv"

	"github.com/stretchr/testify/require"

	"ac-iosched/kmod/disk"
)

const failslabDir = "/sys/kernel/debug/failslab"

// Bits of scsi_debug's opts.
const (
	scsiIgnoreCommand  = 0x4
	scsiTransportError = 0x10
	scsiShortRead      = 0x100
)

// inject makes a share of the calls to a fault injection point fail, silently.
func inject(r *rig, dir string, percent int) (stop func()) {
	write(r, dir+"/verbose", 0)
	write(r, dir+"/times", -1)
	write(r, dir+"/probability", percent)
	return func() { write(r, dir+"/probability", 0) }
}

// injectSCSI applies one of scsi_debug's faults to every nth command.
func injectSCSI(r *rig, fault, nth int) (stop func()) {
	write(r, scsiDebugDir+"/opts", fault)
	write(r, scsiDebugDir+"/every_nth", nth)
	return func() { write(r, scsiDebugDir+"/opts", 0) }
}

// timeOutAndFail has null_blk forget requests, which then end with an error.
func timeOutAndFail(r *rig) {
	d := r.nullDisk(nil)
	write(r, d.Path("queue/io_timeout"), 200)
	load := r.load(d, loadOptions{mayFail: true})
	stop := inject(r, nullFile(d.Name, "timeout_inject"), 2)
	load.waitFor("timeouts", func() bool { return load.failed.Load() >= int64(r.size(5, 50)) })
	stop()
	load.advance(100)
}

// timeOutAndRetry has a SCSI disk ignore commands, which are aborted and sent again.
func timeOutAndRetry(r *rig) {
	d := r.scsiDisk(settings{"max_queue": 8})
	load := r.load(d, loadOptions{})
	// One second, which the kernel rounds up, is long enough for a command that is not ignored.
	write(r, d.Path("device/timeout"), 1)
	stop := injectSCSI(r, scsiIgnoreCommand, 100)
	load.waitFor("retries", func() bool { return r.counters(d)["requeued"] >= uint64(r.size(1, 30)) })
	stop()
	// Linux 5.10 does not count them.
	if timeouts := d.Path("device/iotmo_cnt"); exists(timeouts) {
		require.NotZero(r, r.number(read(r, timeouts)))
	}
	load.advance(100)
}

// failBlocks lets a quarter of a busy disk go bad, and heals it.
func failBlocks(r *rig) {
	d := r.nullDisk(nil)
	load := r.load(d, loadOptions{mayFail: true})
	// Linux 6.1 loses track of a long range, so name each of the load's clusters.
	mark := func(sign string) {
		const clusters, length = workers * clustersPerWorker, blocksPerCluster * page / 512
		stride := r.capacity(d) / 512 / clusters
		for cluster := range int64(clusters / 4) {
			write(r, nullFile(d.Name, "badblocks"), fmt.Sprintf("%s%d-%d", sign, cluster*stride, cluster*stride+length-1))
		}
	}
	mark("+")
	load.waitFor("I/O errors", func() bool { return load.failed.Load() >= int64(r.size(50, 2000)) })
	mark("-")
	load.advance(100)
}

// allocationFailures are the failed switch, and vmalloc's complaint with its
// stack and memory report. A WARNING or BUG line is none of these.
var allocationFailures = []string{
	`^elv: switch to "ac" failed`, `vmalloc error: size`, `^warn_alloc: \d+ callbacks suppressed`,
	`^kmemleak: Cannot allocate a scan area`,
	`^(CPU|Tainted|Hardware name|Call Trace|RIP|Code|RSP|RAX|RDX|RBP|R10|R13|Mem-Info):`, `^ `,
	`^(active_anon|Node \d|DMA|DMA32|lowmem_reserve|Free swap|Total swap|\d+ (total )?page)`,
}

// failAllocations fails allocations made from the module's code, and only those.
func failAllocations(r *rig) {
	d := r.nullDisk(nil)
	load := r.load(d, loadOptions{})
	start, end := moduleText(r)
	write(r, failslabDir+"/require-start", start)
	write(r, failslabDir+"/require-end", end)
	write(r, failslabDir+"/ignore-gfp-wait", "N")

	refused, accepted := 0, 0
	stop := inject(r, failslabDir, 30)
	for refused < r.size(5, 30) || accepted == 0 {
		require.Less(r, refused+accepted, 1000, "%d switches failed and %d did not", refused, accepted)
		r.switchTo(d, "mq-deadline")
		if d.SetAttr("queue/scheduler", disk.AC) == nil {
			accepted++
			r.waitForQueue(d)
		} else {
			refused++
			require.ErrorIs(r, d.CheckAC(), disk.ErrNotAC)
			load.advance(1)
		}
	}
	stop()
	r.switchTo(d, disk.AC)
	r.waitForQueue(d)
}

func moduleText(r *rig) (start, end uint64) {
	start, err := strconv.ParseUint(read(r, "/sys/module/"+moduleName+"/sections/.text"), 0, 64)
	require.NoError(r, err)
	object, err := elf.NewFile(r.open(modulePath(r.policy), 0))
	require.NoError(r, err)
	return start, start + object.Section(".text").Size
}
