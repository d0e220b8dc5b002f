package rev1

import "time"

const (
	recently       = Time(500 * time.Millisecond)
	roundWrites    = 1024
	roundShielded  = 16
	roundLatencies = 8
	probeRound     = 24
	maxBackoff     = 256
	maxUnit        = 1 << 40
	readsWhole     = 50_000
	syncWhole      = 250_000
)

// shield says for whose sake writes are paced.
type shield uint64

const (
	shieldNothing shield = iota
	shieldReads
	shieldSyncWrites
)

// tally sums the completions of a round.
type tally struct {
	count, cost      uint64
	latency, longest Time
}

func (t *tally) add(cost uint32, latency Time) {
	*t = tally{t.count + 1, t.cost + uint64(cost), t.latency + latency, max(t.longest, latency)}
}

func (t *tally) mean() Time { return t.latency / Time(max(t.count, 1)) }

// round is the stretch of completions from which the pacer learns at one time.
type round struct {
	start, idle               Time
	reads, writes, syncWrites tally
}

// of returns the completions of those whom a shield is for.
func (r *round) of(s shield) *tally {
	switch s {
	case shieldReads:
		return &r.reads
	case shieldSyncWrites:
		return &r.syncWrites
	default:
		return &noTally
	}
}

var noTally tally

// unit returns the time that the round's writes took for each unit of cost. Idle
// time is left out, as it is from the schedule.
func (r *round) unit(length Time) uint64 {
	return min(uint64(length-r.idle)<<unitShift/r.writes.cost, maxUnit)
}

// pacer measures how fast the device takes writes and, while that shortens the
// latency of others, schedules them a little slower.
type pacer struct {
	readsUntil, syncUntil Time
	idleSince             Time
	round                 round

	unit     uint64
	measured uint64 // 1 if unit is from the round before this one
	retryAt  Time
	backoff  uint64

	shield                      shield
	rounds                      uint64
	roundTime, openLatency      Time
	lastLatency, lastLongest    Time
	quickestRead, quickestWrite Time
	due, lagLimit               Time
}

// wanted returns who has been about recently.
func (p *pacer) wanted(now Time) shield {
	switch {
	case now < p.readsUntil:
		return shieldReads
	case now < p.syncUntil:
		return shieldSyncWrites
	default:
		return shieldNothing
	}
}

func (p *pacer) pacing(now Time) bool { return p.shield != shieldNothing && p.shield == p.wanted(now) }
func (p *pacer) probing() bool        { return p.shield != shieldNothing && p.rounds == probeRound }

func (p *pacer) holds(now Time, class uint8) bool {
	return p.pacing(now) && (p.shield == shieldReads || class == asyncWrite)
}

// assumedUnit is the measured unit, which a probe takes to be a quarter shorter.
func (p *pacer) assumedUnit() uint64 {
	if p.probing() {
		return p.unit - p.unit/4
	}
	return p.unit
}

// wakeFor spaces the wake-ups, so that a fast device costs few timers.
func (p *pacer) wakeFor(now, release Time) Time {
	return max(release, now+min(p.quickestRead, p.quickestWrite)/2)
}

// unbuffered reports whether writes complete only once they are programmed,
// which always takes far longer than a read.
func (p *pacer) unbuffered() bool {
	return p.shield != shieldNothing && p.quickestWrite > 2*p.quickestRead
}

func (p *pacer) limitLag(now Time) {
	p.due = max(p.due, since(p.lagLimit, now))
	p.lagLimit = 2 * p.roundTime
}

// notice takes note of a dispatch.
func (p *pacer) notice(now Time, r *Request) {
	switch {
	case r.Priority == idle:
	case !isWrite(r.Class):
		p.readsUntil = now + recently
	case r.Class == syncWrite:
		p.syncUntil = now + recently
	}
}

func (p *pacer) wrote(now Time, cost uint32, moreWait bool, bias int) {
	if p.round.start == 0 {
		p.round = round{start: now}
	}
	if p.idleSince != 0 {
		p.round.idle += now - p.idleSince
		p.idleSince = 0
	}
	if !p.pacing(now) {
		p.lagLimit = 0
		return
	}

	whole := uint64(readsWhole)
	if p.shield == shieldSyncWrites {
		whole = syncWhole
	}
	p.due += timeFor(uint64(cost), p.assumedUnit()*whole/(whole-uint64(bias*bias)))
	if !moreWait {
		// A writer earns no credit by staying away.
		p.lagLimit = since(p.due, now)
		if p.shield == shieldSyncWrites {
			// Except for what fits the buffer, which delays no sync write.
			p.lagLimit = max(p.lagLimit, p.openLatency)
		}
	}
}

func (p *pacer) completed(now Time, r *Request, noWritesLeft bool, bias int) {
	latency := now - r.Dispatched
	var kind shield
	switch {
	case r.Priority == idle:
	case !isWrite(r.Class):
		kind = shieldReads
		p.round.reads.add(r.Charge, latency)
		p.quickestRead = min(p.quickestRead, latency)
	case r.Class == syncWrite:
		kind = shieldSyncWrites
		p.round.syncWrites.add(r.Charge, latency)
	}
	if isWrite(r.Class) {
		p.round.writes.add(r.Charge, latency)
		p.quickestWrite = min(p.quickestWrite, latency)
		if noWritesLeft {
			p.idleSince = now
		}
	}

	switch {
	case p.probing() && kind == p.shield && p.probeHurts(latency):
		p.endProbe(now)
		p.round = round{start: now}
	case isWrite(r.Class) && p.endRound(now, bias):
		p.round = round{start: now}
	}
}

// endRound learns from the round and reports true, if it has been long enough.
func (p *pacer) endRound(now Time, bias int) bool {
	wanted, writes := p.wanted(now), &p.round.writes
	shielded := p.round.of(wanted)
	if writes.count < roundWrites || wanted != shieldNothing && shielded.count < roundShielded {
		return false
	}
	length := now - p.round.start
	if length <= roundLatencies*max(shielded.mean(), writes.mean()) || p.shield != shieldNothing && length < p.roundTime {
		return false
	}

	busy := p.round.idle <= length/8
	switch {
	case p.shield == shieldNothing && busy:
		p.measure(now, length, wanted, shielded, bias)
	case p.shield == shieldNothing:
		p.measured = 0
	case wanted != p.shield || bias == 0:
		p.open(now, 0)
	case busy:
		p.judge(now, length, shielded)
	}
	return true
}

// measure takes the device's speed from a round without pacing, and starts to
// pace once that speed has stopped falling.
func (p *pacer) measure(now, length Time, wanted shield, shielded *tally, bias int) {
	writes := &p.round.writes
	unit := p.round.unit(length)
	steady := p.measured != 0 && unit <= p.unit+p.unit/8
	p.unit, p.measured, p.roundTime = unit, 1, length

	light := wanted != shieldNothing && 2*shielded.cost <= writes.cost
	retry := now >= p.retryAt || shielded.mean() > 2*p.openLatency
	if !steady || !light || !retry || bias == 0 {
		return
	}
	p.shield, p.rounds = wanted, 0
	p.openLatency, p.quickestRead, p.quickestWrite = shielded.mean(), shielded.mean(), writes.mean()
	// The pause lets the device work off what it has piled up.
	p.due, p.lagLimit = now+shielded.longest+writes.mean(), 0
}

// judge decides after a paced round whether to go on.
func (p *pacer) judge(now, length Time, shielded *tally) {
	latency := shielded.mean()
	switch {
	case p.probing() && (p.round.unit(length) <= p.unit-p.unit/6 || latency <= p.lastLatency):
		p.open(now, 0)
	case p.probing():
		p.endProbe(now)
	case p.rounds > 1 && min(latency, p.lastLatency) > p.openLatency-p.openLatency/4:
		p.open(now, min(4*p.backoff+1, maxBackoff))
	default:
		p.rounds++
		p.lastLatency, p.lastLongest = latency, shielded.longest
	}
}

// probeHurts reports whether the probe has made the latest shielded request, or
// all of them together, half as slow again as in the round before.
func (p *pacer) probeHurts(latency Time) bool {
	shielded := p.round.of(p.shield)
	usual := p.lastLatency * Time(max(shielded.count, roundShielded))
	return latency > p.lastLongest+p.lastLongest/2 || shielded.latency > usual+usual/2
}

// endProbe returns to the measured pace, and takes back what the probe lent.
func (p *pacer) endProbe(now Time) {
	p.due += min(now-p.round.start, p.roundTime) / 3
	p.rounds, p.backoff = 0, 0
}

func (p *pacer) open(now Time, backoff uint64) {
	p.shield, p.measured, p.backoff = shieldNothing, 0, backoff
	p.retryAt = now + Time(backoff)*p.roundTime
}
