// Package stress puts the scheduler through faults, reconfiguration and long
// loads. It consists of tests only: the test binary boots a guest, and runs
// itself there.
//
// "make test" runs the scenarios at effort 0: the usual ones on 6.12, and the quick
// ones on the other kernels too. "make stress" uses effort 3, and adds the slow ones
// and the debug kernel of scripts/debug-kernel.sh. SCENARIOS=-soak leaves one out. On
// 5.10, whose loop devices take no scheduler, "make test-kernels" runs those that are
// not timed, except resize and capacity-zero.
//
// The guest's two CPUs take turns on a stock kernel. On the debug kernel they run at
// once, so leave the host two idle cores: on a busy host QEMU 7.2 can miss that the
// kernel has patched its own code, and the guest dies with "Oops: int3".
//
// # What every scenario checks
//
// The load is direct I/O from both CPUs: three writes to each read, of all three
// priorities, some adjacent so that they merge, and some durable. Every read is
// compared with the last write that the disk acknowledged, and at the end all is read
// back. A scenario fails unless its fault really happened, all I/O has finished with no
// error but those provoked, the counters add up, the module unloads, and the kernel has
// logged no warning but those listed. On the debug kernel, lockdep must still be on,
// and kmemleak must find nothing at the end. A task that is blocked for two minutes
// panics the guest.
//
// # Scenarios
//
// Counts are those of effort 100, for each policy. From "release" on, scenarios run in
// counted time with the default spec, and the entry says what must hold.
//
//   - switch: 1,000 switches between ac and none, mq-deadline or kyber.
//   - switch-race: Two processes make 200 switches each, while a third uses the
//     scheduler's sysfs files.
//   - reload: 100 module reloads; removing the module while it is in use must fail.
//   - held: Depth change, queue change, unload and disk removal, each while adaptive is
//     pacing the load for a light reader.
//   - module-on-disk: The module's file lies on the disk being switched, with caches
//     dropped; by autoload and by actool load.
//   - requeue: The driver hands back 10% of requests, with one in flight.
//   - requeue-scsi: A SCSI disk aborts 10% of commands, with one in flight.
//   - requeue-short: A SCSI disk serves half of some reads, and the rest is inserted
//     again.
//   - requeue-multipath: dm-multipath loses its only path and hands back everything,
//     FUA writes too, under actool verify.
//   - requeue-fio: actool load, then fio with FUA writes, flushes and data checks under
//     actool verify, while a SCSI disk requeues.
//   - timeout: Requests time out and fail.
//   - timeout-scsi: Commands time out and are retried.
//   - io-error: A quarter of the disk goes bad, and heals.
//   - no-memory: Allocations fail while the scheduler starts, until 30 switches have
//     been refused.
//   - shared-tag: Four disks with four hardware queues each share one tag.
//   - nr-requests: nr_requests moves between 4 and 2,048 under buffered writes.
//   - hardware-queues: The number of hardware queues changes 100 times.
//   - cpu-offline: A CPU goes offline and returns 10 times, on null_blk and NVMe.
//   - remove: A SCSI and a null_blk disk are removed 20 times with requests queued.
//   - resize: The capacity changes 100 times with requests queued.
//   - capacity-zero: Requests are queued and inserted while the capacity is 0.
//   - suspend: All devices are suspended and resumed with requests queued.
//   - usb: A USB disk, which takes one command at a time, is used and pulled out.
//   - many-disks: 20 disks at once.
//   - zoned: Queued writes reach each zone in order; a kernel without zone write
//     plugging must refuse ac.
//   - ext4, xfs: Files are replaced with fsync and discards, read back after a remount,
//     then fsck.
//   - swap: A process works on more memory than is free, with swap on an ac disk.
//   - power-cut: QEMU is killed in mid-write; a new guest finds all that fsync
//     acknowledged, then fsck.
//   - fast-path: The lease is ended in every way while both CPUs pass requests, and
//     then under actool verify.
//   - fast-path-scsi: Requests wait on the fast path of several hardware queues, for a
//     device that takes one at a time.
//   - locks: On the debug kernel, the fast path takes under 0.01 locks of the whole
//     disk for each request.
//   - cgroups: 1,000 cgroups are removed while they compete, and the kernel can free
//     them all.
//   - tunables: Every tunable is rewritten 200 times at random, under actool verify.
//   - soak: 500,000 dispatched requests under actool verify; STRESS_FLAGS=-soak=N
//     changes the number.
//   - release: Held writes go to the disk at once on a change of settings, a freeze, a
//     switch, the disk's removal and actool unload.
//   - release-suspend: The same on a suspend.
//   - joined: Held writeback goes at once when a write that a task waits for merges
//     into it.
//   - after-trims: One second after 5 s of discards beside a light reader, writes have
//     80% of the disk's speed, and a switch takes under 250 ms.
//   - after-stall: One second after the drive has stood still for 4 s, writes have 80%
//     of their earlier speed.
//   - weights, weights-peers: Weights hold to within 15%, at 90% of none's bandwidth.
//   - weights-change: A new weight is followed, a group alone gets all of the drive,
//     and actool verify passes.
//   - weights-shield: A light reader is shielded inside a group that is over its share.
//   - many-groups: A request costs no more with 1,000 groups than with two.
//   - instructions: A request on the fast path costs 4% less than under the kernel's
//     schedulers.
//   - wait-async: The bound below, for I/O that the kernel labels async although a task
//     waits for it. Under paper the bound is the deadline..
//   - wait-together: The bound below, for all victims at once beside each common hog.
//   - wait-alone: The same for each victim by itself.
//   - wait-elsewhere: The same for all victims at once, beside the rare hogs, and
//     beside the common ones on emmc and nvme-dc-tlc.
//
// # The longest wait
//
// No victim may wait more than twice as long as under mq-deadline, plus 50 ms. A victim
// makes up to 32 operations in 1.6 s, while a hog keeps a new emulated SSD busy:
// mx100-aged in wait-async, and otherwise sata-dramless at a quarter of its speed.
// mq-deadline starves some victims for as long as the hog runs, so its hog stops 2 s
// after the victims' window, which only makes the bound stricter. Under ac the hog goes
// on for up to 20 s.
//
// # Limits
//
//   - suspend uses the kernel's pm_test mode, so the machine does not sleep. It leaves
//     out NVMe, whose driver in 6.12 trips lockdep in a suspend under any scheduler.
//   - suspend and release-suspend are left out on Linux 7, whose virtio console stays
//     closed after a resume under QEMU.
//   - Linux 7.3 often skips one of verify's probes. A scenario then tries up to five
//     times, but soak is too long for that, and checks the data and the decisions up to
//     the first gap.
//   - In swap, lockdep does not check the two switches. For any scheduler, 6.12 adds
//     the sysfs files while the queue is frozen, which it reports as a possible
//     deadlock.
//   - The disks of power-cut have no volatile cache. It shows that no write is
//     acknowledged before it reaches the disk, not that flushes come in the right
//     order.
//   - Two CPUs submit, so at most two of a disk's hardware queues carry requests.
//   - The debug kernel is 6.12 only.
//
// # Adding a scenario
//
// Write a func(*rig) and list it in scenarios_test.go with the modules, programs and
// kernel warnings that it needs. r.nullDisk, r.scsiDisk and r.use give a disk under ac,
// r.load loads it, and r.size picks a count. A timed scenario uses r.tasks and
// r.flashDrive.
package stress
