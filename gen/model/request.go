package model

import "iter"

// Request is what the kernel says of a request when it inserts it.
type Request struct {
	ID       ID
	Sector   uint64
	Sectors  uint32
	Flags    Flags
	Priority Priority
	// Flow names the task that made the request.
	Flow uint32
	// Owner names its cgroup and ionice level, or is 0 for none.
	Owner uint32
}

// request is a place, and the request that holds it. A merge moves the
// absorber's name, flags and extent into the place that is kept, so a policy
// only ever sees a place given up.
type request struct {
	Request
	group    int
	class    Class
	deadline Time

	inFlight   bool
	dispatched Time
	charge     uint32 // the policy's own, and not 0 if it has booked the request

	links [linkKinds]link
	chain *request // in a table's bucket, or in its free list
}

func (r *request) atHead() bool { return r.Flags&FlagAtHead != 0 }

// linkKind selects one of the FIFOs that a request can be on at the same time.
type linkKind int

const (
	byArrival linkKind = iota // the Scheduler's: arrival order, then dispatch order
	byClass                   // a policy's; the Scheduler's for head insertions
	byGroup                   // a policy's
	linkKinds
)

type link struct{ prev, next *request }

// fifo is an intrusive list. The zero value is empty.
type fifo struct {
	head, tail *request
	len        int
}

func (f *fifo) push(kind linkKind, r *request) {
	r.links[kind] = link{prev: f.tail}
	if f.tail == nil {
		f.head = r
	} else {
		f.tail.links[kind].next = r
	}
	f.tail = r
	f.len++
}

func (f *fifo) remove(kind linkKind, r *request) {
	l := r.links[kind]
	if l.prev == nil {
		f.head = l.next
	} else {
		l.prev.links[kind].next = l.next
	}
	if l.next == nil {
		f.tail = l.prev
	} else {
		l.next.links[kind].prev = l.prev
	}
	f.len--
}

func (f *fifo) all(kind linkKind) iter.Seq[*request] {
	return func(yield func(*request) bool) {
		for r := f.head; r != nil && yield(r); {
			r = r.links[kind].next
		}
	}
}
