package sim

import (
	"errors"
	"io"
	"time"

	"ac-iosched/gen/model"
	"ac-iosched/gen/ssd"
)

// Request is a read, a write or, with model.FlagNoData, a discard. It fits the device.
type Request struct {
	// At is the earliest time at which it is issued.
	At       time.Duration
	Sector   uint64
	Sectors  uint32
	Flags    model.Flags
	Priority model.Priority
}

// Source gives requests in the order of their times, and then io.EOF.
type Source func() (Request, error)

// Stream is one task's requests.
type Stream struct {
	Next Source
	// Depth closes the loop: at most so many requests are outstanding. With 0
	// the loop is open, and latency counts from At however far the device lags.
	Depth int
	// OneThread makes a request that waits for a tag hold up all later ones.
	// Otherwise it holds up only those of its class.
	OneThread bool
	// Commits follows each write with a flush, if the drive has a volatile
	// cache, and counts the two as one request. It needs a Depth.
	Commits bool
	// LatencyBound counts the stream in Result.LatencyBound, and not in Result.Bulk.
	LatencyBound bool
	// Owner names the stream's cgroup, if it is not 0. Share is then that cgroup's part of model.WholeShare.
	Owner, Share uint32

	// awake returns the first time from at on when the task is not resting, or
	// Forever. It may be nil.
	awake func(at int64) int64
}

// maxBacklog bounds the requests of a lane that have been read and wait for a
// tag. The rest of an open loop's backlog stays unread in its source.
const maxBacklog = 4096

// submission is a request that its application has issued.
type submission struct {
	Request
	feed   *feed
	issued int64
	ticket uint64 // its place in the line for tags
	flush  bool   // the write has ended, and this is the flush that follows it
}

// lane is a ring of submissions that wait for a tag.
type lane struct {
	items      [maxBacklog]submission
	head, tail uint
}

func (l *lane) len() uint          { return l.tail - l.head }
func (l *lane) first() *submission { return &l.items[l.head%maxBacklog] }

func (l *lane) push(sub submission) {
	l.items[l.tail%maxBacklog] = sub
	l.tail++
}

// feed is the state of a stream.
type feed struct {
	Stream
	index       int // among the simulation's streams
	ahead       Request
	ended       bool
	outstanding int
	lanes       [model.Classes]lane
}

// flow names the task behind a submission. A stream of many threads, such as a
// trace, does not say which made what: its requests are told apart by their shape.
func (s *submission) flow() uint32 {
	const shapes = 2 * model.Classes
	flow := uint32(s.feed.index+1) * shapes
	if !s.feed.OneThread {
		flow += 2*uint32(s.Flags.Class()) + min(s.Sectors/(smallSectors+1), 1)
	}
	return flow
}

func (f *feed) readAhead() (err error) {
	if f.ahead, err = f.Next(); err != nil && errors.Is(err, io.EOF) {
		f.ended = true
		return nil
	}
	return err
}

func (f *feed) laneOf(flags model.Flags) *lane {
	if f.OneThread {
		return &f.lanes[0]
	}
	return &f.lanes[flags.Class()]
}

// due returns when the next request can be issued, if nothing else happens.
func (f *feed) due(now int64) int64 {
	if f.ended || (f.Depth > 0 && f.outstanding >= f.Depth) || f.laneOf(f.ahead.Flags).len() == maxBacklog {
		return ssd.Forever
	}
	at := max(now, int64(f.ahead.At))
	if f.awake != nil {
		return f.awake(at)
	}
	return at
}

// issue puts every request that is due in line for a tag.
func (f *feed) issue(now int64, block *blockLayer) error {
	for f.due(now) <= now {
		issued := now
		if f.Depth == 0 {
			issued = int64(f.ahead.At)
		}
		f.laneOf(f.ahead.Flags).push(submission{Request: f.ahead, feed: f, issued: issued, ticket: block.nextTicket()})
		f.outstanding++
		if err := f.readAhead(); err != nil {
			return err
		}
	}
	return nil
}
