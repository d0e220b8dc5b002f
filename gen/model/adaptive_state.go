package model

import (
	"errors"
	"fmt"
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
)

// word is a variable of a snapshot, and where the policy keeps it.
type word struct {
	number  uint32
	element int
	at      *uint64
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

func (a *adaptive) words() []word {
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
		words = append(words, word{varFlowName, slot, &f.name}, word{varFlowPaidAt, slot, &f.paidAt})
	}
	for i, at := range a.pacer.words() {
		words = append(words, word{varPacer, i, at})
	}
	return words
}

func (a *adaptive) state() []variable {
	var state []variable
	for _, w := range a.words() {
		state = append(state, variable{w.number, uint8(w.element), *w.at})
	}
	return state
}

func (a *adaptive) restore(state []variable) error {
	for i, w := range a.words() {
		*w.at = state[i].value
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
