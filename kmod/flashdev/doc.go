// Package flashdev builds the emulated SSD's driver and creates its disks.
// Build runs on the host; the rest is for a guest that has the module loaded.
//
// Disks are created and removed by writes to "add" and "remove" in
// /sys/module/ac_flash/parameters. Any number can exist, and each starts in its
// profile's initial state. It offers the kernel a write cache and FUA if the profile's
// cache is volatile, and discards if the profile has them.
//
// A disk keeps no data unless Store is set. Only pages that are not all zeros take
// memory, and a discard frees them. Once a sixteenth of the guest's memory is left,
// writes that need more fail with ENOSPC.
//
// /sys/block/DEV/flash_counters counts requests (reads, writes, flushes, discards), the
// die operations that they caused (page_reads, page_programs), those that found their
// die busy (read_conflicts, program_conflicts), garbage collection (page_copies,
// erases) and work set aside for a read (suspensions). These are true conflicts, which
// "actool verify" can only estimate.
//
// # Tests
//
// The driver's model is compiled for user space and run beside the Go model on 150
// random profiles, where every completion must fall on the same nanosecond. In a guest,
// mean latencies and counters under fio must be within 5% of the Go model's.
//
// The MX100 is rated at 550 and 330 MB/s for large reads and writes, and 85,000 and
// 70,000 small ones a second. With fio 3.33 at depth 32 on Linux 6.12, "go test -v -run
// Timing" measures 548, 338, 84,500 and 69,700 on mx100-striped and on mx100-aged as
// new, and 551 and 331 MB/s on mx100-linear with a stream on each channel. Three of the
// four figures set the link's parameters, so they check the arithmetic, not the model.
package flashdev
