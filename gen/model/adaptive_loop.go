package model

// kmod/elevator gives the reason for each of these numbers.
const (
	periodTargets  = 8
	periodSamples  = 4
	shortestPeriod = 4 * millisecond
	spacingSamples = 8
	calibration    = 12

	strike       = 64
	strikesToEnd = 3 * strike
	// one is the unit of weights and shares.
	one = 1 << 20

	maxLoss         = 150 * millisecond
	maxLossWhenBusy = 4 * patience
)

// sensor is a kind of request whose delay is watched.
type sensor = uint64

const (
	readSensor sensor = iota
	writeSensor
	flushSensor
)

// loop is the feedback of one spell of shielding.
type loop struct {
	began, resumed Time
	held           uint64 // 1 if a request was held since the last sample
	first, stretch uint64
	target, sum    Time
	calibrated     uint64 // 0 or 1

	samples, strikes, idleShare uint64
	least, last                 Time // delays
	lastSample, spacing         Time
	// The last sample that was on target: when it began, and its delay.
	markAt, mark Time
}

// aim is the target, which grows once requests take longer than at first.
func (l *loop) aim() Time {
	if l.stretch <= l.first {
		return l.target
	}
	return l.target * Time(l.stretch>>20) / Time(l.first>>20)
}

// period is the time in which an error is made good.
func (l *loop) period() Time {
	return max(periodTargets*l.aim(), periodSamples*l.spacing, shortestPeriod)
}

// resume notes when a pause ends, and with it the backlog.
func (l *loop) resume(at Time) { l.resumed, l.lastSample, l.markAt, l.mark, l.last = at, at, at, 0, 0 }

// watch is told of a watched request's completion.
func (p *pacer) watch(now, delay Time, s sensor) {
	stale := now-delay < p.resumed
	delay = min(delay, longestDelay)
	p.notice(now, delay)
	if s == flushSensor {
		p.flushesUntil = now + patience
		if p.sensor == writeSensor {
			p.sensor = s
		}
	}
	switch {
	case p.shielding == 0:
		p.sample(now, delay, s)
	case stale:
		p.open = max(p.open, delay)
		if s == p.sensor && now < p.resumed && delay <= p.open/16 && p.flying.total() == 0 {
			p.due, p.until = min(p.due, now), now+patience
			p.resume(now)
		}
	case p.overfull(delay):
		p.unshield(now)
	case s == p.sensor:
		both := p.count(now, delay)
		if p.calibrated == 0 {
			p.calibrate(now, delay, both)
		} else {
			p.steer(now, delay, both)
		}
	}
}

// sample notes an unshielded delay. The sensor is the kind that waits longest,
// but a write that ends in the drive's cache says less than the flush after it.
func (p *pacer) sample(now, delay Time, s sensor) {
	m := &p.meter
	if s != p.sensor {
		if delay <= m.peak() || s == writeSensor && now < p.flushesUntil {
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

// count notes a sample, and returns the delay that it and the one before both reached.
func (l *loop) count(now, delay Time) (both Time) {
	l.samples++
	n := Time(min(l.samples, spacingSamples))
	l.spacing = (l.spacing*(n-1) + min(since(l.lastSample, now), patience)) / n
	if l.samples == 1 || delay < l.least {
		l.least = delay
	}
	if l.calibrated == 0 || delay <= l.aim() {
		l.markAt, l.mark = now-delay, delay
	}
	both, l.last, l.lastSample = min(delay, l.last), delay, now
	return both
}

// calibrate finds the delay that the drive gives at the first pace.
func (p *pacer) calibrate(now, delay, both Time) {
	if both > p.open/2 {
		p.unshield(now)
		return
	}
	p.sum += delay
	p.until = now + patience
	mean, least := p.sum/Time(p.samples), p.open/64
	if p.sensor == writeSensor {
		least /= 16
	}
	p.target = max(min(mean+mean/8, p.open/3), least, 1)
	if p.samples >= calibration && now-p.resumed >= max(p.open, 8*mean) {
		if p.calibrated = 1; mean > p.open/3 {
			p.unshield(now)
		}
	}
}

// steer moves the schedule by the error at once, and the pace by it over time.
func (p *pacer) steer(now, delay, both Time) {
	aim, period := p.aim(), p.period()
	// Near full speed the tail grows quickly, so the last of the margin must be earned.
	if p.stretch < (fullSpeed+p.first)/2 && p.stretch > fullSpeed*3/4 && p.target > p.open/64 {
		aim -= aim / 6
	}
	weight := p.spacing * one / period // the part of a period that one sample stands for
	binding := p.held != 0 || p.due > now
	p.held = 0
	if delay > aim/2 || !binding {
		p.until = now + patience
	}
	p.relent(delay, both, aim, uint64(weight))

	switch limit := max(4*aim, p.open/16); {
	case both > limit || delay > 2*limit:
		if p.foreign(&p.flying) {
			p.backoff = 0
			p.unshield(now)
			return
		}
		p.cut(now, delay)
	case delay >= aim:
		shift := (delay - aim) * weight / one
		p.due += shift
		p.stretch += p.stretch * uint64(shift*one/(4*period)) / one
	case binding:
		spare, haste := (aim-delay)*weight, Time(2)
		if p.stretch > p.first {
			haste = 32
		}
		calm := since(p.until, now+patience)
		p.due = since(spare/one, p.due)
		p.stretch -= p.stretch * uint64(min(spare/aim*(period+haste*calm)/period/32, one/2)) / one
	}

	allowed := maxLoss + p.open
	if p.idleShare < one/8 {
		allowed += maxLossWhenBusy
	}
	if binding && since(p.paid, now) > allowed || p.stretch > maxStretch {
		p.unshield(now)
	}
}

// relent raises a target that leaves the drive idle for longer than read_bias allows.
func (p *pacer) relent(delay, both, aim Time, weight uint64) {
	quickest := p.least + p.least/4
	p.idleShare -= p.idleShare * weight / (8 * one)
	if delay < quickest+aim/8 {
		p.idleShare += weight / 8
	}
	needless := delay < max(aim/2, quickest) && p.stretch > p.first
	if p.stretch >= p.first+p.first/6 {
		needless = p.stretch < p.first+p.first/2 && delay < p.open/3 && both >= delay-delay/16
	}
	if needless {
		p.target = max(p.target, min(p.target+p.target*Time(weight)/(2*one), p.open/3))
	}
}

// cut slows the pace by the rate at which the delay has grown, and lets the backlog drain.
func (p *pacer) cut(now, delay Time) {
	excess := min(since(p.mark, delay)*one/max(since(p.markAt, now-delay), 1), one)
	p.stretch += p.stretch * uint64(excess) / one
	p.due = max(p.due, now) + min(delay+delay*excess/one, patience/2)
	p.strikes += strike
	p.resume(p.due)
}
