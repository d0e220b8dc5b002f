package rev1

import "fmt"

// The variables of adaptive in a snapshot. The pacer's follow, in the order of
// its words.
const (
	varSinceCheck = iota
	varReadsInARow
	varWriteEnd
	varActiveUntil
	varBusyUntil
	varPacer
)

// Word is a variable of a snapshot, and where the policy keeps it.
type Word struct {
	Number  uint32
	Element int
	At      *uint64
}

func timeWord(t *Time) *uint64 { return (*uint64)(t) }

func (p *pacer) words() []*uint64 {
	words := []*uint64{
		timeWord(&p.readsUntil), timeWord(&p.syncUntil), timeWord(&p.idleSince),
		timeWord(&p.round.start), timeWord(&p.round.idle),
	}
	for _, t := range []*tally{&p.round.reads, &p.round.writes, &p.round.syncWrites} {
		words = append(words, &t.count, &t.cost, timeWord(&t.latency), timeWord(&t.longest))
	}
	return append(words,
		&p.unit, &p.measured, timeWord(&p.retryAt), &p.backoff,
		(*uint64)(&p.shield), &p.rounds, timeWord(&p.roundTime), timeWord(&p.openLatency),
		timeWord(&p.lastLatency), timeWord(&p.lastLongest), timeWord(&p.quickestRead), timeWord(&p.quickestWrite),
		timeWord(&p.due), timeWord(&p.lagLimit))
}

// Words lists the variables in the order of a snapshot.
func (a *Adaptive) Words() []Word {
	words := []Word{
		{varSinceCheck, 0, &a.sinceCheck},
		{varReadsInARow, 0, &a.readsInARow},
		{varWriteEnd, syncWrite, &a.writeEnd[syncWrite]},
		{varWriteEnd, asyncWrite, &a.writeEnd[asyncWrite]},
	}
	for priority := range a.activeUntil {
		words = append(words, Word{varActiveUntil, priority, timeWord(&a.activeUntil[priority])})
	}
	for group := range a.groups() {
		words = append(words, Word{varBusyUntil, group, timeWord(&a.work[group].busyUntil)})
	}
	for i, at := range a.pacer.words() {
		words = append(words, Word{varPacer, i, at})
	}
	return words
}

// Resume checks the words that a snapshot has filled in, and books the charged
// requests that it has in flight.
func (a *Adaptive) Resume(inFlight []*Request) error {
	p := &a.pacer
	if writes := p.round.writes; p.shield > shieldSyncWrites || writes.cost < writes.count || writes.cost > 1<<62 {
		return fmt.Errorf("the pacer cannot have shield %d and %d writes of cost %d", p.shield, writes.count, writes.cost)
	}
	for _, r := range inFlight {
		a.count(r, +1)
	}
	return nil
}
