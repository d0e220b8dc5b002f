package model_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
)

const capacity = 8000

// walk drives a scheduler at random and keeps its own record of what waits.
type walk struct {
	t        *testing.T
	rng      *rand.Rand
	sched    *model.Scheduler
	now      model.Time
	nextID   model.ID
	waiting  []model.Request // in arrival order
	inFlight []model.ID
	booking  map[model.ID]uint32 // under adaptive, the flow and the tier
	coverage *model.Coverage

	readsWhileWritesWait int
}

func newWalk(t *testing.T, policy spec.Policy, seed uint64, coverage *model.Coverage) *walk {
	rng := rand.New(rand.NewPCG(seed, 0))
	s := spec.DefaultFor(policy)
	s.Channels = []int{1, 2, 3, 8, 18, 64}[rng.IntN(6)]
	s.Mapping = []spec.Mapping{spec.Linear, spec.Striped, spec.None}[rng.IntN(3)]
	s.Batch = 1 + rng.IntN(10)
	s.WritesStarved = rng.IntN(5)
	for _, d := range []*time.Duration{&s.Deadlines.SyncRead, &s.Deadlines.AsyncRead, &s.Deadlines.SyncWrite, &s.Deadlines.AsyncWrite} {
		*d = time.Duration(1+rng.IntN(5000)) * time.Microsecond
	}
	return &walk{t: t, rng: rng, sched: model.New(s, capacity), coverage: coverage, booking: map[model.ID]uint32{}}
}

func (w *walk) step() {
	w.now += model.Time(w.rng.IntN(50_000))
	switch n := w.rng.IntN(100); {
	case n < 38:
		w.insert()
	case n < 70:
		w.dispatch()
	case n < 75:
		w.merge()
	default:
		w.complete()
	}
}

func (w *walk) insert() {
	w.nextID++
	r := model.Request{ID: w.nextID, Sector: w.rng.Uint64N(capacity), Sectors: 8, Flow: w.rng.Uint32N(3), Flags: model.Class(w.rng.IntN(model.Classes)).Flags()}
	require.NoError(w.t, w.sched.Insert(w.now, r))
	queued, _ := w.sched.Lookup(r.ID)
	w.waiting, w.booking[r.ID] = append(w.waiting, r), queued.Other
}

// merge lets a request absorb a later one of its class, so it keeps its place.
func (w *walk) merge() {
	if len(w.waiting) < 2 {
		return
	}
	later := 1 + w.rng.IntN(len(w.waiting)-1)
	a, b := w.waiting[w.rng.IntN(later)], w.waiting[later]
	if a.Flags == b.Flags {
		require.NoError(w.t, w.sched.Merge(a.ID, b.ID, a.Sector, 16))
		w.waiting = slices.Delete(w.waiting, later, later+1)
	}
}

func (w *walk) complete() {
	if len(w.inFlight) > 0 {
		require.NoError(w.t, w.sched.Complete(w.now, w.inFlight[0]))
		w.inFlight = w.inFlight[1:]
	}
}

func (w *walk) dispatch() model.Decision {
	s := w.sched.Spec()
	d := w.sched.Dispatch(w.now)
	w.coverage.Add(d)
	if d.ID == model.NoRequest {
		if len(w.waiting) > 0 {
			require.NotEqual(w.t, spec.Paper, s.Policy, "paper held a request back")
			require.Greater(w.t, d.Wake, w.now, "requests are held with no time to ask again")
		}
		return d
	}

	at := slices.IndexFunc(w.waiting, func(r model.Request) bool { return r.ID == d.ID })
	require.GreaterOrEqual(w.t, at, 0, "request %d was dispatched but does not wait", d.ID)
	for _, r := range w.waiting[:at] {
		sameClass := r.Flags.Class() == d.Class
		sameFIFO := sameClass && (d.Rule == model.RuleDeadline || w.sched.Geometry().Group(r.Sector) == d.Group)
		if s.Policy == spec.Adaptive {
			sameFIFO = sameClass && w.sched.Geometry().Group(r.Sector) == d.Group && w.booking[r.ID] == w.booking[d.ID]
		}
		require.False(w.t, sameFIFO, "request %d overtook %d", d.ID, r.ID)
	}
	w.waiting = slices.Delete(w.waiting, at, at+1)
	w.inFlight = append(w.inFlight, d.ID)

	if d.Class.IsWrite() || !slices.ContainsFunc(w.waiting, func(r model.Request) bool { return r.Flags.Class().IsWrite() }) {
		w.readsWhileWritesWait = 0
	} else {
		w.readsWhileWritesWait++
	}
	if s.Policy == spec.Paper && d.Rule != model.RuleDeadline {
		require.LessOrEqual(w.t, w.readsWhileWritesWait, s.WritesStarved, "writes were starved")
	}
	return d
}

func (w *walk) drain() {
	for len(w.waiting)+len(w.inFlight) > 0 {
		if d := w.dispatch(); d.ID == model.NoRequest {
			if len(w.inFlight) == 0 {
				w.now = d.Wake
			}
			w.complete()
		}
	}
	require.Zero(w.t, w.sched.Queued()+w.sched.InFlight())
}

func forEachPolicy(t *testing.T, test func(*testing.T, spec.Policy)) {
	for _, policy := range []spec.Policy{spec.Paper, spec.Adaptive} {
		t.Run(string(policy), func(t *testing.T) { test(t, policy) })
	}
}

func TestEveryRequestIsDispatchedOnceInOrderAndNoneStarves(t *testing.T) {
	forEachPolicy(t, func(t *testing.T, policy spec.Policy) {
		var coverage model.Coverage
		for seed := range uint64(100) {
			w := newWalk(t, policy, seed, &coverage)
			for range 1500 {
				w.step()
			}
			w.drain()
		}
		if policy == spec.Paper {
			require.Positive(t, coverage.Rules[model.RuleDeadline])
			require.Positive(t, coverage.Starved)
			require.Positive(t, coverage.EndReset)
			require.Positive(t, coverage.AvoidedProc)
		}
	})
}

func TestRestoredSchedulerDecidesAlike(t *testing.T) {
	forEachPolicy(t, func(t *testing.T, policy spec.Policy) {
		for seed := range uint64(50) {
			original, restored := newWalk(t, policy, seed, &model.Coverage{}), newWalk(t, policy, seed, &model.Coverage{})
			for i := range 1000 {
				original.step()
				restored.step()
				if i%50 == 0 {
					var err error
					restored.sched, err = model.Restore(restored.sched.Snapshot())
					require.NoError(t, err)
				}
			}
			require.NoError(t, original.sched.CheckSnapshot(restored.sched.Snapshot()))
		}
	})
}

func TestDamagedSnapshotIsRefusedOrRuns(t *testing.T) {
	forEachPolicy(t, func(t *testing.T, policy spec.Policy) {
		refused := 0
		for seed := range uint64(2000) {
			w := newWalk(t, policy, seed, &model.Coverage{})
			for range 40 {
				w.step()
			}
			snapshot := w.sched.Snapshot()
			e := &snapshot[w.rng.IntN(len(snapshot))]
			switch value := w.rng.Uint64() >> w.rng.IntN(64); w.rng.IntN(6) {
			case 0:
				e.Kind = model.Kind(value % 14)
			case 1:
				e.Group = uint8(value)
			case 2:
				e.Class = model.Class(value % 5)
			case 3:
				e.Other = uint32(value)
			case 4:
				e.Value = value % 4
			default:
				e.Value = value
			}
			s, err := model.Restore(snapshot)
			if err != nil {
				refused++
				continue
			}
			for _, id := range w.inFlight {
				_ = s.Complete(w.now, id) // the damage may have made it a queued request
			}
			for range s.Queued() {
				d := s.Dispatch(w.now)
				require.True(t, d.ID != model.NoRequest || policy != spec.Paper)
			}
		}
		require.Positive(t, refused)
	})
}
