// Package verify checks a trace in two independent ways: the scheduler's
// decisions against the golden model, and its account of each request against
// the block layer's. It knows no policy's rules.
//
// # Against the model
//
// The model gets the same inputs, works out group and class itself, and must make the
// same decision at every dispatch and every refusal, down to the time at which to ask
// again. Each later snapshot must equal its state. The opening snapshot is taken on
// trust, if it is a possible state, and names the revision of the rules. Without a
// spec, the model follows the settings that the disk ran with, and their changes.
//
// # Against the block layer
//
//   - Each request that ac takes in is one that the block layer inserted, with the same
//     extent and flags.
//   - It is dispatched once, issued with the extent that ac reported after merging, and
//     completed once. Requeues, errors and partial completions may come between.
//   - Nothing is issued behind ac's back, except what the core keeps for itself:
//     flushes, FUA and flush sequences, passthrough commands, multipath clones and
//     requeued requests.
//   - Requests that one thread dispatched in one batch reach each hardware queue in
//     that order. The core keeps no other.
//
// # Inconclusive traces
//
// There is no verdict if events were lost; the file is cut, corrupt or empty; ac
// dispatched nothing; another scheduler served part of the trace, unless that is
// allowed; the revision is unknown; or a request made no progress in the last 10 s. The
// kernel skips a probe that is already running on the same CPU, and does not say for
// which disk. Such a skip counts as a lost event unless every request is accounted for
// without it.
//
// The longest waits do not bear on the verdict: a deadline changes the order, and
// cannot make a device faster. The wait of a request that was queued before the trace
// began counts from the beginning.
//
// # Speed and tests
//
// On a virtual Turin-class core, "go test -run '^$' -bench File" verifies 7.9 million
// events a CPU second in 3.4 MiB of heap for a million requests, and 10.1 million in
// 3.6 MiB for ten million. scripts/record-test-trace.sh records another of the stored
// traces that the tests verify.
package verify
