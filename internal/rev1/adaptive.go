package rev1

import "ac-iosched/gen/spec"

// byRank lists the priorities from the highest down.
var byRank = [priorities]uint8{realtime, bestEffort, idle}

// lane holds the waiting requests of one priority and class.
type lane struct {
	all     fifo // byLane
	groups  [spec.MaxChannels]fifo
	holding groupSet
}

// Adaptive sends each request to the group with the least work, and holds
// writes back as far as its pacer says.
type Adaptive struct {
	spec *spec.Spec

	lanes         [priorities][classes]lane
	waiting       [priorities]int
	flying        [priorities]int
	waitingWrites int
	flyingWrites  int

	sinceCheck  uint64
	readsInARow uint64
	writeEnd    [classes]uint64
	activeUntil [priorities]Time
	work        [spec.MaxChannels]groupWork
	pacer       pacer
}

// New returns a policy that follows the changes of s, apart from its geometry.
func New(s *spec.Spec) *Adaptive { return &Adaptive{spec: s} }

// Enqueue takes a request whose place is filled in.
func (a *Adaptive) Enqueue(r *Request) {
	l := &a.lanes[r.Priority][r.Class]
	l.all.push(byLane, r)
	l.groups[r.Group].push(byGroup, r)
	l.holding |= only(r.Group)
	a.waiting[r.Priority]++
	if isWrite(r.Class) {
		a.waitingWrites++
	}
}

// Remove gives up a waiting request's place.
func (a *Adaptive) Remove(r *Request) {
	l := &a.lanes[r.Priority][r.Class]
	l.all.remove(byLane, r)
	l.groups[r.Group].remove(byGroup, r)
	if l.groups[r.Group].len == 0 {
		l.holding &^= only(r.Group)
	}
	a.waiting[r.Priority]--
	if isWrite(r.Class) {
		a.waitingWrites--
	}
}

// Dispatch takes a request and sets its charge, or returns nil and sets d.Wake.
func (a *Adaptive) Dispatch(now Time, d *Decision) *Request {
	if a.waitingWrites > 0 && a.pacer.shield != shieldNothing {
		a.pacer.limitLag(now)
	}
	if a.sinceCheck >= uint64(a.spec.Batch) {
		a.sinceCheck = 0
		if r := a.mostUrgent(); r.Deadline <= now {
			d.Rule = ruleDeadline
			return a.take(now, r)
		}
	}

	wake := never
	r := a.choose(now, d, &wake)
	if r == nil {
		if r = a.mostUrgent(); r.Deadline > now {
			d.Wake = min(wake, r.Deadline)
			return nil
		}
		d.Rule = ruleDeadline
	}
	return a.take(now, r)
}

// mostUrgent returns the head of a lane that has the earliest deadline.
func (a *Adaptive) mostUrgent() *Request {
	var urgent *Request
	for _, priority := range byRank {
		for class := range a.lanes[priority] {
			r := a.lanes[priority][class].all.head
			if r != nil && (urgent == nil || r.Deadline < urgent.Deadline) {
				urgent = r
			}
		}
	}
	return urgent
}

// choose returns the candidate of the first lane that is not held. Each hold
// that ends at a known time lowers wake to it.
func (a *Adaptive) choose(now Time, d *Decision, wake *Time) *Request {
	order := &readsFirst
	if a.readsInARow >= uint64(a.spec.WritesStarved) {
		order = &writesFirst
	}
	for rank, priority := range byRank {
		if a.waiting[priority] == 0 {
			continue
		}
		if until := a.yieldsUntil(rank); until > now {
			d.Rule, *wake = ruleHoldYield, min(*wake, until)
			continue
		}
		lanes := &a.lanes[priority]
		for _, class := range order {
			if lanes[class].all.len == 0 {
				continue
			}
			r, rule := a.candidate(now, &lanes[class])
			if release := a.release(now, r); release > now {
				d.Rule, *wake = ruleHoldPace, min(*wake, a.pacer.wakeFor(now, release))
				continue
			}
			readsWait := lanes[syncRead].all.len+lanes[asyncRead].all.len > 0
			d.Rule, d.Starved = rule, isWrite(class) && order == &writesFirst && readsWait
			return r
		}
	}
	return nil
}

// yieldsUntil returns how long the priority of this rank must leave the device
// to higher ones.
func (a *Adaptive) yieldsUntil(rank int) Time {
	allowed := a.spec.Channels
	if byRank[rank] == idle {
		allowed = 1
	}
	if a.flying[byRank[rank]] < allowed {
		return 0
	}
	var until Time
	for _, higher := range byRank[:rank] {
		if a.waiting[higher]+a.flying[higher] > 0 {
			return never
		}
		until = max(until, a.activeUntil[higher])
	}
	return until
}

// sequential reports whether r is a write that continues the last of its class.
func (a *Adaptive) sequential(r *Request) bool {
	return isWrite(r.Class) && r.Sector == a.writeEnd[r.Class]
}

func (a *Adaptive) candidate(now Time, l *lane) (*Request, string) {
	best := l.all.head
	write := isWrite(best.Class)
	if a.sequential(best) {
		return best, ruleSequential
	}
	unit := a.groupUnit()
	loadOf := func(r *Request) uint64 {
		if write {
			return a.work[r.Group].backlog(now, unit)
		}
		return a.work[r.Group].inFlight()
	}
	least := loadOf(best)
	if least == 0 {
		return best, ruleLeastLoaded
	}
	for rest := l.holding; rest != 0; rest &= rest - 1 {
		r := l.groups[rest.lowest()].head
		if load := loadOf(r); load < least || load == least && r.Deadline < best.Deadline {
			best, least = r, load
		}
	}
	return best, ruleLeastLoaded
}

// release returns the time from which the pacer lets a candidate go.
func (a *Adaptive) release(now Time, r *Request) Time {
	if !isWrite(r.Class) || !a.pacer.holds(now, r.Class) {
		return 0
	}
	if a.sequential(r) {
		return a.pacer.due
	}
	work := a.work[r.Group]
	if a.pacer.shield == shieldSyncWrites {
		// A sync write needs room in the buffer, not an idle die.
		work.busyUntil = 0
	}
	return a.pacer.due + min(a.pacer.roundTime, work.lagNeeded(a.pacer.due, a.groupUnit()))
}

// groupUnit is the time that one group takes over a unit of write cost. It errs
// on the short side, so that an estimated backlog drains.
func (a *Adaptive) groupUnit() uint64 {
	unit := max(a.pacer.assumedUnit(), 1<<unitShift) * uint64(a.groups())
	return unit - unit/16
}

func (a *Adaptive) take(now Time, r *Request) *Request {
	a.Remove(r)
	r.Charge, r.Dispatched = costOf(r), now
	a.sinceCheck++
	a.count(r, +1)
	a.pacer.notice(now, r)
	if !isWrite(r.Class) {
		a.readsInARow++
		return r
	}

	a.readsInARow = 0
	backlogMatters := a.groups() > 1 || a.pacer.shield != shieldNothing
	if backlogMatters && !a.sequential(r) {
		span := a.spanOf(r)
		for i := range span.count {
			w := &a.work[span.group(i)]
			w.busyUntil = min(max(w.busyUntil, now)+timeFor(span.share, a.groupUnit()), now+a.pacer.roundTime)
		}
	}
	a.writeEnd[r.Class] = r.Sector + uint64(r.Sectors)
	a.pacer.wrote(now, r.Charge, a.waitingWrites > 0, a.spec.ReadBias)
	return r
}

// count adds a request to those in flight, or with a sign of -1 takes it off.
func (a *Adaptive) count(r *Request, sign int) {
	a.flying[r.Priority] += sign
	if isWrite(r.Class) {
		a.flyingWrites += sign
	}
	span := a.spanOf(r)
	for i := range span.count {
		w := &a.work[span.group(i)]
		if isWrite(r.Class) {
			w.writes += span.share * uint64(sign)
		} else {
			w.reads += span.share * uint64(sign)
		}
	}
}

// Complete ends the flight of a request that the device has served.
func (a *Adaptive) Complete(now Time, r *Request) {
	latency := now - r.Dispatched
	a.count(r, -1)
	a.activeUntil[r.Priority] = now + latency
	if isWrite(r.Class) && a.pacer.unbuffered() {
		span := a.spanOf(r)
		for i := range span.count {
			a.work[span.group(i)].busyUntil = 0
		}
	}
	wasOpen := a.pacer.shield == shieldNothing
	a.pacer.completed(now, r, a.waitingWrites+a.flyingWrites == 0, a.spec.ReadBias)
	if wasOpen && a.pacer.shield != shieldNothing {
		// Pacing starts with a pause, which empties every group.
		for g := range a.work {
			a.work[g].busyUntil = 0
		}
	}
}

// Requeue ends the flight of a request that the driver handed back.
func (a *Adaptive) Requeue(r *Request) { a.count(r, -1) }
