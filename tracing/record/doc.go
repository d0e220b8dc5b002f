// Package record traces one disk with eBPF: the block layer's tracepoints under
// any scheduler, and the scheduler's own under ac.
//
// It takes the block layer's insert, merge, issue, requeue and complete tracepoints for
// one disk and, if the module is loaded, ac_event: every input and output of the
// policy, numbered, with the clock that the policy saw. The module cannot be removed
// meanwhile.
//
//   - The disk may be busy. Under ac, recording opens and closes with a snapshot of the
//     scheduler's whole state, and at the end waits up to 10 s for the requests in
//     flight.
//   - A command starts once the probes are attached. If it fails, the trace is kept and
//     actool exits with 1. With --json its output goes to standard error.
//   - Ctrl-C leaves a whole file. Killed or out of space, actool leaves no file, and an
//     earlier one of that name untouched.
//   - Events wait in a ring of --buffer bytes, 64 bytes each and six to a request. If
//     it overflows, the loss is counted.
//
// # Cost
//
// "go test -run '^$' -bench Overhead" counts the whole guest's instructions for one 4
// KiB read on null_blk, in counted time on Linux 6.12, with fio at depth 32:
//
//	              not traced   actool trace      actool verify
//	ac, adaptive  10,100       12,617 (+24.9%)   16,434 (+63%)
//	none           8,417        9,317 (+10.7%)
//
// A module with its events compiled out also takes 10,100, so a tracepoint that is off
// costs less than this method can see, which is about 17 instructions.
package record
