package model

import (
	"errors"
	"fmt"

	"ac-iosched/gen/spec"
)

// Snapshot returns the whole state as the module would report it, with Seq 0
// and Now the last time that the scheduler was told.
func (s *Scheduler) Snapshot() []Event {
	state := s.policy.state()
	events := make([]Event, 0, 2+Settings+s.requests.len+len(state))
	begin := Event{Kind: KindSnapshotBegin}
	if s.revision != firstRevision {
		begin.Value = uint64(s.revision)
	}
	events = append(events, begin)
	for setting := range Setting(Settings) {
		events = append(events, Event{Kind: KindSet, Other: uint32(setting), Value: s.Get(setting)})
	}
	for r := range s.waiting.all(byArrival) {
		events = append(events, r.event())
	}
	for r := range s.inFlight.all(byArrival) {
		events = append(events, r.event())
	}
	for _, v := range state {
		events = append(events, Event{Kind: KindState, Other: v.number, Group: v.element, Value: v.value})
	}
	events = append(events, Event{Kind: KindSnapshotEnd})
	for i := range events {
		events[i].Now = s.now
	}
	return events
}

// Lookup returns a request's QUEUED or IN_FLIGHT record.
func (s *Scheduler) Lookup(id ID) (Event, bool) {
	r := s.requests.find(id)
	if r == nil {
		return Event{}, false
	}
	return r.event(), true
}

func (r *request) event() Event {
	e := Event{
		Kind: KindQueued, ID: r.ID, Sector: r.Sector, Sectors: r.Sectors, Flags: r.Flags,
		Priority: r.Priority, Class: r.class, Group: uint8(r.group), Value: uint64(r.deadline), Other: r.charge,
	}
	if r.inFlight {
		e.Kind, e.Value = KindInFlight, uint64(r.dispatched)
	}
	return e
}

func (e Event) request() Request {
	return Request{ID: e.ID, Sector: e.Sector, Sectors: e.Sectors, Flags: e.Flags, Priority: e.Priority}
}

// arrival returns the request of an INSERT or a PASS.
func (e Event) arrival() Request {
	r := e.request()
	r.Flow, r.Owner = e.Other, uint32(e.Value)
	return r
}

// CheckSnapshot holds a snapshot against the model's state, apart from Seq and
// Now, and describes the first difference.
func (s *Scheduler) CheckSnapshot(snapshot []Event) error {
	own := s.Snapshot()
	for i := range min(len(own), len(snapshot)) {
		want, got := own[i], snapshot[i]
		want.Seq, want.Now = got.Seq, got.Now
		if want != got {
			return fmt.Errorf("snapshot record %d is {%s}, but the model has {%s}", i, got, want)
		}
	}
	if len(own) != len(snapshot) {
		return fmt.Errorf("the snapshot has %d records, but the model has %d", len(snapshot), len(own))
	}
	return nil
}

// Restore returns the scheduler that a snapshot, from BEGIN to END, describes. It
// follows the revision of the rules under which the snapshot was taken.
func Restore(snapshot []Event) (*Scheduler, error) {
	last := len(snapshot) - 1
	if last < 1+Settings || snapshot[0].Kind != KindSnapshotBegin || snapshot[last].Kind != KindSnapshotEnd {
		return nil, errors.New("the snapshot is incomplete")
	}
	revision := max(snapshot[0].Value, firstRevision)
	if revision > Revision {
		return nil, fmt.Errorf("the snapshot follows revision %d of the rules, and this actool knows %d: use a newer actool", revision, Revision)
	}
	s := New(spec.Default(), 0)
	s.revision = int(revision)
	now := snapshot[0].Now
	for i, e := range snapshot[1 : 1+Settings] {
		if e.Kind != KindSet || e.Other != uint32(i) {
			return nil, fmt.Errorf("the snapshot has {%s} in place of %s", e, Setting(i))
		}
		if err := s.Set(now, Setting(i), e.Value); err != nil {
			return nil, fmt.Errorf("in the snapshot, %w", err)
		}
	}
	s.restart()

	rest := snapshot[1+Settings : last]
	for _, kind := range []Kind{KindQueued, KindInFlight} {
		for ; len(rest) > 0 && rest[0].Kind == kind; rest = rest[1:] {
			if err := s.restoreRequest(rest[0]); err != nil {
				return nil, fmt.Errorf("in the snapshot, %w", err)
			}
		}
	}
	if err := s.restoreState(rest); err != nil {
		return nil, fmt.Errorf("in the snapshot, %w", err)
	}
	return s, nil
}

func (s *Scheduler) restoreRequest(e Event) error {
	// A request that was dispatched before a restart keeps its old group.
	groups := s.geometry.Groups()
	if e.Kind == KindInFlight && e.Other == 0 {
		groups = spec.MaxChannels
	}
	if int(e.Group) >= groups || e.Class >= Classes {
		return fmt.Errorf("request %d has no valid place: group %d, %s", e.ID, e.Group, e.Class)
	}
	r, err := s.admit(e.request())
	if err != nil {
		return err
	}
	r.group, r.class, r.charge = int(e.Group), e.Class, e.Other
	if e.Kind == KindInFlight {
		r.inFlight, r.dispatched = true, Time(e.Value)
		s.inFlight.push(byArrival, r)
		return nil
	}
	r.deadline = Time(e.Value)
	s.waiting.push(byArrival, r)
	if r.atHead() {
		s.heads.push(byClass, r)
	}
	return nil
}

func (s *Scheduler) restoreState(events []Event) error {
	state := s.policy.state()
	if len(events) != len(state) {
		return fmt.Errorf("%d records follow the requests, but the %s policy has %d variables",
			len(events), s.spec.Policy, len(state))
	}
	for i, e := range events {
		v := &state[i]
		if e.Kind != KindState || e.Other != v.number || e.Group != v.element {
			return fmt.Errorf("{%s} stands in place of variable %d[%d]", e, v.number, v.element)
		}
		v.value = e.Value
	}
	return s.policy.restore(state)
}
