package rev1

import "ac-iosched/gen/spec"

const (
	// maxCost bounds the sectors that count.
	maxCost = 1 << 16
	// writeWeight is about how much longer flash takes to program than to read.
	writeWeight = 4
	// lagPerBacklog is how far writes must be behind their schedule, for each
	// nanosecond of work in flight, before a busy group is given more.
	lagPerBacklog = 8
	// unitShift gives a unit, which is a time per cost, its fractional bits.
	unitShift = 10

	never = ^Time(0)
)

func costOf(r *Request) uint32 {
	if r.NoData {
		return 1
	}
	return min(max(r.Sectors, 1), maxCost)
}

func timeFor(cost, unit uint64) Time { return Time(cost * unit >> unitShift) }

// span is the run of groups over which a request's charge is shared.
type span struct {
	first, count, groups int
	share                uint64
}

func (a *Adaptive) groups() int {
	if a.spec.Mapping == spec.None {
		return 1
	}
	return a.spec.Channels
}

func (a *Adaptive) spanOf(r *Request) span {
	charge := uint64(r.Charge)
	s := span{first: r.Group, count: 1, groups: a.groups(), share: charge}
	if a.spec.Mapping == spec.Striped {
		stripe := uint64(a.spec.Stripe / spec.SectorSize)
		stripes := (r.Sector%stripe + charge + stripe - 1) / stripe
		s.count = int(min(stripes, uint64(s.groups)))
		s.share = charge / uint64(s.count)
	}
	return s
}

func (s span) group(i int) int { return (s.first + i) % s.groups }

// groupWork is what one group is thought to have in hand.
type groupWork struct {
	reads, writes uint64 // cost in flight
	// busyUntil is when the flash should be done with the writes sent so
	// far. A drive with a write buffer completes them long before that.
	busyUntil Time
}

func (w *groupWork) inFlight() uint64 { return w.reads + writeWeight*w.writes }

// backlog returns how long the group's writes should still take.
func (w *groupWork) backlog(now Time, unit uint64) uint64 {
	return uint64(max(timeFor(w.writes, unit), since(now, w.busyUntil)))
}

// lagNeeded returns how long after it is due a write may go to this group.
func (w *groupWork) lagNeeded(due Time, unit uint64) Time {
	buffered := since(due, w.busyUntil)
	return max(lagPerBacklog*timeFor(w.writes, unit), buffered-buffered/lagPerBacklog)
}

// since returns the time from start to end, or 0 if end is earlier.
func since(start, end Time) Time { return max(start, end) - start }
