// Package drivefit repeats public measurements of real drives on the profiles
// that were fitted to them, with no scheduler.
//
// Its tests hold the tables of docs/drive-fit.md, and rewrite them with -update. In the
// overview, large requests are 128 KiB and sequential, and small ones are 4 KiB and
// random. The p99 is that of 4 KiB reads at depth 1, once any SLC cache is full. Some
// of a profile's values, such as a link's rate, are taken straight from a row.
//
// # The data-centre drives and the cloud volume
//
// A sequential writer of 128 KiB runs at a share of its top rate, beside random reads
// of 512 bytes at a twentieth of theirs. The latencies are read off the colours of the
// charts, in steps of 1.5%, so there is no p99. The MB/s are the rates asked for. On
// the two data-centre drives, giving up a quarter of the writer's bandwidth moves the
// reads' p99 by under 10%.
//
//   - nvme-dc-tlc has a writer of depth 64 and 20,631 reads a second. The real median
//     rises to 0.43 ms at the top rate, and the profile's stays near 0.1 ms.
//   - nvme-dc-suspend has depth 64 and 12,147 reads a second. That it suspends programs
//     is inferred from its short tail. The real tail rises by 30% over the last step,
//     which the profile misses.
//   - cloud-volume has depth 4 and 800 reads a second. The volume was driven far past
//     gp3's base caps, so the fit raises them to 16,000 IOPS and 1,000 MiB/s. The
//     source did not check that its rates were reached. That requests over a cap wait
//     in one queue, and how much can be saved up, are assumed.
//
// # The consumer drive
//
// The figures are those under none. A 4 KiB reader at depth 1 runs beside random jobs
// of depth 128, and every job spreads its requests over eight drives. The fit simulates
// all eight, past their SLC caches and out of step in their collection, and limits a
// job of 4 KiB requests to what one CPU submitted. The real median beside 64 KiB
// readers stays at 0.11 ms, which says that their queue stood on one drive. So the
// profile has that drive's link, and the other seven a faster one. It fails in three
// ways:
//
//   - Write bandwidth rises less with depth than the real one. The real figures are
//     single runs: one load differs by up to 60% between schedulers, and 16 jobs wrote
//     less than 8.
//   - A real NVMe drive takes commands from each CPU's queue in turn, and the model
//     from one queue in order. That is the likely reason why the profile's tail is 4
//     times too long beside 4 writers, and half the real one beside 16 and 32 large
//     readers.
//   - Small random writes cost little here, as in the table. The iocost-benchmarks
//     database has them at a seventh of the sequential bandwidth on the same model of
//     drive.
package drivefit
