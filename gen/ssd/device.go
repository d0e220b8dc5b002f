package ssd

import (
	"cmp"
	"errors"
	"fmt"
	"math"
)

// Forever is later than anything that a Device does.
const Forever = math.MaxInt64

// ErrFull is returned by Submit when the queue depth is reached.
var ErrFull = errors.New("the device's queue is full")

// Request is a read, a write, a flush or a discard. ID is the caller's own.
type Request struct {
	ID      uint64
	Sector  uint64
	Sectors uint32
	Write   bool
	// Flush has no sectors, and Discard needs a profile that Discards. Write
	// makes no difference to either.
	Flush, Discard bool
	// FUA asks that a write be on the flash when it completes.
	FUA bool
}

// Completion says when a request ended.
type Completion struct {
	ID uint64
	At int64
}

// Counters says what a drive has done. A conflict is a page operation that
// found its die busy.
type Counters struct {
	Reads            uint64 `json:"reads"`
	Writes           uint64 `json:"writes"`
	PageReads        uint64 `json:"page_reads"`
	PagePrograms     uint64 `json:"page_programs"`
	ReadConflicts    uint64 `json:"read_conflicts"`
	ProgramConflicts uint64 `json:"program_conflicts"`
	PageCopies       uint64 `json:"page_copies"`
	Erases           uint64 `json:"erases"`
	Flushes          uint64 `json:"flushes,omitempty"`
	Discards         uint64 `json:"discards,omitempty"`
	Suspensions      uint64 `json:"suspensions,omitempty"`
}

type kind uint8

const (
	readKind kind = iota
	writeKind
	flushKind
	discardKind
)

func (r Request) kind() kind {
	switch {
	case r.Flush:
		return flushKind
	case r.Discard:
		return discardKind
	case r.Write:
		return writeKind
	}
	return readKind
}

type request struct {
	id          uint64
	kind        kind
	durable     bool   // it ends only when the buffer ahead of it is programmed
	sector, end uint64 // the part not yet handed to the flash
	pending     int    // page operations, and one more until all are issued
	copies      int    // what collection owes for a random write, until it is admitted
	at          int64  // when it leaves its lane
	order       uint64 // the last operation that a durable request waits for
}

// Device simulates a drive, event by event. Times are nanoseconds from any
// origin at or above zero, and include the profile's time scale.
type Device struct {
	timing       Timing
	sectors      uint64
	buffered     bool
	volatile     bool
	readsFirst   bool
	blockPages   int
	noisePercent int64

	now        int64
	seed       uint64
	operations uint64
	ftl        ftl
	slc        slcCache
	collector  collector
	dies       []die
	agenda     agenda

	capped              lane  // waiting for the caps
	capRequests, capMiB int64 // until when each cap is spent
	slots               int   // free ones
	queued              fifo[*request]
	link, writeLink     lane

	nextDie    int // where WriteOrder puts the next page
	bufferFree uint64
	programs   int            // pages that wait for a die or are on one
	stalled    fifo[*request] // writes that wait for the buffer
	draining   []*request     // durable requests that wait for programs

	done     fifo[Completion]
	free     []*request
	depth    int
	inFlight int
	counters Counters
}

// NewDevice returns an idle drive. The seed matters only to timing noise.
func NewDevice(p Profile, seed uint64) (*Device, error) {
	if err := p.Validate(); err != nil {
		return nil, fmt.Errorf("profile %s: %w", p.Name, err)
	}
	d := &Device{
		timing:       p.Timing(),
		sectors:      p.Sectors(),
		buffered:     p.WriteBufferKiB > 0,
		readsFirst:   p.ReadsFirst,
		volatile:     p.VolatileCache,
		blockPages:   p.BlockPages,
		noisePercent: int64(p.NoisePercent),
		seed:         mix(seed),
		ftl:          newFTL(p),
		slc:          newSLCCache(p),
		collector:    newCollector(p),
		slots:        cmp.Or(p.ControllerSlots, p.QueueDepth),
		dies:         make([]die, p.Dies()),
		bufferFree:   uint64(p.WriteBufferKiB) * sectorsPerKiB,
		depth:        p.QueueDepth,
	}
	channels := make([]int64, p.Channels)
	for i := range d.dies {
		d.dies[i].channelFree = &channels[i%p.Channels]
		// Staggered, so that erases come at their steady rate from the start.
		d.dies[i].blockUsed = i * p.BlockPages / len(d.dies)
	}
	requests := make([]request, p.QueueDepth)
	for i := range requests {
		d.free = append(d.free, &requests[i])
	}
	return d, nil
}

// InFlight returns the number of requests that Next has yet to return.
func (d *Device) InFlight() int { return d.inFlight }

// Full reports whether Submit would return ErrFull.
func (d *Device) Full() bool { return d.inFlight == d.depth }

// Counters returns what the drive has done so far.
func (d *Device) Counters() Counters { return d.counters }

// Submit starts a request. Time must not go back: now is at least that of the
// last Submit, and of the last completion or, if Next gave none, its limit.
func (d *Device) Submit(now int64, req Request) error {
	kind := req.kind()
	switch {
	case d.Full():
		return ErrFull
	case now < d.now:
		return fmt.Errorf("request at %d ns, but the device is already at %d ns", now, d.now)
	case kind == flushKind:
		if req.Sectors != 0 {
			return fmt.Errorf("flush of %d sectors: submit the flush and the write apart", req.Sectors)
		}
	case kind == discardKind && d.timing.DiscardCommand == 0:
		return errors.New("the drive takes no discards: set discard_command in its profile")
	case req.Sectors == 0 || req.Sector >= d.sectors || uint64(req.Sectors) > d.sectors-req.Sector:
		return fmt.Errorf("request of %d sectors at %d does not fit a device of %d", req.Sectors, req.Sector, d.sectors)
	}
	for d.step(now) {
	}
	d.now = now
	d.inFlight++

	r := d.free[len(d.free)-1]
	d.free = d.free[:len(d.free)-1]
	*r = request{id: req.ID, kind: kind, sector: req.Sector, end: req.Sector + uint64(req.Sectors), pending: 1}
	r.durable = d.volatile && (req.Flush || req.FUA)
	d.arrive(r)
	return nil
}

// Next runs the drive to its next completion, but not past limit, which is
// when the caller would otherwise next act, or Forever.
func (d *Device) Next(limit int64) (Completion, bool) {
	for d.done.empty() {
		if d.inFlight == 0 || !d.step(limit) {
			return Completion{}, false
		}
	}
	if d.done.first().At > limit {
		return Completion{}, false
	}
	d.inFlight--
	return d.done.pop(), true
}

// step handles the next event, if there is one by limit.
func (d *Device) step(limit int64) bool {
	next := min(d.link.next(), d.writeLink.next(), d.capped.next(), d.agenda.next())
	if next > limit || next == Forever {
		return false
	}
	d.now = next
	switch next {
	case d.link.next():
		d.crossed(d.link.pop())
	case d.writeLink.next():
		d.crossed(d.writeLink.pop())
	case d.capped.next():
		d.takeSlot(d.capped.pop())
	default:
		d.stepDie(d.agenda.pop())
	}
	return true
}
