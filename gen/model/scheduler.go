// Package model is the golden model: the rules of docs/policies.md as pure
// code, with no I/O and no clock of its own.
package model

import (
	"errors"
	"fmt"
	"iter"

	"ac-iosched/gen/spec"
)

// MaxRequests bounds the requests that are queued or in flight, and so the
// memory that a damaged trace can claim. No disk has that many tags.
const MaxRequests = 1 << 20

// Revision numbers the rules that New follows. Restore takes earlier ones too.
const Revision = 2

const firstRevision = 1

// Scheduler is the state of one disk's scheduler. A call that returns an error
// has changed nothing. It is not safe for concurrent use.
type Scheduler struct {
	revision int
	spec     spec.Spec
	capacity uint64
	geometry Geometry
	policy   policy
	now      Time

	requests table
	waiting  fifo // byArrival, head insertions included
	heads    fifo // byClass
	inFlight fifo // byArrival, in dispatch order

	decision Decision // kept here so that handing it to the policy does not allocate
}

// New returns an empty scheduler. The spec must be valid.
func New(s spec.Spec, capacitySectors uint64) *Scheduler {
	sched := &Scheduler{revision: Revision, spec: s, capacity: capacitySectors, requests: newTable()}
	sched.restart()
	return sched
}

// Spec returns the settings in force.
func (s *Scheduler) Spec() spec.Spec { return s.spec }

// Capacity returns the disk's size in sectors.
func (s *Scheduler) Capacity() uint64 { return s.capacity }

// Geometry returns the mapping in force.
func (s *Scheduler) Geometry() Geometry { return s.geometry }

// Queued returns the number of waiting requests.
func (s *Scheduler) Queued() int { return s.waiting.len }

// InFlight returns the number of dispatched requests that have not come back.
func (s *Scheduler) InFlight() int { return s.inFlight.len }

// Insert queues a request.
func (s *Scheduler) Insert(now Time, req Request) error {
	r, err := s.admit(req)
	if err != nil {
		return err
	}
	s.now = now
	r.group = s.geometry.Group(req.Sector)
	r.class = s.classOf(req.Flags)
	r.deadline = now + Time(*deadlineOf(&s.spec, r.class))
	s.enqueue(r)
	s.endLease()
	return nil
}

// awaited are the flags that say that someone waits for a request, whatever its class.
const awaited = FlagUrgent | FlagJoined

func (s *Scheduler) classOf(flags Flags) Class {
	if flags&awaited != 0 && s.spec.Policy == spec.Adaptive {
		flags = flags&^FlagReadAhead | FlagSync
	}
	return flags.Class()
}

func (s *Scheduler) admit(req Request) (*request, error) {
	switch {
	case req.ID == NoRequest:
		return nil, errors.New("a request has no ID")
	case req.Priority >= Priorities:
		return nil, fmt.Errorf("request %d has the unknown priority %d", req.ID, req.Priority)
	case s.requests.find(req.ID) != nil:
		return nil, fmt.Errorf("request %d is already queued or in flight", req.ID)
	case s.requests.len >= MaxRequests:
		return nil, fmt.Errorf("more than %d requests are queued or in flight", MaxRequests)
	}
	return s.requests.add(req), nil
}

func (s *Scheduler) enqueue(r *request) {
	s.waiting.push(byArrival, r)
	if r.atHead() {
		s.heads.push(byClass, r)
	} else {
		s.policy.enqueue(r)
	}
}

// placed yields the waiting requests that the policy sees, in arrival order.
func (s *Scheduler) placed() iter.Seq[*request] {
	return func(yield func(*request) bool) {
		for r := range s.waiting.all(byArrival) {
			if !r.atHead() && !yield(r) {
				return
			}
		}
	}
}

// Dispatch chooses the next request, which is then in flight.
func (s *Scheduler) Dispatch(now Time) Decision {
	s.now = now
	d := &s.decision
	*d = Decision{ID: NoRequest, Rule: RuleIdle}

	r := s.heads.tail
	if r != nil {
		s.heads.remove(byClass, r)
		d.Rule = RuleHead
	} else if s.waiting.len > 0 {
		r = s.policy.dispatch(now, d)
	}
	if r != nil {
		s.waiting.remove(byArrival, r)
		s.inFlight.push(byArrival, r)
		r.inFlight, r.dispatched = true, now
		d.ID, d.Group, d.Class, d.Deadline = r.ID, r.group, r.class, r.deadline
	}
	return *d
}

// Complete ends the flight of a request that the device has served.
func (s *Scheduler) Complete(now Time, id ID) error {
	return s.land(now, id, policy.complete)
}

// Requeue ends the flight of a request that the driver handed back.
func (s *Scheduler) Requeue(now Time, id ID) error {
	return s.land(now, id, policy.forget)
}

// Flushed reports a flush of the drive's cache, which bypassed the scheduler.
func (s *Scheduler) Flushed(now, took Time) {
	s.now = now
	s.policy.flushed(now, min(took, now))
}

// IsHeavy reports whether a flow has used up its allowance under adaptive. Such
// a flow may take fewer of the scheduler's tags.
func (s *Scheduler) IsHeavy(flow uint32) bool {
	a, ok := s.policy.(*adaptive)
	return ok && a.flows.isHeavy(flow)
}

func (s *Scheduler) land(now Time, id ID, tell func(policy, Time, *request)) error {
	r := s.requests.find(id)
	if r == nil || !r.inFlight {
		return fmt.Errorf("request %d is not in flight", id)
	}
	s.now = now
	s.inFlight.remove(byArrival, r)
	if r.charge != 0 {
		tell(s.policy, now, r)
	}
	s.requests.delete(r)
	return nil
}

// restart replaces the policy with a new one and hands it the waiting requests.
func (s *Scheduler) restart() {
	s.geometry = NewGeometry(s.spec, s.capacity)
	for r := range s.inFlight.all(byArrival) {
		r.charge = 0
	}
	s.policy = newPolicy(s)
	for r := range s.waiting.all(byArrival) {
		r.group, r.charge, r.Flow, r.Owner = s.geometry.Group(r.Sector), 0, 0, 0
		if !r.atHead() {
			s.policy.enqueue(r)
		}
	}
}

// Apply replays one event that is not part of a snapshot. It takes only the
// inputs from the event: for a dispatch it returns the model's own decision,
// which the caller may hold against the event's.
func (s *Scheduler) Apply(e Event) (Decision, error) {
	none := Decision{ID: NoRequest}
	if e.Now < s.now {
		return none, fmt.Errorf("the clock went back from %d to %d ns", s.now, e.Now)
	}
	var err error
	switch e.Kind {
	case KindDispatch:
		return s.Dispatch(e.Now), nil
	case KindInsert:
		err = s.Insert(e.Now, e.arrival())
	case KindPass:
		if passes, _ := s.Passes(e.Now, e.arrival(), int(e.Group)); !passes {
			err = errors.New("no lease lets it pass")
		}
	case KindDrain:
		s.Drained(e.Now, e.Sectors, e.Flags)
	case KindWeigh:
		err = s.Weigh(int(e.Group), e.Value)
	case KindGrow:
		if err = s.Grow(e.ID, e.Sector, e.Sectors); err == nil {
			s.promote(e.Now, e.ID, e.Flags)
		}
	case KindMerge:
		if err = s.Merge(e.ID, ID(e.Other), e.Sector, e.Sectors); err == nil {
			s.promote(e.Now, e.ID, e.Flags)
		}
	case KindComplete:
		if failed := e.Other != 0; failed {
			err = s.land(e.Now, e.ID, policy.forget)
		} else {
			err = s.Complete(e.Now, e.ID)
		}
	case KindFlush:
		s.Flushed(e.Now, Time(e.Value))
	case KindRelease:
		s.policy.release()
	case KindRequeue:
		err = s.Requeue(e.Now, e.ID)
	case KindSet:
		err = s.Set(e.Now, Setting(e.Other), e.Value)
	case KindExit:
	default:
		err = fmt.Errorf("cannot replay an event of kind %s", e.Kind)
	}
	if err == nil {
		s.now = e.Now
	}
	return none, err
}
