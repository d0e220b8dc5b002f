// Package bench compares I/O schedulers under fio, on emulated SSDs in a guest
// or on a real disk.
//
// # Workloads
//
// Package workload defines them. Unless one says otherwise, its I/O is direct and goes
// to the raw disk. The everyday reader makes up to 1,000 reads in the measured time, at
// Poisson-spaced moments and at most four at once. dm-crypt has the null cipher, since
// an emulated CPU encrypts more slowly than the drive writes. On a file system,
// writeback and wbt are as the kernel sets them in a guest of 1 GiB.
//
// # What is counted
//
// Bandwidth counts the requests submitted while measuring, since fio's own figure
// includes completions left over from the warm-up. On a file system it counts what
// reaches the disk, and in reads-vs-trim the bytes discarded. Latency runs from fio's
// submission to its seeing the completion, so it includes the wait for a tag. A light
// job that is served slowly falls behind its rate, and that lag is not counted. Where
// no job is latency-bound, the figures are the reads' p99 and the total bandwidth. A
// summary's worst cell has the least product of the two ratios.
//
// fio reaps its last queueful at once, which lengthens those requests' latencies. So
// "~" marks a p99 of fewer than 100 queuefuls, or requests of a light job, and a p99.9
// of fewer than 1,000. It may be too high, and --runtime buys more samples. In
// appends-vs-copy one stall decides the p99, so only a large difference counts.
//
// # Time
//
// The guest has one CPU in counted time. For the flash to be the bottleneck, the drive
// is slowed: by its profile's time_scale for a synthetic workload, and for an everyday
// one only as far as it takes to leave the CPU about three quarters idle. The
// workloads' rates and times, wbt's target and every scheduler's time-valued tunables
// are scaled alike, and results are converted back. Times that are compiled in, such as
// kyber's 100 ms period, cannot be scaled. Each cell gets a new disk and the same
// random seeds.
//
// A synthetic cell is measured for the time in which a FIFO serves 6,000 requests, or
// 1,200 if they are large or all alike at depth 1. Above depth 1 that is extended to
// 1,200 of the rarest kind, and sync-writeback ends after 256 MiB. It warms up for at
// least 600 requests. Above depth 1 kyber gets four of its periods, or 4.5 s beside a
// light reader, and with two jobs adaptive gets 7,000 writes.
//
// Tails repeat less well than means, because a cell's start shifts against the kernel's
// tick with what ran before it. Of 90 synthetic cells measured both in the whole matrix
// and in a smaller selection, 89 agreed within 1% in bandwidth, 87 in mean latency and
// 61 in p99.
//
// # Schedulers
//
//   - ac-default and ac-one-group are two names for the default spec, and ac-spec is
//     the spec given with --spec.
//   - ac-paper and ac-adaptive have the drive's true geometry, or on a real disk their
//     default specs. On an aged drive ac-paper assumes eight ranges.
//   - ac-wrong-geometry is adaptive told of eight linear ranges, or of eight 16 KiB
//     stripes where the drive is linear. It runs only when named.
//   - kyber-reads has a read target of 200 µs and a write target of 1 s.
//   - kyber-tuned and io.cost (over none) run only everyday workloads, in guests.
//
// If no setting of a tuned peer keeps 90% of none's bandwidth, the fastest wins. kyber
// tries read and write targets of 2 ms and 10 ms, 200 µs and 1 s, and 10 ms and 1 s.
// For io.cost, fio first measures the six figures of the cost model. The sweep then
// tries fixed rates of 97, 94, 91 and 88% of that model, and two rates that move
// between 25 and 200% to keep the reads' p95 under the time of 4 or 16 large writes. If
// 97% keeps too little bandwidth, it also tries 101, 105, 109 and 113%. The two jobs
// are in cgroups of equal weight. Each drive keeps one setting for all workloads, so
// another could do better in some. On the NVMe drives, io.cost lets the writer exceed a
// fixed rate.
//
// # Targets
//
// The everyday targets are for the default spec. Those that ask for a lower p99, and
// the one against io.cost, hold where the p99 under none is at least 20 times the job's
// simulated p99 on an idle drive. On every everyday workload, ac may give up 3% of the
// bandwidth, or 15% if the p99 falls 1.5 times. The other targets are for ac-adaptive
// on the synthetic workloads. --targets exits with 1 on a miss, and with 3 if there is
// nothing to compare. Beside the causes in docs/benchmarks.md, misses have these:
//
//   - On emmc, the reads that get through take time from the bulk work, and on a file
//     system wbt already keeps the queue short.
//   - On nvme-striped and nvme-aged, a read that meets a program, collection or an
//     erase waits for it: 0.29 ms on the first and about 2 ms on the second.
//   - On the MX100, random writes crowd some dies by chance. The loop aims at the mean
//     delay, which leaves that tail. kyber does better only by giving up far more than
//     a tenth of the writes.
//   - In sync-writeback a write feels nothing until the buffer is full, so the loop
//     learns late. bfq idles for the sync writer, and in so short a cell can stop
//     writeback.
//   - In seq-write-qd128, bfq's merging moves bytes into a short cell, which puts it up
//     to 3% above the flash's limit.
//
// # The paper's claims
//
// Up to the device's depth each request is the only candidate, so ac-paper issues
// exactly what none does. Beyond it, the policy takes turns among groups without
// knowing which channels are busy, and keeping to one group for writes crowds one
// channel. At 90:10 none already fills the MX100's link, so no order can add bandwidth.
// At a fixed depth, mean latency is the depth over the request rate, and a scheduler
// can only move it between reads and writes. bfq also gives away far less on one busy
// queue than the paper reports for CFQ.
//
// # A real disk
//
// In each round every workload runs under each scheduler, with another going first. A
// figure is the median of the rounds, and its spread is their range as a share of that.
// A ratio counts only if it still holds when widened by the spreads of both sides. ac
// helps if some workload's p99 is 1.5 times lower than the best default's at 85% of
// none's bandwidth, and none is harmed: left with under 85% of none's bandwidth, or
// 1.25 times its p99.
//
// The scratch file has no name, and commits get a second one of 16 MiB. Workloads that
// set up a file system, dm-crypt, a loop device or the drive's depth run only in
// guests, and reads-vs-trim needs --destroy-data. A module that bench inserted is
// removed again. On a disk that already runs ac, its settings are measured as ac-spec.
//
// # Saved results
//
// --json and --save write a [Report], with "summary" and, for a real disk, "verdict"
// added by --json. Results are merged cell by cell. Those of another kernel or fio
// release are refused, so delete the file first. "make bench-docs" only rewrites the
// tables of docs/benchmarks.md.
package bench
