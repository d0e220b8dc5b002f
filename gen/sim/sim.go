// Package sim runs the golden model, or a plain FIFO, between a workload and a
// simulated SSD. It is deterministic, and its memory does not grow with the
// length of the workload.
package sim

import (
	"context"
	"errors"
	"fmt"
	"time"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
)

// Config says what to simulate. All times are the device's, so they include
// the profile's time scale.
type Config struct {
	Profile ssd.Profile
	// Spec is nil for a plain FIFO, which stands for the scheduler "none".
	Spec *spec.Spec
	Seed uint64
	// Measuring starts once Warmup has passed and WarmupRequests have ended.
	Warmup         time.Duration
	WarmupRequests uint64
	// The run ends when Duration has been measured, or Requests have been, or
	// every stream is at its end. Zero sets no limit.
	Duration time.Duration
	Requests uint64
	// Observe, if set, sees each decision of the model.
	Observe func(now time.Duration, sched *model.Scheduler, d model.Decision)
}

type simulation struct {
	config Config
	now    int64
	device *ssd.Device
	block  *blockLayer
	feeds  []*feed
	meter  *meter
}

// Run simulates the streams to the end.
func Run(ctx context.Context, config Config, streams ...Stream) (Result, error) {
	s, err := newSimulation(config, streams)
	if err != nil {
		return Result{}, err
	}
	const stepsPerCheck = 4096
	for steps, more := 0, true; more; steps++ {
		if steps%stepsPerCheck == 0 && ctx.Err() != nil {
			return Result{}, ctx.Err()
		}
		if more, err = s.step(); err != nil {
			return Result{}, err
		}
	}
	return s.meter.result(s.now, s.device.Counters()), nil
}

func newSimulation(config Config, streams []Stream) (*simulation, error) {
	device, err := ssd.NewDevice(config.Profile, config.Seed)
	if err != nil {
		return nil, err
	}
	if config.Spec != nil {
		if err := config.Spec.Validate(); err != nil {
			return nil, err
		}
	}
	s := &simulation{config: config, device: device, block: newBlockLayer(config, device), meter: newMeter(config, streams)}
	for i, stream := range streams {
		if stream.Depth < 0 {
			return nil, fmt.Errorf("the queue depth is %d: it cannot be negative", stream.Depth)
		}
		if stream.Commits && (stream.Depth == 0 || stream.Depth > maxBacklog) {
			return nil, fmt.Errorf("the queue depth of commits is %d: use 1 to %d", stream.Depth, maxBacklog)
		}
		f := &feed{Stream: stream, index: i}
		if err := f.readAhead(); err != nil {
			return nil, err
		}
		s.feeds = append(s.feeds, f)
	}
	return s, nil
}

// step submits all that is due, and moves the clock to the next event.
func (s *simulation) step() (more bool, err error) {
	for _, f := range s.feeds {
		if err := f.issue(s.now, s.block); err != nil {
			return false, err
		}
	}
	if err := s.block.run(s.now, s.feeds); err != nil {
		return false, err
	}
	next := min(s.meter.end, s.block.wake)
	for _, f := range s.feeds {
		next = min(next, f.due(s.now))
	}

	done, ok := s.device.Next(next)
	if !ok {
		if next == ssd.Forever || s.finished() {
			return false, s.checkDrained()
		}
		s.now = next
		return s.now < s.meter.end, nil
	}
	s.now = done.At
	submissions, err := s.block.complete(s.now, done.ID)
	for i := range submissions {
		s.end(&submissions[i])
	}
	return !s.meter.full(), err
}

// end gives a submission back to its task, or sends the flush that a commit still needs.
func (s *simulation) end(sub *submission) {
	if sub.feed.Commits && sub.Flags&model.FlagWrite != 0 && !sub.flush && s.config.Profile.VolatileCache {
		flush := *sub
		flush.flush, flush.ticket = true, s.block.nextTicket()
		sub.feed.laneOf(flush.Flags).push(flush)
		return
	}
	sub.feed.outstanding--
	s.meter.record(s.now, sub)
}

func (s *simulation) finished() bool {
	for _, f := range s.feeds {
		if !f.ended || f.outstanding > 0 {
			return false
		}
	}
	return true
}

func (s *simulation) checkDrained() error {
	if !s.finished() {
		return errors.New("the policy stalled: requests wait, and nothing will release them")
	}
	return nil
}
