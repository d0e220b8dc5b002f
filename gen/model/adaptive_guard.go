package model

import "time"

// kmod/elevator gives the reason for each of these numbers.
const (
	guardRound    = Time(50 * time.Millisecond)
	guardRequests = 128
	guardPatience = Time(500 * time.Millisecond)
	probeEvery    = 64
	probeRounds   = 2
)

// guard keeps the drive busy when the owners that are behind cannot fill it.
type guard struct {
	floor     uint64 // nobody is held while no more than this is in flight
	reference uint64 // the speed when nobody was held
	rounds    uint64

	start                Time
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

// served counts a completion. It reports whether that ends a round in which holding cost speed.
func (g *guard) served(now Time, cost, flying uint64) (lost bool) {
	length := now - g.start
	if length >= 2*guardPatience {
		*g = guard{start: now}
		return false
	}
	g.work += cost
	g.requests++
	if length < guardRound || length < guardPatience && g.requests < guardRequests {
		return false
	}

	switch speed := g.work << 24 / uint64(length); {
	case g.probing():
		if g.reference = speed; g.rounds < probeRounds {
			g.floor = flying / 4
		}
	case g.held == 0:
		g.reference = max(speed, g.reference-g.reference/8)
		g.floor -= g.floor / 4
	case speed >= g.reference-g.reference/16:
		g.floor -= g.floor / 4
	default:
		g.floor, lost = max(g.floor, flying), true
		g.floor += g.floor/4 + g.work/g.requests
	}
	*g = guard{floor: g.floor, reference: g.reference, rounds: g.rounds + 1, start: now}
	return lost
}
