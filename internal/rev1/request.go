// Package rev1 is revision 1 of the adaptive policy, frozen. Stored traces and
// loaded modules of that revision are verified against it, so it must never
// change. It therefore shares no code with the current rules.
package rev1

import "math/bits"

// Time is in nanoseconds.
type Time uint64

// The classes and the priorities, numbered as in events.
const (
	syncRead, asyncRead, syncWrite, asyncWrite, classes = 0, 1, 2, 3, 4
	bestEffort, realtime, idle, priorities              = 0, 1, 2, 3
)

var (
	readsFirst  = [classes]uint8{syncRead, asyncRead, syncWrite, asyncWrite}
	writesFirst = [classes]uint8{syncWrite, asyncWrite, syncRead, asyncRead}
)

func isWrite(class uint8) bool { return class >= syncWrite }

// Request is a place in the queues, and the extent of the request that holds it.
type Request struct {
	// Owner is the caller's own.
	Owner any

	Sector          uint64
	Sectors, Charge uint32
	NoData          bool
	Class, Priority uint8
	Group           int
	Deadline        Time
	Dispatched      Time

	links [2]struct{ prev, next *Request }
}

// Decision says why a request was taken, or until when all are held.
type Decision struct {
	Rule    string
	Wake    Time
	Starved bool
}

const (
	ruleDeadline    = "deadline"
	ruleLeastLoaded = "least-loaded"
	ruleSequential  = "sequential"
	ruleHoldPace    = "hold-pace"
	ruleHoldYield   = "hold-yield"
)

type groupSet uint64

func only(group int) groupSet  { return 1 << group }
func (s groupSet) lowest() int { return bits.TrailingZeros64(uint64(s)) }

// The two FIFOs that a waiting request is on.
const byLane, byGroup = 0, 1

type fifo struct {
	head, tail *Request
	len        int
}

func (f *fifo) push(kind int, r *Request) {
	r.links[kind].prev, r.links[kind].next = f.tail, nil
	*f.after(kind, f.tail), f.tail = r, r
	f.len++
}

func (f *fifo) remove(kind int, r *Request) {
	l := r.links[kind]
	*f.after(kind, l.prev) = l.next
	if l.next == nil {
		f.tail = l.prev
	} else {
		l.next.links[kind].prev = l.prev
	}
	f.len--
}

// after returns the pointer to the request that follows r, or to the first.
func (f *fifo) after(kind int, r *Request) **Request {
	if r == nil {
		return &f.head
	}
	return &r.links[kind].next
}
