package model

import "time"

// kmod/elevator gives the reason for each of these numbers.
const (
	guardRound    = Time(50 * time.Millisecond)
	guardRequests = 128
	guardPatience = Time(500 * time.Millisecond)
	probeEvery    = 64
	probeRounds   = 2
	maxFloor      = 1 << 32
)

// guard keeps the drive busy when the owners that are behind cannot fill it.
type guard struct {
	floor     uint64 // nobody is held while no more than this is in flight
	reference uint64 // the speed when nobody was held
	rounds    uint64

	countedUntil         Time
	length               Time // of this round, as far as it was contested
	work, requests, held uint64
}

func (g *guard) probing() bool {
	if g.rounds < probeEvery {
		return g.rounds%(probeEvery/2) < probeRounds
	}
	return g.rounds%probeEvery < probeRounds
}

func (g *guard) allowsHold(flying uint64) bool {
	if flying <= g.floor || g.probing() {
		return false
	}
	g.held = 1
	return true
}

// skipPause leaves out the time since the last contested completion.
func (g *guard) skipPause(now Time) {
	if now-g.countedUntil >= 2*guardPatience {
		*g = guard{}
	}
	g.countedUntil = now
}

// served counts a completion. It reports whether that ends a round after which debts are forgiven.
func (g *guard) served(now Time, cost, flying uint64, pacing bool) (forgive bool) {
	length := g.length + now - g.countedUntil
	g.length, g.countedUntil = length, now
	g.work += cost
	g.requests++
	if length < guardRound || length < guardPatience && g.requests < guardRequests {
		return false
	}

	switch speed, good := g.work<<24/uint64(length), g.reference-g.reference/32; {
	case g.probing():
		if g.reference = speed; g.rounds < probeRounds {
			g.floor = flying / 4
		}
		forgive = g.rounds == probeRounds-1
	case g.held == 0:
		g.reference = max(speed, g.reference-g.reference/8)
		g.floor -= g.floor / 4
	case speed >= good:
		g.reference = max(g.reference, speed-speed/8)
		g.floor -= g.floor / 8
	case speed < g.reference-g.reference/16:
		growth := min(good*256/max(speed, 1), 512)
		g.floor, forgive = min(max(g.floor, flying)*growth/256, maxFloor), true
	}
	*g = guard{floor: g.floor, reference: g.reference, rounds: g.rounds + 1, countedUntil: now}
	if pacing {
		g.rounds = 0
	}
	return forgive
}
