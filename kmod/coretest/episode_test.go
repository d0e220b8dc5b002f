package coretest

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"pgregory.net/rapid"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
)

const maxIDs = 512 // as in driver.c

// episode is one life of a scheduler. Rapid draws its outline and seeds fill in
// the operations, which is far quicker than a draw for each; to shrink it,
// rapid drops phases and shortens them.
type episode struct {
	Policy spec.Policy
	Seed   uint64
	Phases []phase
}

type phase struct {
	Steps int
	// Realistic phases keep a plausible device busy; others do anything legal.
	Realistic bool
	// Shielded ones, which are realistic, set a light job beside a heavy one.
	Shielded bool
	// Calm ones have jobs that are all alike, and so earn leases.
	Calm bool
	Seed uint64
}

func episodes(policy spec.Policy) *rapid.Generator[episode] {
	return rapid.Custom(func(t *rapid.T) episode {
		e := episode{Policy: policy, Seed: rapid.Uint64().Draw(t, "seed")}
		realistic := rapid.IntRange(0, 3).Draw(t, "realism")
		e.Phases = rapid.SliceOfN(rapid.Custom(func(t *rapid.T) phase {
			return phase{
				Steps:     rapid.IntRange(1, 3000).Draw(t, "steps"),
				Realistic: rapid.IntRange(0, 2).Draw(t, "kind") < realistic,
				Seed:      rapid.Uint64().Draw(t, "seed"),
			}
		}), 1, 20).Draw(t, "phases")
		// The pacer's later rules take thousands of requests to reach.
		if policy == spec.Adaptive && e.Seed%4 == 1 {
			e.Phases = append([]phase{{Steps: 20_000, Shielded: true, Seed: e.Seed}}, e.Phases...)
		}
		if policy == spec.Adaptive && e.Seed%4 == 2 {
			e.Phases = append([]phase{{Steps: 2000, Calm: true, Seed: e.Seed}}, e.Phases...)
		}
		return e
	})
}

// tally is what a series of episodes has reached.
type tally struct {
	model.Coverage
	operations int
	kinds      [model.KindWeigh + 1]int
	restores   int
}

// world plays an episode on the model and writes down the script.
type world struct {
	script
	rng    *rand.Rand
	tally  *tally
	sched  *model.Scheduler
	device device
	err    error

	now      model.Time
	wake     model.Time
	free     []model.ID
	waiting  []model.ID
	inFlight []model.ID
	requests [maxIDs]model.Request
}

func newWorld(e episode, t *tally) *world {
	w := &world{rng: rand.New(rand.NewPCG(e.Seed, 0)), tally: t, sched: model.New(spec.DefaultFor(e.Policy), 0)}
	for id := range model.ID(maxIDs) {
		w.free = append(w.free, id)
	}
	w.now = oneOf[model.Time](w.rng, 0, 1e9, 1<<32-1e6, 1<<62)
	w.device = newDevice(w.rng)
	for setting := range model.Setting(model.Settings) {
		if setting != model.SetPolicy {
			w.fail(w.sched.Set(w.now, setting, w.validValue(setting)))
		}
		w.inputs = append(w.inputs, model.Event{Kind: model.KindSet, Other: uint32(setting), Value: w.sched.Get(setting)})
	}
	return w
}

func (e episode) play(t *tally) (*script, error) {
	w := newWorld(e, t)
	for _, p := range e.Phases {
		w.rng = rand.New(rand.NewPCG(e.Seed, p.Seed))
		step := w.newChaos()
		if p.Shielded {
			step = w.newShieldedLoad()
		} else if p.Calm {
			step = w.newCalmLoad()
		} else if p.Realistic {
			step = w.newLoad(w.anyJobs())
		}
		for i := 0; i < p.Steps && w.err == nil; i++ {
			step()
			if w.rng.IntN(200) == 0 {
				w.snapshot()
			}
		}
	}
	w.snapshot()
	w.inputs = append(w.inputs, model.Event{Kind: model.KindExit})
	w.expect(model.Event{Kind: model.KindExit})
	return &w.script, w.err
}

func oneOf[T any](rng *rand.Rand, values ...T) T { return values[rng.IntN(len(values))] }

func without(ids []model.ID, id model.ID) []model.ID {
	at := slices.Index(ids, id)
	return slices.Delete(ids, at, at+1)
}

func (w *world) fail(err error) {
	if err != nil && w.err == nil {
		w.err = fmt.Errorf("%sthe model: %w", w.history(len(w.inputs)-1), err)
	}
}

func (w *world) apply(e model.Event) (model.Decision, error) {
	e.Now = w.now
	w.inputs = append(w.inputs, e)
	w.tally.operations++
	w.tally.kinds[e.Kind]++
	return w.sched.Apply(e)
}

func (w *world) must(e model.Event) {
	_, err := w.apply(e)
	w.fail(err)
}

func (w *world) insert(r model.Request) {
	if len(w.free) == 0 {
		return
	}
	w.askToPass(r)
	r.ID, w.free = w.free[len(w.free)-1], w.free[:len(w.free)-1]
	w.requests[r.ID] = r
	w.waiting = append(w.waiting, r.ID)
	w.must(model.Event{Kind: model.KindInsert, ID: r.ID, Sector: r.Sector, Sectors: r.Sectors, Flags: r.Flags, Priority: r.Priority, Other: r.Flow, Value: uint64(r.Owner)})
	if slot, owned := w.sched.OwnerSlot(r.ID); owned && w.rng.IntN(8) == 0 {
		w.must(model.Event{Kind: model.KindWeigh, Group: uint8(slot), Value: max(uint64(model.WholeShare)>>(r.Owner%24), 1)})
	}
}

// askToPass compares the answers for a request, or for one that is a little different.
func (w *world) askToPass(r model.Request) {
	switch w.rng.IntN(16) {
	case 0:
		r.Owner++
	case 1:
		r.Flow++
	case 2:
		r.Flags |= model.FlagUrgent
	case 3:
		r.Priority = model.Idle
	}
	run, answer := oneOf[uint8](w.rng, 0, 1, 7, 8), model.Event{Kind: model.KindPass}
	w.inputs = append(w.inputs, model.Event{
		Kind: model.KindPass, Now: w.now, Sectors: r.Sectors, Flags: r.Flags, Priority: r.Priority, Other: r.Flow, Value: uint64(r.Owner), Group: run,
	})
	if passes, _ := w.sched.Passes(w.now, r, int(run)); passes {
		answer.Value = 1
		w.tally.Add(model.Decision{Rule: model.RulePass})
	}
	w.expect(answer)
}

func (w *world) dispatch() bool {
	d, err := w.apply(model.Event{Kind: model.KindDispatch})
	w.fail(err)
	w.inputs[len(w.inputs)-1].ID = d.ID
	w.expect(model.Event{Kind: model.KindDispatch, ID: d.ID, Value: uint64(d.Wake)})
	w.tally.Add(d)
	w.wake = d.Wake
	if d.ID == model.NoRequest {
		if len(w.waiting) > 0 && d.Wake <= w.now {
			w.fail(fmt.Errorf("requests are held, and the time to ask again is %d", d.Wake))
		}
		return false
	}
	w.waiting = without(w.waiting, d.ID)
	w.inFlight = append(w.inFlight, d.ID)
	w.device.start(w.rng, w.now, w.requests[d.ID])
	return true
}

func (w *world) land(kind model.Kind, id model.ID) {
	e := model.Event{Kind: kind, ID: id}
	if failed := w.rng.IntN(100) == 0; failed && kind == model.KindComplete {
		e.Other = 1
	}
	w.must(e)
	w.inFlight = without(w.inFlight, id)
	w.free = append(w.free, id)
}

// merge joins two requests, or a request and a bio if it draws the same twice.
func (w *world) merge() {
	if len(w.waiting) == 0 {
		return
	}
	r, other := &w.requests[oneOf(w.rng, w.waiting...)], w.requests[oneOf(w.rng, w.waiting...)]
	if (r.Flags|other.Flags)&model.FlagAtHead != 0 || (r.Flags^other.Flags)&(model.FlagWrite|model.FlagNoData) != 0 {
		return
	}
	r.Sectors = min(r.Sectors+other.Sectors, 1<<23)
	if w.rng.IntN(2) == 0 {
		r.Sector -= min(r.Sector, uint64(other.Sectors))
	}
	gained := oneOf(w.rng, 0, 0, 0, model.FlagUrgent, model.FlagJoined)
	if r.ID == other.ID {
		w.must(model.Event{Kind: model.KindGrow, ID: r.ID, Flags: gained, Sector: r.Sector, Sectors: r.Sectors})
		return
	}
	w.must(model.Event{Kind: model.KindMerge, ID: r.ID, Flags: gained, Other: uint32(other.ID), Sector: r.Sector, Sectors: r.Sectors})
	w.waiting = without(w.waiting, other.ID)
	w.free = append(w.free, other.ID)
}

func (w *world) set(setting model.Setting, value uint64) {
	taken := model.Event{Kind: model.KindSet, Other: uint32(setting)}
	if _, err := w.apply(model.Event{Kind: model.KindSet, Other: uint32(setting), Value: value}); err == nil {
		taken.Value = 1
	}
	w.expect(taken)
}

// snapshot compares the whole state. Half of the time the model then goes on
// from the snapshot alone, so state that it leaves out shows as a divergence.
func (w *world) snapshot() {
	w.inputs = append(w.inputs, model.Event{Kind: model.KindSnapshotBegin, Now: w.now})
	snapshot := w.sched.Snapshot()
	for _, e := range snapshot {
		e.Now = 0
		w.expect(e)
	}
	m := w.sched.Matrices()
	for _, matrix := range [][]model.Cell{m.Read, m.Write} {
		for group, cell := range matrix {
			w.expect(model.Event{Kind: model.KindState, Group: uint8(group), Other: uint32(cell.Flag), Value: uint64(cell.Count)})
		}
	}
	if w.rng.IntN(2) == 0 {
		restored, err := model.Restore(snapshot)
		if w.fail(err); err == nil {
			w.sched = restored
			w.tally.restores++
		}
	}
}
