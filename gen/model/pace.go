package model

import "time"

// Pace says how the adaptive policy is slowing bulk work.
type Pace struct {
	// Percent is the speed allowed, against that measured without shielding.
	Percent uint64 `json:"percent"`
	// Target is the mean delay of light requests that the policy aims at.
	Target time.Duration `json:"target_ns"`
	// Unshielded is the longest delay that they saw before.
	Unshielded time.Duration `json:"unshielded_ns"`
}

// Pace returns the pace in force, and false if there is none.
func (s *Scheduler) Pace() (Pace, bool) {
	a, ok := s.policy.(*adaptive)
	if !ok || !a.pacer.pacing(s.now) {
		return Pace{}, false
	}
	p := &a.pacer
	return Pace{Percent: 100 * fullSpeed / max(p.stretch, 1), Target: time.Duration(p.target), Unshielded: time.Duration(p.open)}, true
}
