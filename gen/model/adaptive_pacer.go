package model

// The reasons for these numbers are in docs/adaptive.md.
const (
	millisecond  Time = 1e6
	patience          = 1000 * millisecond
	longestDelay      = 8 * patience

	biasWhole = 36_000
	// fullSpeed is the stretch at which requests cost what was measured.
	fullSpeed = 1 << 30

	periodTargets  = 8
	periodSamples  = 4
	shortestPeriod = 4 * millisecond
	creditPeriods  = 4
	calibration    = 8

	strike       = 64
	strikesToEnd = 3 * strike
	goodRun      = 512
	backoffStep  = 250 * millisecond
	maxBackoff   = 16
)

// sensor is a kind of request whose delay is watched.
type sensor = uint64

const (
	readSensor sensor = iota
	writeSensor
	flushSensor
)

// pacer schedules bulk requests so that the delay of watched ones stays at a target.
type pacer struct {
	flying sizes // of bulk requests; a snapshot leaves it out

	// until is when the pacer stops, unless it hears of a watched request.
	until                Time
	lastSent, lastServed Time
	sensor               sensor
	unit                 costs
	meter                meter
	open                 Time // the longest delay without shielding
	backoff              uint64
	retryAt              Time

	shielding, held     uint64 // 0 or 1
	due, resumed        Time
	stretch, best       uint64
	target, least       Time
	samples, strikes    uint64
	lastSample, spacing Time
}

func (p *pacer) pacing(now Time) bool { return p.shielding != 0 && now < p.until }

// period is the time in which an error is made good.
func (p *pacer) period() Time {
	return max(periodTargets*p.target, periodSamples*p.spacing, shortestPeriod)
}

// slowest returns the stretch at which as much is given up as read_bias allows.
func slowest(stretch uint64, bias int) uint64 {
	return stretch * biasWhole / uint64(biasWhole-bias*bias)
}

// bulkArrives is told of a bulk request that finds no other waiting.
func (p *pacer) bulkArrives(now Time, noneFlying bool) {
	if now >= p.until {
		return
	}
	// A job earns no credit by staying away.
	if p.due < now {
		p.due = min(now, p.due+since(p.lastSent, now))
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
	release := p.due + min(busy-busy/8, creditPeriods*p.period())
	if release <= now {
		return 0
	}
	p.held = 1
	// Spacing the wake-ups keeps a fast drive from costing a timer for each request.
	return min(max(release, now+p.target/4), p.until)
}

// send books a bulk request, and returns the time that it has on the schedule.
func (p *pacer) send(now Time, kind costKind, size uint64, grouped bool) Time {
	// One that goes early, as at its deadline, is not made up for.
	if !p.pacing(now) || p.due > now {
		return 0
	}
	cost := min(timeFor(size, p.unit[kind]*(p.stretch>>10)>>20), patience)
	credit := p.target + cost
	if grouped {
		credit = creditPeriods * p.period()
	}
	p.due, p.lastSent = max(p.due, since(credit, now))+cost, now
	return cost
}

// served is told of a bulk request's completion.
func (p *pacer) served(now Time, kind costKind, size uint64, bias int) {
	if p.shielding != 0 || now >= p.until {
		return
	}
	p.lastServed = now
	m := &p.meter
	if !m.served(now, kind, size) {
		return
	}
	if bias > 0 && (now >= p.retryAt || m.peak() >= 2*p.open) && m.trustworthy(now, p.backoff > 0) {
		p.shield(now, bias)
	} else {
		m.advance(now)
	}
}

// shield takes the measured costs, and begins with a pause in which the drive drains.
func (p *pacer) shield(now Time, bias int) {
	work, length := p.meter.work(), now-p.meter.last.start
	if predicted := p.unit.of(&work); max(length, predicted)-min(length, predicted) >= length/4 {
		p.open = 0
	}
	p.open = max(p.open, p.meter.peak())
	p.unit.learn(&work, length)

	// Reads in flight are part of the delay that was seen. Writes may be on top of it.
	writes := p.flying
	writes[smallRead], writes[largeRead] = 0, 0
	p.due = now + min(max(p.open+p.unit.of(&writes), p.unit.of(&p.flying)), longestDelay)
	p.resumed, p.lastSample, p.until = p.due, p.due, p.due+patience
	p.shielding, p.stretch, p.best = 1, slowest(fullSpeed, bias), fullSpeed
	p.target, p.samples, p.strikes = p.open/64, 0, 0
}

// unshield lets bulk work run free, and measures it anew.
func (p *pacer) unshield(now Time) {
	if p.samples >= goodRun {
		p.backoff = 0
	}
	p.retryAt = now + Time(p.backoff)*backoffStep
	p.backoff = min(4*p.backoff+1, maxBackoff)
	p.shielding = 0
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

// watch is told of a watched request's completion.
func (p *pacer) watch(now, delay Time, s sensor, bias int) {
	stale := now-delay < p.resumed
	delay = min(delay, longestDelay)
	p.notice(now, delay)
	switch {
	case p.shielding == 0:
		p.sample(delay, s)
	case stale:
		p.open = max(p.open, delay)
		if s == p.sensor && delay <= p.open/8 && p.flying.total() == 0 {
			p.resumed, p.due, p.lastSample = min(p.resumed, now), min(p.due, now), now
			p.until = now + patience
		}
	case p.overfull(delay):
		p.unshield(now)
	case s == p.sensor:
		p.calibrate(now, delay, bias)
		p.steer(now, delay)
		if limit := slowest(fullSpeed, bias); p.stretch > limit+limit/6 {
			p.unshield(now)
		}
	}
}

// sample notes an unshielded delay. The sensor is the kind that waits longest.
func (p *pacer) sample(delay Time, s sensor) {
	m := &p.meter
	if s != p.sensor {
		if delay <= m.peak() {
			return
		}
		p.sensor, m.last.samples, m.last.sum, m.current.samples, m.current.sum = s, 0, 0, 0, 0
	}
	m.current.samples++
	m.current.sum += delay
	m.current.peak = max(m.current.peak, delay)
}

// overfull reports whether delays keep coming near what they were without shielding.
func (p *pacer) overfull(delay Time) bool {
	switch {
	case delay > p.open:
		p.strikes += 2 * strike
	case delay > p.open*5/8:
		p.strikes += strike
	default:
		p.strikes -= min(p.strikes, 1)
	}
	return p.strikes >= strikesToEnd
}

// weight returns the part of a period that one sample stands for, in 2^-20.
func (p *pacer) weight() Time { return p.spacing << 20 / p.period() }

// calibrate keeps the target at a delay that the drive can reach.
func (p *pacer) calibrate(now, delay Time, bias int) {
	p.samples++
	n := Time(min(p.samples, calibration))
	p.spacing = (p.spacing*(n-1) + min(since(p.lastSample, now), patience)) / n
	p.lastSample = now
	if p.samples == 1 || delay < p.least {
		p.least = delay
	}

	weight := p.weight()
	if p.stretch < p.best {
		p.best -= (p.best - p.stretch) * uint64(weight) >> 23
	}
	switch idle := delay < p.target/2 || delay < p.least+p.least/4; {
	case p.samples <= calibration:
		p.target = (p.target*(n-1) + delay + delay/4) / n
	case idle && p.stretch > slowest(p.best, bias):
		p.target += p.target * weight >> 21
	}
	p.target = max(min(p.target, p.open/3), p.open/64, 1)
}

// steer moves the schedule by the error at once, and the pace by it over time.
func (p *pacer) steer(now, delay Time) {
	period, weight := p.period(), p.weight()
	binding := p.held != 0 || p.due > now
	p.held = 0
	if delay > p.target/2 || !binding {
		p.until = now + patience
	}
	switch {
	case delay >= p.target:
		shift := (delay - p.target) * weight >> 20
		p.due += shift
		p.stretch += p.stretch * uint64(shift) / uint64(4*period)
	case binding:
		spare := (p.target - delay) * weight
		p.due = since(spare>>20, p.due)
		calm := since(p.until, now+patience)
		p.stretch -= p.stretch * uint64(min(spare/p.target*(period+2*calm)/period, 1<<24)) >> 25
	}
}
