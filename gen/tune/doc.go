// Package tune searches, in simulation, for the spec that serves a workload on
// a drive best, and checks the winner on requests that the search did not see.
//
// # The drive
//
// A drive made from a probe has the disk's size, queue depth, geometry and time for a
// batch of random reads. The probe does not time writes, so the program time and the
// write buffer are those of mx100-striped (up to queue depth 64) or nvme-striped, with
// times scaled like the reads.
//
// # The workload
//
// A trace is played in a closed loop at depth 64, since a scheduler matters when the
// drive is busy. Beyond 393,216 requests, evenly spaced windows of 4,096 stand for it.
// A trace does not say which task made a request, so adaptive sorts its requests into
// flows by class and size.
//
// # The goal
//
// A goal gives a score, in ratios to the default spec, and limits on what may be given
// up:
//
//   - read-p99 scores 1 / read p99, and each direction must keep 90% of its bandwidth.
//   - bandwidth has the same limit, and the read p99 may double.
//   - balanced scores bandwidth / (read p99^0.25 × write p99^0.1). Each direction must
//     keep 95%, and the read p99 may rise 1.1 times.
//
// # The search
//
// It changes one key at a time, twice over, under both policies: mapping, read_bias,
// channels, stripe, writes_starved, batch and the four deadlines, which it only
// shortens. A change stays only if it adds 1% to the score, and a twentieth of the gain
// so far. The same inputs and seed give the same spec on any number of cores.
//
// # The check
//
// The search sees a third of a trace. The rest makes six parts, on each of which the
// winner and the default are run, and a named workload gets six new seeds. The first
// fifth of every run is warm-up. The winner is written only if it stays within the
// goal's limits, scores at least 1.02, and the 95% interval of its score lies above 1.
// Otherwise, and for a trace of under 4,000 requests, the default is kept, and actool
// still exits with 0. The interval covers the workload's variation, not the difference
// between the simulated drive and a real one.
//
// "actool tune --json" gives spec, kept_default, reason, geometry_note, sources,
// candidates, the figures of default and tuned, score with score_low and score_high,
// drive, goal, seed, profile and workload.
package tune
