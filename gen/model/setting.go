package model

import (
	"fmt"
	"math"
	"slices"
	"time"

	"ac-iosched/gen/spec"
)

// Setting numbers a value that can change while the scheduler runs.
type Setting uint32

// The settings, as in enum ac_setting.
const (
	SetPolicy Setting = iota
	SetChannels
	SetMapping
	SetStripeBytes
	SetBatch
	SetWritesStarved
	SetReadBias
	SetSyncReadUS
	SetAsyncReadUS
	SetSyncWriteUS
	SetAsyncWriteUS
	SetCapacity
	Settings = 12
)

// Policies and mappings in the order of their numbers in events.
var (
	policies = []spec.Policy{spec.Paper, spec.Adaptive}
	mappings = []spec.Mapping{spec.Linear, spec.Striped, spec.None}
)

const (
	minDeadlineUS = uint64(spec.MinDeadline / time.Microsecond)
	maxDeadlineUS = uint64(spec.MaxDeadline / time.Microsecond)
)

var settings = [Settings]struct {
	name     string
	min, max uint64
}{
	SetPolicy:        {"policy", 0, uint64(len(policies) - 1)},
	SetChannels:      {"channels", 1, spec.MaxChannels},
	SetMapping:       {"mapping", 0, uint64(len(mappings) - 1)},
	SetStripeBytes:   {"stripe_bytes", spec.SectorSize, spec.MaxStripe},
	SetBatch:         {"batch", 1, spec.MaxBatch},
	SetWritesStarved: {"writes_starved", 0, spec.MaxWritesStarved},
	SetReadBias:      {"read_bias", 0, spec.MaxReadBias},
	SetSyncReadUS:    {"sync_read_deadline_us", minDeadlineUS, maxDeadlineUS},
	SetAsyncReadUS:   {"async_read_deadline_us", minDeadlineUS, maxDeadlineUS},
	SetSyncWriteUS:   {"sync_write_deadline_us", minDeadlineUS, maxDeadlineUS},
	SetAsyncWriteUS:  {"async_write_deadline_us", minDeadlineUS, maxDeadlineUS},
	SetCapacity:      {"capacity", 0, math.MaxUint64},
}

// String returns the setting's name in sysfs.
func (s Setting) String() string {
	if s >= Settings {
		return fmt.Sprintf("setting %d", uint32(s))
	}
	return settings[s].name
}

func (s Setting) check(value uint64) error {
	if s >= Settings {
		return fmt.Errorf("%s is unknown", s)
	}
	if limits := settings[s]; value < limits.min || value > limits.max {
		return fmt.Errorf("%s is %d: it must be from %d to %d", s, value, limits.min, limits.max)
	}
	if s == SetStripeBytes && value%spec.SectorSize != 0 {
		return fmt.Errorf("%s is %d: it must be a multiple of %d", s, value, spec.SectorSize)
	}
	return nil
}

func deadlineOf(s *spec.Spec, class Class) *time.Duration {
	switch class {
	case SyncRead:
		return &s.Deadlines.SyncRead
	case AsyncRead:
		return &s.Deadlines.AsyncRead
	case SyncWrite:
		return &s.Deadlines.SyncWrite
	default:
		return &s.Deadlines.AsyncWrite
	}
}

// Get returns a setting's value as an event carries it, or 0 if it is unknown.
func (s *Scheduler) Get(setting Setting) uint64 {
	switch setting {
	case SetPolicy:
		return uint64(slices.Index(policies, s.spec.Policy))
	case SetChannels:
		return uint64(s.spec.Channels)
	case SetMapping:
		return uint64(slices.Index(mappings, s.spec.Mapping))
	case SetStripeBytes:
		return uint64(s.spec.Stripe)
	case SetBatch:
		return uint64(s.spec.Batch)
	case SetWritesStarved:
		return uint64(s.spec.WritesStarved)
	case SetReadBias:
		return uint64(s.spec.ReadBias)
	case SetSyncReadUS, SetAsyncReadUS, SetSyncWriteUS, SetAsyncWriteUS:
		return uint64(*deadlineOf(&s.spec, Class(setting-SetSyncReadUS)) / time.Microsecond)
	case SetCapacity:
		return s.capacity
	}
	return 0
}

// Set changes a setting, and restarts the policy where the rules say so.
func (s *Scheduler) Set(now Time, setting Setting, value uint64) error {
	if err := setting.check(value); err != nil {
		return err
	}
	s.now = now
	if value == s.Get(setting) {
		return nil
	}
	restart := false
	switch setting {
	case SetPolicy:
		s.spec.Policy, restart = policies[value], true
	case SetChannels:
		s.spec.Channels, restart = int(value), true
	case SetMapping:
		s.spec.Mapping, restart = mappings[value], true
	case SetStripeBytes:
		s.spec.Stripe, restart = int64(value), true
	case SetBatch:
		s.spec.Batch = int(value)
	case SetWritesStarved:
		s.spec.WritesStarved = int(value)
	case SetReadBias:
		s.spec.ReadBias = int(value)
	case SetSyncReadUS, SetAsyncReadUS, SetSyncWriteUS, SetAsyncWriteUS:
		*deadlineOf(&s.spec, Class(setting-SetSyncReadUS)) = time.Duration(value) * time.Microsecond
	case SetCapacity:
		s.capacity, restart = value, s.spec.Mapping == spec.Linear
	}
	if restart {
		s.restart()
	}
	s.policy.release()
	return nil
}
