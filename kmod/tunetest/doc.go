// Package tunetest holds the guest tests that check the simulator and the tuner
// against the real module on the emulated SSD.
//
// # What is simulated
//
// The simulator has one hardware queue, with its device tags and scheduler tags and the
// module's limits on them; the one request that blk-mq dispatches to a full device;
// back merges of waiting requests; the policy's timer; and splitting at 512 KiB, so
// results can count more requests than the trace has. Latency includes the wait for a
// tag. The host takes no time, and there are no front merges or page cache. Flushes and
// discards come only from named workloads. Addresses past the drive's capacity wrap
// round.
//
// By default "actool sim" keeps a trace's times, which shows latency at the recorded
// load. If the drive cannot keep up, latency then grows for as long as the trace lasts.
// --depth closes the loop, which shows what the drive can do. Its --json gives profile,
// workload and results. Each result has scheduler, elapsed_ns, the drive's counters
// under device, and read, write and, where they apply, latency_bound and bulk. Those
// have requests, bytes, bytes_per_s, mean_ns, p99_ns, p999_ns and max_ns.
//
// # Accuracy
//
// "go test -v" measures these under Linux 6.12 in counted time:
//
//   - Over ten combinations of profile, workload and scheduler, simulated bandwidth is
//     from 2.0% below to 3.2% above fio's. The test allows 10%. Latencies are not
//     compared.
//   - On a drive that actool is told nothing of (6 dies, 32 KiB stripe, queue depth 16,
//     10% noise), tune finds the geometry and predicts 14% more bandwidth than the
//     default spec's for a 90:10 mix. In two runs fio measured 12% and 15%. The probed
//     drive's absolute bandwidth was 11% and 22% too low, so with --device read the
//     ratios rather than the figures.
//
// # Speed
//
// By /usr/bin/time on a virtual AMD EPYC (Turin) core, on Alibaba CSV files of random 4
// KiB requests, 90:10, on mx100-striped:
//
//	                         1 million requests   10 million
//	GOMAXPROCS=1 actool sim  0.9 s, 41 MiB        7.6 s, 42 MiB
//	actool tune TRACE        2.0 s, 72 MiB        4.4 s, 69 MiB
//
// The model alone makes 14 million decisions a CPU second under paper and 9 million
// under adaptive, with no allocation ("go test -bench Decision ./gen/model").
package tunetest
