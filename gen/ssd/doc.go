// Package ssd describes emulated SSDs and simulates them. Device is the Go
// twin of the kernel driver in kmod/flash.
//
// # The model
//
// A die does one operation at a time, in order of arrival. Dies share channels, and all
// requests share one host link. Every request also takes the controller's latency,
// which occupies nothing. The model knows nothing of the scheduler above it.
//
//   - A read is split into pages. Each is read by its die, then crosses the die's
//     channel. When all have, the request crosses the link.
//   - A write crosses the link, and completes once it is all in the write buffer. A die
//     programs a page when the buffer holds a page's worth for it, which frees that
//     room. Writes wait for room in order, and reads pass them. With no buffer, a write
//     completes when it is programmed, and a part of a page costs a whole program.
//   - After each page of the host's, the die copies write_amplification - 1 pages, at a
//     read and a program each. It erases after every block_pages programs.
//
// [Mapping] says which die holds an address. Under write-order that is the die whose
// turn it was when those 4 KiB were last written, so a drive filled in order starts out
// striped by page. Under write-order or an empty fill, addresses 16 GiB apart share a
// table entry.
//
// # Options
//
// Each is off unless a [Profile] turns it on.
//
//   - With a volatile cache, a flush ends when all that was in the buffer at its
//     arrival is programmed. A FUA write enters the buffer and then does the same.
//   - With reads first, a read passes the work that waits at its die, but not the work
//     in progress. Enough reads can starve a die's programs.
//   - With suspension, a read also stops a program, a copy or an erase, after a delay.
//     The die resumes once no read waits.
//   - Pages in the SLC cache take a shorter program time and cause no write
//     amplification. The cache empties at a steady rate while the drive programs
//     nothing.
//   - A write that continues none of the last 8 streams makes collection copy a fixed
//     amount more.
//   - With bursts of collection, copies are put off until an amount is owed. The mean
//     write speed stays, and the speed swings.
//   - A write link carries writes and flushes, as on PCIe. It can also stand for a
//     controller's limit on writes.
//   - Requests beyond the controller's slots, or beyond a cap, wait in order.
//   - A discard holds both links for a fixed time and a time for each GiB, and counts
//     against the cap on requests.
//
// # What it leaves out
//
// No workload or discard changes the write amplification, the drive does no collection
// while idle, and emptying the SLC cache delays no read. There is no read cache or
// read-ahead, and a read of buffered data still goes to its die. Hardware queues are
// served as one. There are no errors, no loss of data at a power cut, and no time to
// look an address up.
//
// # The built-in profiles
//
// The files in profiles say where each value comes from. The two SLC caches are scaled
// down, to 2 GiB and 1 GiB, so that the cliff comes within a few seconds. A real drive
// stays fast for much longer, and takes longer to recover.
//
// The mx100 profiles, nvme-striped and nvme-aged have none of the options, so they
// reach a steady state within a few thousand requests. They were fixed before the
// scheduler was tuned on them, and are not adjusted to suit it. They have 4 GiB, to
// keep the address table small. With one stream at depth 32 (MX100) or 128, "go test
// -run '^$' -bench Device -benchtime 30000x ./gen/ssd" gives:
//
//	               128 KiB, MB/s    4 KiB at random, a second
//	               read   write     reads    writes
//	mx100-linear    266      41     85,300    69,900
//	mx100-striped   550     328     85,300    69,900
//	mx100-aged      550      41     85,300    10,300
//	nvme-striped  3,360   2,321    366,000   528,000
//	nvme-aged     1,664     301    365,000    74,100
//
// # Time scale
//
// In counted time a guest serves at most 83,600 requests a second with fio at depth
// 128. So those five profiles multiply their times by a time scale, which makes the
// flash the bottleneck. To compare with a real drive, multiply rates by the scale and
// divide latencies by it. The other six run at their real speed, so small requests on
// their NVMe drives measure the guest's CPU.
package ssd
