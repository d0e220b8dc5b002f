package model

import (
	"cmp"
	"math/bits"

	"ac-iosched/gen/spec"
)

const (
	never = ^Time(0)
	// turnSectors is how much a bulk flow may send before the next has its turn.
	turnSectors = 256
	// Light writes have a lane of their own, after those that are named by their tier.
	lightWrites = tiers
	lanes       = tiers + 1
)

// adaptive is the policy of docs/adaptive-rules.md. It lets light requests go at
// once, and holds bulk ones back as far as its pacer says.
type adaptive struct {
	sched *Scheduler

	flows flowTable
	// Bulk has no lane here: each flow has its own.
	lanes           [lanes]fifo // byClass
	bulkFlows       uint64      // the slots that have bulk requests waiting
	waiting, flying [tiers]int
	writeback       int // paced async writes that wait or are in flight

	sinceCheck                    uint64
	readsInARow, lightReadsInARow uint64
	turn                          uint64 // the slot that is served next
	turnSize                      uint64 // what it has sent in this turn
	sampled                       uint64 // the slot whose request was watched last
	released                      uint64 // dispatches that no hold applies to
	passed                        [tiers]uint64
	activeUntil                   [tiers]Time
	work                          [spec.MaxChannels]groupWork
	pacer                         pacer
	shares                        shares
	lease                         lease
}

func (a *adaptive) flowOf(r *request) *flow { return &a.flows.slots[bookingOf(r).slot()] }

func (a *adaptive) laneOf(r *request) *fifo {
	switch t := bookingOf(r).tier(); {
	case t == tierLight && r.class.IsWrite():
		return &a.lanes[lightWrites]
	case t != tierBulk:
		return &a.lanes[t]
	case r.class.IsWrite():
		return &a.flowOf(r).lanes[1]
	default:
		return &a.flowOf(r).lanes[0]
	}
}

func (a *adaptive) enqueue(r *request) {
	slot := a.flows.slotOf(r.Flow)
	f := &a.flows.slots[slot]
	waitedFor := f.outstanding < shallowDepth || r.class == SyncWrite && a.writeback > 0
	free := r.Sectors <= smallSectors && waitedFor
	a.flows.arrive(f, sizeOf(r), free)
	if f.deep -= min(f.deep, 1); !free {
		f.deep = deepMemory
	}
	a.noteManner(f, r)

	t := tierLight
	switch heavy := a.flows.heavy(f); {
	case r.Priority == Realtime:
		t = tierRealtime
	case r.Flags&awaited != 0:
	case r.Priority == Idle && heavy:
		t = tierIdle
	case r.Priority == Idle || heavy && !a.bystander(f, r):
		t = tierBulk
	}
	b := newBooking(slot, t)
	if a.shares.notice(a.sched.now, r.Owner) {
		b = a.shares.book(a.sched.now, r, b, f.deep > 0 && f.outstanding > 0)
		// Those who were shielded have turned out greedy. The pace has no room for them.
		if a.pacer.shielding != 0 && b.tier() == tierBulk && a.shares.contested() && (b&demoted != 0 || uint64(slot) == a.sampled) {
			a.pacer.until = 0
		}
	}
	if b.tier() >= tierBulk && a.bulkWaiting() == 0 {
		a.pacer.bulkArrives(a.sched.now, a.bulkFlying() == 0)
	}
	r.charge = uint32(b)
	a.link(r)
}

// bystander reports whether a request need not wait for a pause, or for the pace of
// other kinds. It cannot build a backlog: only a write stays in the drive once it has ended.
func (a *adaptive) bystander(f *flow, r *request) bool {
	kind, p, now := kindOf(r), &a.pacer, a.sched.now
	return p.pacing(now) && (now < p.resumed || p.known>>kind&1 == 0) &&
		f.outstanding < shallowDepth && kind != smallWrite && kind != largeWrite
}

func (a *adaptive) bulkWaiting() int { return a.waiting[tierBulk] + a.waiting[tierIdle] }
func (a *adaptive) bulkFlying() int  { return a.flying[tierBulk] + a.flying[tierIdle] }

func (a *adaptive) link(r *request) {
	b := bookingOf(r)
	a.laneOf(r).push(byClass, r)
	a.countOutstanding(r, +1)
	a.shares.count(r, true, +1)
	a.waiting[b.tier()]++
	if b.tier() == tierBulk {
		a.bulkFlows |= 1 << b.slot()
	}
}

func (a *adaptive) countOutstanding(r *request, sign int) {
	a.flowOf(r).outstanding += sign
	if r.class == AsyncWrite && bookingOf(r).tier() >= tierBulk {
		a.writeback += sign
	}
}

func (a *adaptive) grown(r *request, sectors uint32) {
	if sectors > 0 {
		a.flows.arrive(a.flowOf(r), uint64(min(sectors, maxSize)), false)
	}
}

func (a *adaptive) remove(r *request) {
	b, f := bookingOf(r), a.flowOf(r)
	a.laneOf(r).remove(byClass, r)
	a.countOutstanding(r, -1)
	a.shares.count(r, true, -1)
	a.waiting[b.tier()]--
	if f.lanes[0].len+f.lanes[1].len == 0 {
		a.bulkFlows &^= 1 << b.slot()
	}
}

func (a *adaptive) release() {
	a.released, a.pacer.until, a.lease.granted = uint64(a.sched.waiting.len), 0, unsettled
}

func (a *adaptive) dispatch(now Time, d *Decision) *request {
	a.shares.review(now)
	if a.sinceCheck >= uint64(a.sched.spec.Batch) {
		a.sinceCheck = 0
		if r := a.mostUrgent(); r.deadline <= now {
			d.Rule = RuleDeadline
			return a.take(now, r)
		}
	}
	r, wake := a.choose(now, d)
	if r == nil {
		if r = a.mostUrgent(); r.deadline > now {
			d.Wake = min(wake, r.deadline)
			return nil
		}
		d.Rule = RuleDeadline
	}
	return a.take(now, r)
}

// mostUrgent returns the head of a lane that has the earliest deadline.
func (a *adaptive) mostUrgent() (urgent *request) {
	consider := func(lanes []fifo) {
		for i := range lanes {
			if r := lanes[i].head; r != nil && (urgent == nil || r.deadline < urgent.deadline) {
				urgent = r
			}
		}
	}
	consider(a.lanes[:])
	for rest := a.bulkFlows; rest != 0; rest &= rest - 1 {
		consider(a.flows.slots[bits.TrailingZeros64(rest)].lanes[:])
	}
	return urgent
}

var tierRules = [tiers]Rule{RuleRealtime, RuleLight, RuleBulk, RuleIdleClass}

// choose returns the offer of the first tier that is not held, or of a later
// one that has been passed over often enough. Else it says when a hold ends.
func (a *adaptive) choose(now Time, d *Decision) (chosen *request, wake Time) {
	wake = never
	for t := range tier(tiers) {
		if a.waiting[t] == 0 || chosen != nil && a.passed[t] < uint64(a.sched.spec.Batch) {
			continue
		}
		lane, starved := a.nextLane(t)
		r := a.candidate(now, lane)
		if until, rule := a.heldUntil(now, r); until > now {
			if wake = min(wake, until); chosen == nil {
				d.Rule = rule
			}
			continue
		}
		chosen, d.Rule, d.Starved = r, tierRules[t], starved
		if t == tierBulk && a.shares.contested() {
			d.Rule = RuleShare
		}
		if r != lane.head {
			d.Rule = RuleLeastLoaded
		}
	}
	return chosen, wake
}

// nextLane returns the lane that a tier serves next, and whether it is one of
// writes that goes ahead of reads.
func (a *adaptive) nextLane(t tier) (lane *fifo, starved bool) {
	readRun := uint64(a.sched.spec.WritesStarved)
	switch t {
	case tierLight:
		return readsOrWrites(&a.lanes[t], &a.lanes[lightWrites], a.lightReadsInARow >= readRun)
	case tierBulk:
	default:
		return &a.lanes[t], false
	}
	if a.pacer.shielding != 0 {
		readRun = min(readRun, 1) // an even mix keeps the backlog even
	}
	if a.shares.contested() {
		return a.fairestLane(a.readsInARow >= readRun)
	}
	ahead := bits.TrailingZeros64(bits.RotateLeft64(a.bulkFlows, -int(a.turn%flowSlots)))
	f := &a.flows.slots[(a.turn+uint64(ahead))%flowSlots]
	return readsOrWrites(&f.lanes[0], &f.lanes[1], a.readsInARow >= readRun)
}

// fairestLane returns the most urgent lane of the owner that is furthest behind.
func (a *adaptive) fairestLane(runIsOver bool) (fairest *fifo, starved bool) {
	for rest := a.bulkFlows; rest != 0; rest &= rest - 1 {
		f := &a.flows.slots[bits.TrailingZeros64(rest)]
		lane, ahead := readsOrWrites(&f.lanes[0], &f.lanes[1], runIsOver)
		if fairest == nil || cmp.Or(cmp.Compare(a.shares.vtimeOf(lane.head), a.shares.vtimeOf(fairest.head)),
			cmp.Compare(lane.head.deadline, fairest.head.deadline)) < 0 {
			fairest, starved = lane, ahead
		}
	}
	return fairest, starved
}

func readsOrWrites(reads, writes *fifo, runIsOver bool) (lane *fifo, starved bool) {
	if reads.len == 0 || writes.len > 0 && runIsOver {
		return writes, reads.len > 0
	}
	return reads, false
}

func (a *adaptive) heldUntil(now Time, r *request) (Time, Rule) {
	t := bookingOf(r).tier()
	switch {
	case t < tierBulk || a.released > 0:
		return 0, ""
	case !a.pacer.pacing(now) && a.shares.holds(r):
		return now + grace, RuleHoldShare
	case a.sched.spec.ReadBias == 0:
		return 0, ""
	}
	if until := a.yieldsUntil(t); until > now {
		return until, RuleHoldYield
	}
	return a.pacer.release(now, kindOf(r), a.work[r.group].busyUntil), RuleHoldPace
}

// yieldsUntil returns how long a bulk tier must leave the drive to a higher class.
func (a *adaptive) yieldsUntil(t tier) (until Time) {
	allowed, lastHigher := a.sched.spec.Channels, tierRealtime
	if t == tierIdle {
		allowed, lastHigher = 1, tierBulk
	}
	if a.flying[t] < allowed {
		return 0
	}
	for higher := range lastHigher + 1 {
		if a.waiting[higher]+a.flying[higher] > 0 {
			return never
		}
		until = max(until, a.activeUntil[higher])
	}
	return until
}

func (a *adaptive) take(now Time, r *request) *request {
	b := bookingOf(r)
	a.remove(r)
	a.count(r, +1)
	a.shares.charge(r)
	a.sinceCheck++
	a.released -= min(a.released, 1)
	for t := range tier(tiers) {
		if a.passed[t]++; t == b.tier() || a.waiting[t] == 0 {
			a.passed[t] = 0
		}
	}
	if b.tier() == tierBulk {
		a.useTurn(r)
	} else if b.tier() == tierLight {
		a.lightReadsInARow = readsAfter(a.lightReadsInARow, r)
	}
	if b.tier() >= tierBulk {
		a.occupyGroups(now, r, a.pacer.send(now, kindOf(r), sizeOf(r), a.sched.geometry.Groups() > 1))
	} else if a.watched(r) {
		a.pacer.notice(now, 0)
	}
	a.offerLease(now)
	return r
}

func (a *adaptive) useTurn(r *request) {
	if slot := uint64(bookingOf(r).slot()); a.turn != slot {
		a.turn, a.turnSize = slot, 0
	}
	if a.turnSize += sizeOf(r); a.turnSize >= turnSectors {
		a.turn, a.turnSize = (a.turn+1)%flowSlots, 0
	}
	a.readsInARow = readsAfter(a.readsInARow, r)
}

func readsAfter(run uint64, r *request) uint64 {
	if r.class.IsWrite() {
		return 0
	}
	return run + 1
}

// watched reports whether a light request's delay is someone's wait.
func (a *adaptive) watched(r *request) bool {
	return r.class != AsyncWrite && r.Flags&FlagNoData == 0 && !a.flows.heavy(a.flowOf(r)) &&
		!a.shares.greedy(r, a.flowOf(r).deep > 0)
}

// count adds a request to those in flight, or with a sign of -1 takes it off.
func (a *adaptive) count(r *request, sign int) {
	t := bookingOf(r).tier()
	a.flying[t] += sign
	a.countOutstanding(r, sign)
	a.countGroups(r, sign)
	a.shares.count(r, false, sign)
	if t >= tierBulk {
		a.pacer.flying[kindOf(r)] += sizeOf(r) * uint64(sign)
	}
}

func (a *adaptive) complete(now Time, r *request) {
	t, delay := bookingOf(r).tier(), since(r.dispatched, now)
	a.count(r, -1)
	a.activeUntil[t] = now + delay
	a.shares.complete(now, r, a.pacer.pacing(now))
	switch {
	case t >= tierBulk:
		a.served(now, r)
	case a.watched(r):
		s := readSensor
		if r.class.IsWrite() {
			s = writeSensor
		}
		a.sampled = uint64(bookingOf(r).slot())
		a.pacer.watch(now, delay, s)
	}
}

func (a *adaptive) served(now Time, r *request) {
	bias := a.sched.spec.ReadBias
	// Bulk work is light at first, and must not be shielded from itself.
	if a.flows.heavy(&a.flows.slots[a.sampled%flowSlots]) {
		bias = 0
	}
	a.pacer.served(now, kindOf(r), sizeOf(r), bias)
}

func (a *adaptive) forget(_ Time, r *request) { a.count(r, -1) }

func (a *adaptive) flushed(now, took Time) {
	if a.lease.granted == deepBulk {
		a.lease.granted = unsettled
	}
	a.pacer.watch(now, took, flushSensor)
}
