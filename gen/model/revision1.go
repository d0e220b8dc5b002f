package model

import "ac-iosched/internal/rev1"

// firstAdaptive plugs in the frozen first revision of the adaptive policy.
type firstAdaptive struct {
	sched  *Scheduler
	rules  *rev1.Adaptive
	places map[*request]*rev1.Request
}

func newFirstAdaptive(s *Scheduler) *firstAdaptive {
	return &firstAdaptive{sched: s, rules: rev1.New(&s.spec), places: map[*request]*rev1.Request{}}
}

func (f *firstAdaptive) adopt(r *request) *rev1.Request {
	f.places[r] = &rev1.Request{
		Owner: r, Class: uint8(r.class), Priority: uint8(r.Priority), Group: r.group,
		Deadline: rev1.Time(r.deadline), Dispatched: rev1.Time(r.dispatched), Charge: r.charge,
	}
	f.grown(r, 0)
	return f.places[r]
}

func (f *firstAdaptive) drop(r *request) *rev1.Request {
	defer delete(f.places, r)
	return f.places[r]
}

func (f *firstAdaptive) grown(r *request, _ uint32) {
	place := f.places[r]
	place.Sector, place.Sectors, place.NoData = r.Sector, r.Sectors, r.Flags&FlagNoData != 0
}

func (f *firstAdaptive) dispatch(now Time, d *Decision) *request {
	var decision rev1.Decision
	place := f.rules.Dispatch(rev1.Time(now), &decision)
	d.Rule, d.Wake, d.Starved = Rule(decision.Rule), Time(decision.Wake), decision.Starved
	if place == nil {
		return nil
	}
	r := place.Owner.(*request)
	r.charge = place.Charge
	return r
}

func (f *firstAdaptive) enqueue(r *request)            { f.rules.Enqueue(f.adopt(r)) }
func (f *firstAdaptive) remove(r *request)             { f.rules.Remove(f.drop(r)) }
func (f *firstAdaptive) complete(now Time, r *request) { f.rules.Complete(rev1.Time(now), f.drop(r)) }
func (f *firstAdaptive) forget(_ Time, r *request)     { f.rules.Requeue(f.drop(r)) }
func (*firstAdaptive) flushed(_, _ Time)               {}
func (*firstAdaptive) release()                        {}

func (f *firstAdaptive) state() (state []variable) {
	for _, w := range f.rules.Words() {
		state = append(state, variable{w.Number, uint8(w.Element), *w.At})
	}
	return state
}

func (f *firstAdaptive) restore(state []variable) error {
	for i, w := range f.rules.Words() {
		*w.At = state[i].value
	}
	for r := range f.sched.placed() {
		f.enqueue(r)
	}
	var inFlight []*rev1.Request
	for r := range f.sched.inFlight.all(byArrival) {
		if r.charge != 0 {
			inFlight = append(inFlight, f.adopt(r))
		}
	}
	return f.rules.Resume(inFlight)
}
