package model

// kmod/elevator gives the reason for each of these numbers.
const (
	shortestRound = 2 * millisecond
	longestRound  = 500 * millisecond
	roundRequests = 8
	worthRequests = 3
	roundPatience = 40 * millisecond

	// unitShift gives a unit, which is a time per size, its fractional bits.
	unitShift = 10
	maxUnit   = 1 << 36
)

// sizes holds a sum of sizes for each kind.
type sizes [costKinds]uint64

func (s *sizes) total() (sum uint64) {
	for _, size := range s {
		sum += size
	}
	return sum
}

// costs holds a unit for each kind, or 0 for one that was never measured.
type costs [costKinds]uint64

func timeFor(size, unit uint64) Time { return Time(size * unit >> unitShift) }

func (c *costs) of(work *sizes) (sum Time) {
	for kind, size := range work {
		sum += timeFor(size, c[kind])
	}
	return sum
}

// learn adjusts the units so that the work costs what it took. The blame for
// more time goes to the kinds that made up most of the work.
func (c *costs) learn(work *sizes, took Time) {
	const whole = 256
	predicted, total := c.of(work), work.total()
	var squares uint64
	for _, size := range work {
		squares += (size * whole / total) * (size * whole / total)
	}
	for kind, size := range work {
		switch {
		case size == 0:
			continue
		case took < predicted:
			c[kind] = c[kind] * uint64(took<<16/predicted) >> 16
		default:
			c[kind] += uint64(took-predicted) << unitShift / total * (size * whole / total) * whole / max(squares, 1)
		}
		c[kind] = min(max(c[kind], 1), maxUnit)
	}
}

// round is a stretch of time in which bulk work runs free.
type round struct {
	start, idle Time
	requests    uint64
	work        sizes
	// The delays of the sensor.
	samples   uint64
	sum, peak Time
}

// meter measures the unshielded drive, in rounds that grow.
type meter struct {
	began         Time
	last, current round
}

func (m *meter) restart(now Time) { *m = meter{began: now, current: round{start: now}} }
func (m *meter) peak() Time       { return max(m.last.peak, m.current.peak) }

// served counts a bulk request, and reports whether its round is long enough to judge.
func (m *meter) served(now Time, kind costKind, size uint64) bool {
	r := &m.current
	r.work[kind] += size
	r.requests++
	length := now - r.start
	if length < shortestRound || r.requests < roundRequests && length < roundPatience {
		return false
	}
	if r.idle >= length/4 {
		m.restart(now)
		return false
	}
	return true
}

// advance ends the current round if it is long enough.
func (m *meter) advance(now Time) {
	switch r := &m.current; {
	case r.start == m.began:
		// The first round fills the drive's buffer, so its work says nothing.
		*r = round{start: now, samples: r.samples, sum: r.sum, peak: r.peak}
	case now-r.start >= min((r.start-m.began)/2, longestRound):
		m.last, m.current = *r, round{start: now}
	}
}

// trustworthy reports whether the last two rounds show the drive's speed.
// Careful asks for longer ones, the more so the more the delays vary.
func (m *meter) trustworthy(now Time, careful bool) bool {
	samples, peak, length := m.last.samples+m.current.samples, m.peak(), now-m.last.start
	if m.last.requests == 0 || samples == 0 || length < peak/4 {
		return false
	}
	if mean := (m.last.sum + m.current.sum) / Time(samples); careful && (samples < 2 || length < max(peak, 4*since(mean, peak))) {
		return false
	}
	speed := m.current.work.total() << 24 / uint64(max(now-m.current.start, 1))
	before := m.last.work.total() << 24 / uint64(max(m.current.start-m.last.start, 1))
	return max(speed, before)-min(speed, before) <= speed/4
}

// promising reports whether watched requests wait for several bulk ones. No
// pace spares them the one that is being served.
func (m *meter) promising(now Time) bool {
	return m.peak() >= worthRequests*((now-m.last.start)/Time(m.last.requests+m.current.requests))
}

// work returns what the last two rounds served.
func (m *meter) work() sizes {
	work := m.current.work
	for kind, size := range m.last.work {
		work[kind] += size
	}
	return work
}
