package model

import "ac-iosched/gen/spec"

// policy chooses among the waiting requests that were not inserted at the head.
// It reads its settings, and the requests in flight, from its Scheduler.
type policy interface {
	// enqueue takes a request whose place is filled in. It may use the
	// request's byClass and byGroup links until the request leaves.
	enqueue(r *request)
	// grown says that a merge has added so many sectors to a waiting request.
	grown(r *request, sectors uint32)
	// remove gives up a place in a merge.
	remove(r *request)
	// dispatch is called only while the policy holds a request. It takes one
	// out and sets its charge, or returns nil and sets d.Wake. Either way it
	// sets d.Rule.
	dispatch(now Time, d *Decision) *request
	// complete and forget end the flight of a request whose charge is not 0.
	// Nothing is learnt from one that is forgotten.
	complete(now Time, r *request)
	forget(now Time, r *request)
	flushed(now, took Time)
	// release lets all that waits now go without a hold.
	release()

	// state lists the policy's variables in the order of a snapshot.
	state() []variable
	// restore is called on a new policy, which takes over the Scheduler's
	// requests. The variables match those of state in all but their values.
	restore(state []variable) error
}

// variable is one STATE record of a snapshot.
type variable struct {
	number  uint32
	element uint8
	value   uint64
}

func newPolicy(s *Scheduler) policy {
	switch {
	case s.spec.Policy == spec.Paper:
		return &paper{sched: s}
	case s.revision == firstRevision:
		return newFirstAdaptive(s)
	default:
		return &adaptive{sched: s}
	}
}
