package record

import (
	"io"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"ac-iosched/gen/model"
	"ac-iosched/tracing/tracefile"
)

// pollInterval is how long the reader sleeps on an empty ring. Polling spares
// the I/O path a wakeup.
const pollInterval = 40 * time.Millisecond

// stream turns the ring into a trace that ends.
type stream struct {
	ring   buffer
	misses func() (uint64, error)

	following atomic.Bool
	closing   atomic.Pointer[closing]
	// unfinished is what the closing snapshot had in flight and is not back yet.
	unfinished map[model.ID]bool
	missed     uint64
	reported   uint64 // losses
	caughtUp   bool
	ended      bool
}

// closing asks the stream to end once the ring has been read up to position and
// no request is unfinished, or else at the deadline.
type closing struct {
	position uint64
	deadline model.Time
	overdue  bool
}

func now() model.Time {
	var t unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &t) // cannot fail for this clock
	return model.Time(t.Nano())
}

// close may be called from any goroutine.
func (s *stream) close(snapshot func()) {
	s.following.Store(true)
	snapshot()
	s.closing.Store(&closing{position: s.ring.head(), deadline: now() + model.Time(tracefile.Patience)})
}

// next waits for records. They last until the next call.
func (s *stream) next() ([]tracefile.Record, error) {
	for {
		if c := s.closing.Load(); s.ended || c != nil && s.isOver(c) {
			return s.end()
		}
		// Chasing the writers slot by slot would cost both sides dear.
		if s.caughtUp {
			time.Sleep(pollInterval)
		}
		batch, err := s.ring.read()
		if err != nil {
			return nil, err
		}
		s.caughtUp = len(batch) < maxBatch
		if s.following.Load() {
			s.follow(batch)
		}
		if len(batch) == 0 {
			batch = s.newLosses()
		}
		if len(batch) > 0 {
			return batch, nil
		}
	}
}

func (s *stream) isOver(c *closing) bool {
	if s.ring.position() < c.position {
		return false
	}
	// After a loss, the event that we wait for may be among the lost.
	if c.overdue || len(s.unfinished) == 0 || s.ring.lost() > 0 {
		return true
	}
	if now() >= c.deadline {
		c.position, c.overdue = s.ring.head(), true
	}
	return false
}

func (s *stream) follow(batch []tracefile.Record) {
	for i := range batch {
		switch r := &batch[i]; {
		case r.Kind != tracefile.AC:
		case r.Step == model.KindInFlight:
			s.unfinished[r.ID] = true
		case r.Step == model.KindComplete, r.Step == model.KindRequeue:
			delete(s.unfinished, r.ID)
		}
	}
}

func (s *stream) newLosses() []tracefile.Record {
	total := s.ring.lost()
	if total <= s.reported {
		return nil
	}
	count := total - s.reported
	s.reported = total
	return []tracefile.Record{{Kind: tracefile.Lost, Time: now(), Value: count}}
}

func (s *stream) end() ([]tracefile.Record, error) {
	if s.ended {
		return nil, io.EOF
	}
	var err error
	if s.missed, err = s.misses(); err != nil {
		return nil, err
	}
	s.ended = true
	last := s.newLosses()
	if s.missed > 0 {
		last = append(last, tracefile.Record{Kind: tracefile.Lost, Time: now(), Value: s.missed, Marks: tracefile.MarkAnyDisk})
	}
	return append(last, tracefile.Record{Kind: tracefile.End, Time: now()}), nil
}
