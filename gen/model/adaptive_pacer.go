package model

// kmod/elevator gives the reason for each of these numbers.
const (
	millisecond  Time = 1e6
	patience          = 1000 * millisecond
	longestDelay      = 8 * patience

	biasWhole = 36_000
	// fullSpeed is the stretch at which requests cost what was measured.
	fullSpeed  = 1 << 30
	maxStretch = 16 * fullSpeed

	lagPeriods  = 4
	maxSavings  = 100 * millisecond
	goodRun     = 2 * patience
	backoffStep = 250 * millisecond
	maxBackoff  = 16
)

// pacer schedules bulk requests so that the delay of watched ones stays at a target.
type pacer struct {
	flying sizes // of bulk requests; a snapshot leaves it out

	// until is when the pacer stops, unless it hears of a watched request.
	until, lastServed Time
	sensor            sensor
	flushesUntil      Time
	unit              costs
	meter             meter
	known             uint64 // the kinds that were measured last, a bit for each
	open              Time   // the longest delay without shielding
	backoff           uint64
	retryAt           Time

	shielding     uint64 // 0 or 1
	due, lastSent Time
	// paid is how far the work sent has come, at a little under the first pace.
	paid Time
	loop
}

func (p *pacer) pacing(now Time) bool { return p.shielding != 0 && now < p.until }

// bulkArrives is told of a bulk request that finds no other waiting.
func (p *pacer) bulkArrives(now Time, noneFlying bool) {
	if now >= p.until {
		return
	}
	// A job earns no credit by staying away, and loses no bandwidth either.
	if p.due <= now {
		p.due = min(now, p.due+since(p.lastSent, now))
		if noneFlying {
			p.paid += min(since(p.paid, now), since(p.lastServed, now))
		}
	}
	if r := &p.meter.current; noneFlying {
		r.idle += since(max(p.lastServed, r.start), now)
	}
}

// release returns when a bulk request may go to a group that is busy until then.
func (p *pacer) release(now Time, kind costKind, busyUntil Time) Time {
	if !p.pacing(now) || p.unit[kind] == 0 {
		return 0
	}
	busy := since(p.due, busyUntil)
	release := p.due + min(busy-busy/8, lagPeriods*p.period())
	if release <= now {
		return 0
	}
	p.held = 1
	// Spacing the wake-ups keeps a fast drive from costing a timer for each request.
	return min(max(release, now+p.target/4), p.until)
}

func (p *pacer) costAt(stretch uint64, kind costKind, size uint64) Time {
	return min(timeFor(size, p.unit[kind]*(stretch>>10)>>20), patience)
}

// send books a bulk request, and returns the time that it has on the schedule.
func (p *pacer) send(now Time, kind costKind, size uint64, grouped bool) Time {
	if !p.pacing(now) {
		return 0
	}
	p.paid = min(p.paid+p.costAt(p.first+p.first/16, kind, size), now+maxSavings)
	// One that goes early, as at its deadline, is not made up for.
	if p.due > now {
		return 0
	}
	cost, credit := p.costAt(p.stretch, kind, size), p.target
	if grouped {
		credit = lagPeriods * p.period()
	}
	p.due, p.lastSent = max(p.due, since(credit, now))+cost, now
	return cost
}

// foreign reports whether most of some work is of kinds that were not measured last.
func (p *pacer) foreign(work *sizes) bool {
	var other uint64
	for kind, size := range work {
		if p.known>>kind&1 == 0 {
			other += size
		}
	}
	return other > work.total()/2
}

// served is told of a bulk request's completion.
func (p *pacer) served(now Time, kind costKind, size uint64, bias int) {
	if now >= p.until {
		return
	}
	p.lastServed = now
	m := &p.meter
	switch {
	case p.shielding != 0 || !m.served(now, kind, size):
	case p.backoff > 0 && p.foreign(&m.current.work):
		p.backoff, p.retryAt = 0, 0
		m.restart(now)
	case bias > 0 && (now >= p.retryAt || m.peak() >= 2*p.open) && m.trustworthy(now, p.backoff > 0) && m.promising(now):
		p.learn(now)
		p.shield(now, bias)
	default:
		m.advance(now)
	}
}

// learn takes the meter's findings. What failed at another speed may work at this one.
func (p *pacer) learn(now Time) {
	work, length := p.meter.work(), now-p.meter.last.start
	if predicted := p.unit.of(&work); max(length, predicted)-min(length, predicted) >= length/4 {
		p.open, p.backoff = 0, min(p.backoff, 1)
	}
	p.open = max(p.open, p.meter.peak())
	p.unit.learn(&work, length)
	p.known = 0
	for kind, size := range work {
		if size > work.total()/16 {
			p.known |= 1 << kind
		}
	}
}

// shield begins with a pause in which the drive drains.
func (p *pacer) shield(now Time, bias int) {
	// Reads in flight are part of the delay that was seen. Writes may be on top of it.
	writes := p.flying
	writes[smallRead], writes[largeRead] = 0, 0
	all := p.unit.of(&p.flying)
	p.due = now + min(max(p.open+p.unit.of(&writes), all), 2*all+patience/2, longestDelay)
	p.shielding, p.paid, p.until = 1, p.due, p.due+patience/2
	first := fullSpeed * biasWhole / uint64(biasWhole-bias*bias)
	p.loop = loop{began: now, first: first, stretch: first, target: p.open / 64}
	p.resume(p.due)
}

// unshield lets bulk work run free, and measures it anew.
func (p *pacer) unshield(now Time) {
	if now-p.began >= goodRun {
		p.backoff = 0
	}
	p.retryAt = now + Time(p.backoff)*backoffStep
	p.backoff = min(4*p.backoff+1, maxBackoff)
	p.shielding, p.until = 0, now+patience
	p.meter.restart(now)
}

// notice is told of a watched request that starts, or that has taken so long.
func (p *pacer) notice(now, delay Time) {
	if now >= p.until {
		if p.shielding != 0 {
			p.shielding, p.backoff = 0, 0
		}
		p.meter.restart(now)
	}
	if p.shielding == 0 {
		p.until = max(p.until, now+patience+2*delay)
	}
}
