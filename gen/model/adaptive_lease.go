package model

import "time"

const (
	calmRequests = 64
	leaseTerm    = Time(time.Second)
	deepMemory   = 2 * shallowDepth
)

// The manners of a request.
const (
	unsettled = iota
	shallow
	deepLight
	deepBulk
)

// lease lets requests pass the policy by while all are alike.
type lease struct {
	granted uint64 // the manner that may pass
	ends    Time
	// So many of the latest requests had this owner and this manner.
	owner, manner, calm uint64
}

func (t *flowTable) manner(f *flow) uint64 {
	switch heavy := t.heavy(f); {
	case heavy && f.deep > 0:
		return deepBulk
	case heavy:
		return unsettled
	case f.deep > 0:
		return deepLight
	default:
		return shallow
	}
}

func (a *adaptive) noteManner(f *flow, r *request) {
	l, manner := &a.lease, a.flows.manner(f)
	if r.Priority != BestEffort || manner != shallow && r.Flags&awaited != 0 {
		manner = unsettled
	}
	if manner != l.manner || uint64(r.Owner) != l.owner {
		l.manner, l.owner, l.calm = manner, uint64(r.Owner), 0
	} else if l.granted != unsettled {
		l.calm = calmRequests / 2
	}
	l.calm++
}

// offerLease follows the choice of a request, which still counts as waiting.
func (a *adaptive) offerLease(now Time) {
	l := &a.lease
	undisturbed := a.flying[tierBulk] == 0
	if l.manner == deepBulk {
		undisturbed = now >= a.pacer.until
	}
	if l.calm >= calmRequests && a.sched.waiting.len == 1 && undisturbed && a.sched.geometry.Groups() == 1 &&
		now >= a.shares.until && !a.pacer.pacing(now) && a.flying[tierIdle]+a.flying[tierRealtime] == 0 {
		l.granted, l.ends = l.manner, now+leaseTerm
	}
}

func (s *Scheduler) endLease() {
	if a, ok := s.policy.(*adaptive); ok {
		a.lease.granted = unsettled
	}
}

// Leased reports whether requests are offered to the fast path.
func (s *Scheduler) Leased() bool {
	a, ok := s.policy.(*adaptive)
	return ok && a.lease.granted != unsettled
}

// Passes reports whether a request may go to the drive without being inserted, and
// if so whether it is bulk. The run counts the small requests of its flow that found
// under four outstanding, back from this one.
func (s *Scheduler) Passes(now Time, r Request, run int) (passes, bulk bool) {
	a, ok := s.policy.(*adaptive)
	if !ok {
		return false, false
	}
	switch l := &a.lease; {
	case l.granted == unsettled || now >= l.ends || uint64(r.Owner) != l.owner || r.Priority != BestEffort:
		return false, false
	case l.granted == shallow:
		return run > 0, false
	default:
		slot, found := a.flows.find(r.Flow)
		passes = found && a.flows.manner(&a.flows.slots[slot]) == l.granted && run < deepMemory && r.Flags&awaited == 0
		return passes, passes && l.granted == deepBulk
	}
}

// Drained reports that a bulk request which passed has been served.
func (s *Scheduler) Drained(now Time, sectors uint32, flags Flags) {
	s.now = now
	if a, ok := s.policy.(*adaptive); ok {
		a.served(now, &request{Request: Request{Sectors: sectors, Flags: flags}, class: s.classOf(flags)})
	}
}
