package model

import "ac-iosched/gen/spec"

const (
	// writeWeight is about how much longer flash takes to program than to read.
	writeWeight = 4
	// lookAhead is how many requests of a lane compete for the least loaded group.
	lookAhead = 64
)

// groupWork is what one group is thought to have in hand.
type groupWork struct {
	// flying is the size of the requests in flight, with writes weighted.
	flying uint64
	// busyUntil is when the group should be done with the paced work sent so
	// far. A drive with a write buffer completes writes long before that.
	busyUntil Time
}

// spanOf returns over how many groups, from its own on, a request is spread.
func (g Geometry) spanOf(r *request) uint64 {
	if g.mapping != spec.Striped {
		return 1
	}
	return min((r.Sector%g.unit+sizeOf(r)+g.unit-1)/g.unit, g.groups)
}

func (a *adaptive) workOf(r *request, i uint64) *groupWork {
	return &a.work[(r.group+int(i))%a.sched.geometry.Groups()]
}

// countGroups adds a request to its groups, or with a sign of -1 takes it off.
func (a *adaptive) countGroups(r *request, sign int) {
	if a.sched.geometry.Groups() == 1 {
		return
	}
	span := a.sched.geometry.spanOf(r)
	share := sizeOf(r) / span
	if r.class.IsWrite() {
		share *= writeWeight
	}
	for i := range span {
		a.workOf(r, i).flying += share * uint64(sign)
	}
}

// occupyGroups notes that a paced request takes the whole drive so long.
func (a *adaptive) occupyGroups(now Time, r *request, cost Time) {
	groups := Time(a.sched.geometry.Groups())
	if groups == 1 || cost == 0 {
		return
	}
	span := a.sched.geometry.spanOf(r)
	// It errs on the short side, so that an estimated backlog drains.
	takes := (cost - cost/16) * groups / Time(span)
	for i := range span {
		w := a.workOf(r, i)
		w.busyUntil = min(max(w.busyUntil, now)+takes, now+lagPeriods*a.pacer.period())
	}
}

// candidate returns the oldest request of a lane among those whose group has the least work.
func (a *adaptive) candidate(now Time, lane *fifo) *request {
	best := lane.head
	if a.sched.geometry.Groups() == 1 {
		return best
	}
	for r, n := best, 0; r != nil && n < lookAhead; r, n = r.links[byClass].next, n+1 {
		w, least := &a.work[r.group], &a.work[best.group]
		busy, leastBusy := since(now, w.busyUntil), since(now, least.busyUntil)
		if busy < leastBusy || busy == leastBusy && w.flying < least.flying {
			best = r
		}
	}
	return best
}

// since returns the time from start to end, or 0 if end is earlier.
func since(start, end Time) Time { return max(start, end) - start }
