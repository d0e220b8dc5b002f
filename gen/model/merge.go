package model

import (
	"fmt"

	"ac-iosched/gen/spec"
)

// Grow gives a waiting request the extent it has after a bio was merged into it.
func (s *Scheduler) Grow(id ID, sector uint64, sectors uint32) error {
	r, err := s.mergeable(id)
	if err != nil {
		return err
	}
	added := max(sectors, r.Sectors) - r.Sectors
	r.Sector, r.Sectors = sector, sectors
	s.policy.grown(r, added)
	return nil
}

// Merge lets request id absorb other. Together they have the given extent.
func (s *Scheduler) Merge(id, other ID, sector uint64, sectors uint32) error {
	if id == other {
		return fmt.Errorf("request %d cannot absorb itself", id)
	}
	kept, err := s.mergeable(id)
	if err != nil {
		return err
	}
	givenUp, err := s.mergeable(other)
	if err != nil {
		return err
	}
	flags := kept.Flags
	if givenUp.deadline < kept.deadline {
		kept, givenUp = givenUp, kept
	}
	s.policy.remove(givenUp)
	s.waiting.remove(byArrival, givenUp)
	s.requests.delete(givenUp)
	s.requests.rename(kept, id)
	kept.Flags, kept.Sector, kept.Sectors = flags, sector, sectors
	s.policy.grown(kept, 0)
	return nil
}

func (s *Scheduler) mergeable(id ID) (*request, error) {
	r := s.requests.find(id)
	if r == nil || r.inFlight {
		return nil, fmt.Errorf("request %d cannot merge: it is not queued", id)
	}
	if r.atHead() {
		return nil, fmt.Errorf("request %d cannot merge: it was inserted at the head", id)
	}
	return r, nil
}

// promote adds the flags that a merge has brought. Under adaptive, a request for
// which nobody was known to wait then arrives anew.
func (s *Scheduler) promote(now Time, id ID, flags Flags) {
	r := s.requests.find(id)
	news := r.Flags&awaited == 0 && flags&awaited != 0
	r.Flags |= flags & awaited
	if !news || s.spec.Policy != spec.Adaptive {
		return
	}
	s.policy.remove(r)
	s.waiting.remove(byArrival, r)
	r.class, r.Flow, r.Owner = s.classOf(r.Flags), 0, 0
	r.deadline = min(r.deadline, now+Time(*deadlineOf(&s.spec, r.class)))
	s.enqueue(r)
}
