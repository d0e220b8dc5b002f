package stress

import (
	"os"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"ac-iosched/kmod/disk"
)

// requeueByDriver has null_blk hand back one request in ten. Half of those are
// inserted again, and half are kept by the block layer behind the scheduler's back.
func requeueByDriver(r *rig) {
	d := r.nullDisk(settings{"submit_queues": 1, "hw_queue_depth": 1, "completion_nsec": 200_000})
	write(r, d.Path("queue/nr_requests"), 32)
	defer inject(r, nullFile(d.Name, "requeue_inject"), 10)()
	awaitRequeues(r, d, 5)
}

// requeueByDevice has a SCSI disk abort one command in ten, which the driver retries
// behind the scheduler's back.
func requeueByDevice(r *rig) {
	d := r.scsiDisk(settings{"max_queue": 1, "ndelay": 200_000})
	write(r, d.Path("queue/nr_requests"), 32)
	defer injectSCSI(r, scsiTransportError, 10)()
	awaitRequeues(r, d, 10)
}

func awaitRequeues(r *rig, d disk.Disk, percent int) {
	r.load(d, loadOptions{}).advance(r.size(300, 5000))
	count := r.counters(d)
	require.InEpsilon(r, percent, 100*float64(count["requeued"])/float64(count["dispatched"]), 0.7, "percent requeued: %v", count)
}

// requeueShortReads has a SCSI disk serve half of some reads. The rest of each is
// inserted again.
func requeueShortReads(r *rig) {
	d := r.scsiDisk(settings{"ndelay": 200_000, "max_queue": 4})
	defer injectSCSI(r, scsiShortRead, 3)()
	r.run("dd", "if="+d.Node(), "of=/dev/null", "bs=16k", "count=6", "iflag=direct")
	load := r.load(d, loadOptions{})
	load.waitFor("requeues", func() bool { return r.counters(d)["requeued"] >= uint64(r.size(20, 1000)) })
}

// requeueWithoutPath has dm-multipath hand back all it gets while its only path is
// down. Linux 6.1 inserts a FUA write again and again then, with no other word.
func requeueWithoutPath(r *rig) {
	path := "/dev/" + r.addNullDisk(settings{"size": 16, "cache_size": 1})
	r.modprobe("dm_round_robin")
	r.run("dmsetup", "create", "paths", "--noudevsync", "--table", "0 32768 multipath 1 queue_if_no_path 0 1 1 round-robin 0 1 1 "+path+" 1")
	r.Cleanup(func() { r.run("dmsetup", "remove", "--noudevsync", "paths") })
	d := r.use("dm-0")
	withoutPath := func(start func()) {
		before := r.counters(d)["requeued"]
		r.run("dmsetup", "message", "paths", "0", "fail_path", path)
		defer r.run("dmsetup", "message", "paths", "0", "reinstate_path", path)
		start()
		r.waitFor("requeues", func() bool { return r.counters(d)["requeued"] >= before+3 })
	}

	durable := r.open(d.Node(), os.O_RDWR|unix.O_DIRECT|unix.O_DSYNC)
	r.verified(d, func() {
		writer := r.tasks()
		withoutPath(func() {
			writer.start(func() error {
				_, err := durable.WriteAt(alignedBuffer(page), 0)
				return err
			})
		})
		writer.stop()

		load := r.load(d, loadOptions{})
		defer load.stop()
		for range r.size(1, 40) {
			withoutPath(func() {})
			load.advance(50)
		}
	})
}

// requeueJob checks its data. Its first writes are FUA, and its others ask for flushes.
var requeueJob = []string{
	"--thread", "--direct=1", "--ioengine=libaio", "--iodepth=8", "--rw=randwrite", "--bs=16k", "--size=1m",
	"--verify=crc32c", "--verify_state_save=0",
	"--name=fua", "--sync=dsync", "--name=flush", "--offset=1m", "--fsync=8",
}

// requeueUnderFio takes a user's way, from "actool load" to "actool verify", on a disk
// that both aborts commands and cuts reads short.
func requeueUnderFio(r *rig) {
	d := r.scsiDisk(settings{"ndelay": 200_000, "max_queue": 4})
	r.switchTo(d, "none")
	r.removeModule()
	r.run("actool", "load", d.Name, "--module", modulePath(r.policy))
	require.NoError(r, d.CheckAC())
	require.Equal(r, "1", read(r, d.Path("queue/fua")))

	// A command that is aborted more than five times fails.
	defer injectSCSI(r, scsiTransportError|scsiShortRead, 7)()
	r.verified(d, func() { r.run("fio", append([]string{"--filename=" + d.Node()}, requeueJob...)...) })
	require.Greater(r, r.counters(d)["requeued"], uint64(10))
}
