package conflict

import (
	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
	"ac-iosched/tracing/tracefile"
)

// Kind is what a request met on its channel.
type Kind uint8

// The kinds of conflict.
const (
	None Kind = iota
	ReadBehindRead
	ReadBehindWrite
	WriteBehindAny
)

// Request is a request that has been served.
type Request struct {
	Arrived, Issued, Completed model.Time

	Class model.Class
	// Sectors is the data that it moved, so 0 for a discard.
	Sectors   uint32
	Channel   int
	Conflict  Kind
	Avoidable bool
}

type stage uint8

const (
	absent stage = iota
	waiting
	inDevice
)

type entry struct {
	Request
	sector  uint64
	stage   stage
	counted bool // a reissue is not a new request
	// timed says that the arrival is known. The first use of an ID may have
	// been inserted before the trace began.
	timed bool
}

type load struct{ waiting, reads, writes int }

// Counter follows the requests of one trace.
type Counter struct {
	// Served, if set, is told of each request as it completes.
	Served func(Request)

	spec      spec.Spec
	geometry  model.Geometry
	scheduled bool // the disk had a scheduler when the trace began
	requests  tracefile.Table[entry]
	loads     [spec.MaxChannels]load
	// starving has a bit for each channel that is idle although work waits for it.
	starving uint64

	counts    [spec.MaxChannels]Counts
	channels  int
	latencies [model.Classes]*latencies
}

// NewCounter returns a Counter that takes its geometry from a valid spec.
func NewCounter(h tracefile.Header, s spec.Spec) *Counter {
	c := &Counter{scheduled: h.Scheduler != "none"}
	c.SetGeometry(s, h.Disk.Sectors)
	return c
}

// SetGeometry changes the mapping from here on.
func (c *Counter) SetGeometry(s spec.Spec, capacitySectors uint64) {
	geometry := model.NewGeometry(s, capacitySectors)
	c.spec = s
	if geometry == c.geometry {
		return
	}
	c.geometry = geometry
	for _, r := range c.requests.All() {
		was := r.stage
		c.move(r, absent)
		r.Channel = geometry.Group(r.sector)
		c.move(r, was)
	}
}

// Add takes the next event of the trace.
func (c *Counter) Add(e *tracefile.Event) error {
	if !e.IsIO() {
		return nil
	}
	r := c.requests.At(e.ID)
	switch e.Kind {
	case tracefile.Insert:
		if r.stage != waiting {
			c.arrive(r, e)
			r.timed = true
		}
	case tracefile.Issue:
		if r.stage != waiting {
			c.arrive(r, e)
			r.timed = r.timed || !c.scheduled
		}
		c.issue(r, e)
	case tracefile.Requeue:
		if r.stage == inDevice {
			c.move(r, waiting)
		}
	case tracefile.Complete:
		if e.Marks&tracefile.MarkPartial == 0 {
			c.complete(r, e.Time)
		}
	default:
		c.move(r, absent)
	}
	if c.requests.Overfull() {
		return tracefile.ErrTooManyRequests
	}
	return nil
}

// arrive also recovers from a lost completion, by forgetting the ID's last use.
func (c *Counter) arrive(r *entry, e *tracefile.Event) {
	c.move(r, absent)
	r.Request = Request{Arrived: e.Time, Class: e.Flags.Class(), Channel: c.geometry.Group(e.Sector)}
	r.sector, r.counted = e.Sector, false
	c.move(r, waiting)
}

func (c *Counter) issue(r *entry, e *tracefile.Event) {
	c.move(r, absent)
	if e.Sector != r.sector { // after a front merge
		r.sector, r.Channel = e.Sector, c.geometry.Group(e.Sector)
	}
	r.Issued = e.Time
	if e.Op <= tracefile.OpWrite {
		r.Sectors = e.Sectors
	}
	if !r.counted {
		r.counted = true
		r.Conflict = c.loads[r.Channel].meets(r.Class)
		r.Avoidable = r.Conflict != None && c.starving != 0
		c.counts[r.Channel].add(&r.Request)
		c.channels = max(c.channels, c.geometry.Groups())
	}
	c.move(r, inDevice)
}

func (l *load) meets(class model.Class) Kind {
	switch {
	case l.reads+l.writes == 0:
		return None
	case class.IsWrite():
		return WriteBehindAny
	case l.writes > 0:
		return ReadBehindWrite
	default:
		return ReadBehindRead
	}
}

func (c *Counter) complete(r *entry, now model.Time) {
	if r.stage == inDevice {
		r.Completed = now
		if c.latencies[r.Class] == nil {
			c.latencies[r.Class] = newLatencies()
		}
		c.latencies[r.Class].add(&r.Request, r.timed)
		if c.Served != nil {
			c.Served(r.Request)
		}
	}
	c.move(r, absent)
	r.timed = true
}

func (c *Counter) move(r *entry, to stage) {
	if r.stage == to {
		return
	}
	l := &c.loads[r.Channel]
	l.add(r, -1)
	r.stage = to
	l.add(r, 1)
	c.starving &^= 1 << r.Channel
	if l.waiting > 0 && l.reads+l.writes == 0 {
		c.starving |= 1 << r.Channel
	}
}

func (l *load) add(r *entry, n int) {
	switch {
	case r.stage == absent:
	case r.stage == waiting:
		l.waiting += n
	case r.Class.IsWrite():
		l.writes += n
	default:
		l.reads += n
	}
}
