package coretest

import (
	"math"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
)

// newChaos returns a step that does anything that the kernel may do, in
// proportions of its own, with values at and near every edge.
func (w *world) newChaos() func() {
	actions := []struct {
		weight int
		do     func()
	}{
		{oneOf(w.rng, 10, 30, 40), w.newInserter()},
		{oneOf(w.rng, 10, 30, 40), func() { w.dispatch() }},
		{oneOf(w.rng, 5, 30, 40), func() { w.landAny(model.KindComplete) }},
		{oneOf(w.rng, 0, 1, 10), func() { w.landAny(model.KindRequeue) }},
		{oneOf(w.rng, 0, 3, 15), w.merge},
		{oneOf(w.rng, 0, 0, 1, 3), w.changeSetting},
		{oneOf(w.rng, 0, 1, 5), w.jumpToEdge},
		{oneOf(w.rng, 0, 0, 1), func() { w.must(model.Event{Kind: model.KindRelease}) }},
		{oneOf(w.rng, 0, 1, 5), func() { w.must(model.Event{Kind: model.KindFlush, Value: w.rng.Uint64() >> w.rng.IntN(64)}) }},
		{oneOf(w.rng, 0, 0, 3), func() {
			w.must(model.Event{Kind: model.KindDrain, Sectors: oneOf[uint32](w.rng, 8, 256), Flags: oneOf(w.rng, 0, model.FlagWrite, model.FlagNoData)})
		}},
	}
	var deck []func()
	for _, action := range actions {
		for range action.weight {
			deck = append(deck, action.do)
		}
	}
	pace := oneOf[uint64](w.rng, 1, 3, 2_000, 100_000, 10_000_000, 5_000_000_000)
	return func() {
		w.now += model.Time(w.rng.Uint64N(pace))
		oneOf(w.rng, deck...)()
	}
}

func (w *world) newInserter() func() {
	writePercent := oneOf(w.rng, 0, 10, 50, 50, 90, 100)
	oddPercent := oneOf(w.rng, 0, 2, 20)
	flows := oneOf[uint32](w.rng, 1, 3, 20, 300)
	owners := oneOf[uint32](w.rng, 1, 1, 3, 20, 300)
	odd := func() bool { return w.rng.IntN(100) < oddPercent }
	return func() {
		r := model.Request{
			Sector:  w.rng.Uint64N(min(w.sched.Capacity(), 1<<62) + 1),
			Sectors: oneOf[uint32](w.rng, 1, 8, 8, 8, 64, 65, 256, 2560),
			Flow:    w.rng.Uint32N(flows),
			Owner:   w.rng.Uint32N(owners),
			Flags:   oneOf(w.rng, model.SyncRead, model.AsyncRead).Flags(),
		}
		if w.rng.IntN(100) < writePercent {
			r.Flags = oneOf(w.rng, model.SyncWrite, model.AsyncWrite).Flags()
		}
		if odd() {
			r.Flags ^= oneOf(w.rng, model.FlagAtHead, model.FlagNoData, model.FlagSync, model.FlagReadAhead, model.FlagUrgent, model.FlagJoined)
		}
		if odd() {
			r.Priority = oneOf(w.rng, model.Realtime, model.Idle)
		}
		if odd() {
			r.Sector, r.Sectors = w.rng.Uint64()>>w.rng.IntN(64), oneOf[uint32](w.rng, 0, 8, 1<<23-1)
		}
		w.insert(r)
	}
}

func (w *world) landAny(kind model.Kind) {
	if len(w.inFlight) > 0 {
		w.land(kind, oneOf(w.rng, w.inFlight...))
	}
}

// jumpToEdge dispatches within a nanosecond of a deadline or of the wake time.
func (w *world) jumpToEdge() {
	edge := w.wake
	if len(w.waiting) > 0 && (edge == 0 || w.rng.IntN(2) == 0) {
		queued, _ := w.sched.Lookup(oneOf(w.rng, w.waiting[0], oneOf(w.rng, w.waiting...)))
		edge = model.Time(queued.Value)
	}
	if edge > w.now {
		w.now = edge - 1 + model.Time(w.rng.IntN(3))
		w.dispatch()
	}
}

func (w *world) changeSetting() {
	setting := model.Setting(w.rng.IntN(model.Settings))
	value := w.validValue(setting)
	if w.rng.IntN(4) == 0 {
		value = oneOf(w.rng, 0, value+1, value-1, 1<<32+value, math.MaxUint64)
	}
	w.set(setting, value)
}

func (w *world) validValue(setting model.Setting) uint64 {
	upTo := func(n uint64) uint64 { return 1 + w.rng.Uint64N(n) }
	switch setting {
	case model.SetPolicy:
		return oneOf[uint64](w.rng, 0, 1)
	case model.SetChannels:
		return oneOf(w.rng, upTo(4), 8, 16, upTo(spec.MaxChannels), spec.MaxChannels)
	case model.SetMapping:
		return oneOf[uint64](w.rng, 0, 1, 2)
	case model.SetStripeBytes:
		return oneOf(w.rng, spec.SectorSize*upTo(100), 4<<10, 16<<10, 16<<10, spec.MaxStripe)
	case model.SetBatch:
		return oneOf(w.rng, 1, 8, upTo(20), spec.MaxBatch)
	case model.SetWritesStarved:
		return oneOf(w.rng, 0, 2, upTo(10), spec.MaxWritesStarved)
	case model.SetReadBias:
		return oneOf(w.rng, 0, 50, upTo(spec.MaxReadBias), spec.MaxReadBias)
	case model.SetCapacity:
		return oneOf(w.rng, 0, upTo(100), upTo(1<<24), upTo(1<<24), upTo(1<<40), math.MaxUint64)
	default:
		return oneOf(w.rng, upTo(3), upTo(20_000), 500_000, upTo(16e6), uint64(spec.MaxDeadline.Microseconds()))
	}
}
