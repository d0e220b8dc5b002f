package model

import (
	"errors"
	"fmt"
	"slices"
)

// The variables of adaptive in a snapshot, after the two that it shares with paper.
const (
	varTurn = varReadsInARow + 1 + iota
	varReleased
	varPassed
	varActiveUntil
	varBusyUntil
	varTraffic
	varFlowName
	varFlowPaidAt
	varPacer
	varLease
	varShares
	varOwnerName
	varOwnerVtime
	varOwnerLightVtime
	varOwnerGreedyUntil
	varOwnerStreak
)

// word is a variable of a snapshot, and where the policy keeps it.
type word struct {
	number  uint32
	element int
	at      *uint64
}

// pair is two numbers that make one word of a snapshot.
type pair struct {
	word      uint64
	low, high *uint32
}

func (a *adaptive) pairs() (flows, owners []pair) {
	pack := func(low, high *uint32) pair { return pair{uint64(*high)<<32 | uint64(*low), low, high} }
	for slot := range a.flows.slots {
		flows = append(flows, pack(&a.flows.slots[slot].name, &a.flows.slots[slot].deep))
	}
	for slot := range a.shares.slots {
		owners = append(owners, pack(&a.shares.slots[slot].name, &a.shares.slots[slot].share))
	}
	return flows, owners
}

func timeWord(t *Time) *uint64 { return (*uint64)(t) }

func (r *round) words() []*uint64 {
	words := []*uint64{timeWord(&r.start), timeWord(&r.idle), &r.requests}
	for kind := range r.work {
		words = append(words, &r.work[kind])
	}
	return append(words, &r.samples, timeWord(&r.sum), timeWord(&r.peak))
}

func (p *pacer) words() []*uint64 {
	words := []*uint64{timeWord(&p.until), timeWord(&p.lastServed), &p.sensor, timeWord(&p.flushesUntil)}
	for kind := range p.unit {
		words = append(words, &p.unit[kind])
	}
	words = append(words, timeWord(&p.meter.began))
	words = append(words, p.meter.last.words()...)
	words = append(words, p.meter.current.words()...)
	return append(words,
		&p.known, timeWord(&p.open), &p.backoff, timeWord(&p.retryAt), &p.shielding, timeWord(&p.due), timeWord(&p.lastSent), timeWord(&p.paid),
		timeWord(&p.began), timeWord(&p.resumed), &p.held, &p.first, &p.stretch, timeWord(&p.target), timeWord(&p.sum), &p.calibrated,
		&p.samples, &p.strikes, &p.idleShare, timeWord(&p.least), timeWord(&p.last), timeWord(&p.lastSample), timeWord(&p.spacing),
		timeWord(&p.markAt), timeWord(&p.mark))
}

func (a *adaptive) words(flows, owners []pair) []word {
	words := []word{
		{varSinceCheck, 0, &a.sinceCheck},
		{varReadsInARow, 0, &a.readsInARow},
		{varReadsInARow, 1, &a.lightReadsInARow},
		{varTurn, 0, &a.turn},
		{varTurn, 1, &a.turnSize},
		{varReleased, 0, &a.released},
	}
	for t := range tiers {
		words = append(words, word{varPassed, t, &a.passed[t]}, word{varActiveUntil, t, timeWord(&a.activeUntil[t])})
	}
	for group := range a.sched.geometry.Groups() {
		words = append(words, word{varBusyUntil, group, timeWord(&a.work[group].busyUntil)})
	}
	words = append(words, word{varTraffic, 0, &a.flows.traffic}, word{varTraffic, 1, &a.sampled})
	for slot := range a.flows.slots {
		f := &a.flows.slots[slot]
		words = append(words, word{varFlowName, slot, &flows[slot].word}, word{varFlowPaidAt, slot, &f.paidAt})
	}
	l, s, g := &a.lease, &a.shares, &a.shares.guard
	for i, members := range [][]*uint64{
		a.pacer.words(),
		{&l.granted, timeWord(&l.ends), &l.owner, &l.manner, &l.calm},
		{
			&s.lastOwner, timeWord(&s.until), &s.competing, &s.least, &s.served,
			&g.floor, &g.reference, &g.rounds, timeWord(&g.countedUntil), timeWord(&g.length), &g.work, &g.requests, &g.held,
		},
	} {
		for element, at := range members {
			words = append(words, word{varPacer + uint32(i), element, at})
		}
	}
	for slot := range s.slots {
		o := &s.slots[slot]
		words = append(words, word{varOwnerName, slot, &owners[slot].word}, word{varOwnerVtime, slot, &o.vtime},
			word{varOwnerLightVtime, slot, &o.lightVtime}, word{varOwnerGreedyUntil, slot, timeWord(&o.greedyUntil)},
			word{varOwnerStreak, slot, &o.streak})
	}
	return words
}

func (a *adaptive) state() []variable {
	var state []variable
	for _, w := range a.words(a.pairs()) {
		state = append(state, variable{w.number, uint8(w.element), *w.at})
	}
	return state
}

func (a *adaptive) restore(state []variable) error {
	flows, owners := a.pairs()
	for i, w := range a.words(flows, owners) {
		*w.at = state[i].value
	}
	for _, p := range slices.Concat(flows, owners) {
		*p.low, *p.high = uint32(p.word), uint32(p.word>>32)
	}
	if !a.shares.possible() {
		return errors.New("the owners cannot be in this state")
	}
	if !a.pacer.possible() {
		return errors.New("the pacer cannot be in this state")
	}
	for r := range a.sched.placed() {
		if bookingOf(r)&booked == 0 {
			return fmt.Errorf("request %d waits in no lane", r.ID)
		}
		a.link(r)
	}
	for r := range a.sched.inFlight.all(byArrival) {
		if r.charge != 0 {
			a.count(r, +1)
		}
	}
	return nil
}

// possible reports whether every owner that can be charged has a share to divide by.
func (s *shares) possible() bool {
	for slot, o := range s.slots {
		if o.share == 0 && (o.name != 0 || s.competes(slot)) {
			return false
		}
	}
	return s.guard.requests < 1<<56
}

// possible reports whether the sums and times that the pacer divides by are in range.
func (p *pacer) possible() bool {
	const most = 1 << 56
	for _, r := range []*round{&p.meter.last, &p.meter.current} {
		for _, size := range r.work {
			if size > most {
				return false
			}
		}
	}
	return p.samples < most && (p.calibrated == 0 || p.target > 0) && p.stretch < 4*maxStretch &&
		(p.first >= fullSpeed || p.stretch+p.shielding == 0) && p.first < maxStretch && max(p.target, p.spacing, p.open, p.meter.peak()) <= 2*longestDelay
}
