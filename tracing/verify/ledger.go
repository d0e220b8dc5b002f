package verify

import (
	"fmt"
	"time"

	"ac-iosched/gen/model"
	"ac-iosched/tracing/conflict"
	"ac-iosched/tracing/tracefile"
)

// state is where a request ID stands between the block layer and ac.
type state uint8

const (
	unseen    state = iota // since the opening snapshot, so the core may hold it
	free                   // no request has the ID
	announced              // by block_rq_insert, and ac's INSERT is due
	queued
	absorbed // by ac's MERGE, and block_rq_merge is due
	dispatched
	inherited // in flight at the snapshot, so issued or not
	issued
	bounced  // by the driver, and still in flight for ac
	served   // by the device, and ac's COMPLETE is due
	returned // requeued, so the core's to insert or to issue
	reissued // by the core, behind ac's back
	passed   // on the fast path, of which ac says no more
	passedOn // to the device
)

func (s state) String() string {
	return [...]string{
		"unknown", "not in use", "inserted without ac's knowledge", "queued in ac", "merged into another",
		"dispatched but not issued", "in flight", "in the device", "handed back by the driver",
		"completed without ac's knowledge", "requeued", "in the device again", "on the fast path", "in the device from the fast path",
	}[s]
}

// states is a set of states.
type states uint16

func among(members ...state) (set states) {
	for _, s := range members {
		set |= 1 << s
	}
	return set
}

func (set states) has(s state) bool { return set&(1<<s) != 0 }

var (
	withCore  = among(unseen, free, returned)
	withAC    = among(announced, queued, absorbed, dispatched, inherited, issued, bounced, served)
	outbound  = among(dispatched, inherited, issued, bounced)
	atRest    = among(unseen, free)
	finishing = among(served, inherited)
	refused   = among(bounced, inherited)
)

// recordedFlags are those that the block layer's events carry too.
const recordedFlags = model.FlagWrite | model.FlagSync | model.FlagReadAhead | model.FlagNoData

type account struct {
	state state
	// special requests may bypass ac, and complete a second time.
	special bool
	flags   model.Flags
	sectors uint32
	sector  uint64
	changed model.Time
	ticket  ticket
}

// ledger holds ac's account of each request against the block layer's. It does
// not use the model.
type ledger struct {
	requests tracefile.Table[account]
	order    order
	counts   KernelCheck

	loading, active bool
	elsewhere       bool // the disk is under another scheduler
}

func (l *ledger) add(e *tracefile.Event) error {
	switch {
	case e.Kind == tracefile.AC:
		return l.addStep(e)
	case !l.active:
		if l.elsewhere && e.Kind == tracefile.Issue && e.IsIO() {
			l.counts.Outside++
		}
		return nil
	}

	// A flush has another request's ID. Passthrough requests are not ac's
	// business, except that some kernels insert those that were plugged.
	if e.Op != tracefile.OpFlush {
		r := l.requests.At(e.ID)
		if e.Op != tracefile.OpPassthrough || e.Kind == tracefile.Insert || withAC.has(r.state) {
			return l.addBlock(r, e)
		}
	}
	if e.Kind == tracefile.Issue {
		l.counts.Bypassed++
	}
	return nil
}

func (l *ledger) addBlock(r *account, e *tracefile.Event) error {
	special := e.Marks&tracefile.MarkSpecial != 0
	next, ok := r.state, false
	switch e.Kind {
	case tracefile.Insert:
		next, ok = announced, withCore.has(r.state)
		r.flags, r.sector, r.sectors = e.Flags, e.Sector, e.Sectors
	case tracefile.Merge:
		next, ok = free, withCore.has(r.state) || r.state == absorbed
	case tracefile.Issue:
		if r.state == dispatched || r.state == passed {
			if err := l.firstIssue(r, e); err != nil {
				return err
			}
		}
		l.order.disturb(e.ID)
		next, ok = l.issue(r, special)
	case tracefile.Requeue:
		l.counts.Requeued++
		l.order.disturb(e.ID)
		next, ok = afterRequeue(r.state, special)
	case tracefile.Complete:
		l.order.completions++
		next, ok = l.complete(r, e)
		r.special = r.special || special
	default:
	}
	if !ok {
		return fmt.Errorf("the block layer reports %s for request %d, which is %s", e.Kind, e.ID, r.state)
	}
	r.state, r.changed = next, e.Time
	return nil
}

func (l *ledger) firstIssue(r *account, e *tracefile.Event) error {
	// Drivers rewrite the extent of other operations.
	if e.Op <= tracefile.OpWrite && (e.Sector != r.sector || e.Sectors != r.sectors) {
		return fmt.Errorf("request %d was issued as %d+%d, but ac dispatched it as %d+%d",
			e.ID, e.Sector, e.Sectors, r.sector, r.sectors)
	}
	if l.counts.Issued++; r.state == passed {
		return nil
	}
	bound, err := l.order.issue(r.ticket, e)
	if bound {
		l.counts.Ordered++
	}
	return err
}

func (l *ledger) issue(r *account, special bool) (state, bool) {
	r.special = special
	switch {
	case outbound.has(r.state):
		return issued, r.state != issued
	case r.state == passed:
		return passedOn, true
	case special && atRest.has(r.state):
		l.counts.Bypassed++
		return free, true
	default:
		return reissued, r.state == returned || r.state == unseen
	}
}

func afterRequeue(s state, special bool) (state, bool) {
	switch {
	case outbound.has(s):
		return bounced, true
	case special && atRest.has(s):
		return free, true
	default:
		return returned, s == reissued || s == passed || s == passedOn || withCore.has(s) && s != free
	}
}

func (l *ledger) complete(r *account, e *tracefile.Event) (state, bool) {
	failed := e.Marks&tracefile.MarkError != 0
	if failed {
		l.counts.Errors++
	}
	if e.Marks&tracefile.MarkPartial != 0 {
		l.counts.Partial++
		return r.state, r.state != queued
	}
	// Only a request that moved no data can end without having been issued.
	unissued := failed || e.Sectors == 0
	switch {
	case outbound.has(r.state):
		l.counts.Completed++
		return served, r.state != dispatched || unissued
	case r.state == passed || r.state == passedOn:
		l.counts.Completed++
		return free, r.state == passedOn || unissued
	case r.state == served:
		// dm-multipath reports the data first, and then the end of what is left.
		return served, e.Sectors == 0
	case r.state == free:
		return free, unissued || r.special || e.Marks&tracefile.MarkSpecial != 0
	default:
		return free, !withAC.has(r.state)
	}
}

func (l *ledger) addStep(e *tracefile.Event) error {
	step := &e.Step
	if !l.active {
		l.load(step)
		return nil
	}
	switch step.Kind {
	case model.KindInsert:
		return l.insert(step, queued)
	case model.KindPass:
		return l.insert(step, passed)
	case model.KindDispatch:
		if step.ID == model.NoRequest {
			return nil
		}
		r, err := l.move(step, step.ID, 1<<queued, dispatched)
		r.ticket = l.order.dispatch(step.ID, e.Task)
		return err
	case model.KindMerge:
		if _, err := l.move(step, model.ID(step.Other), 1<<queued, absorbed); err != nil {
			return err
		}
		fallthrough
	case model.KindGrow:
		r, err := l.move(step, step.ID, 1<<queued, queued)
		r.sector, r.sectors = step.Sector, step.Sectors
		return err
	case model.KindComplete:
		_, err := l.move(step, step.ID, finishing, free)
		return err
	case model.KindRequeue:
		_, err := l.move(step, step.ID, refused, returned)
		return err
	case model.KindExit:
		l.active, l.elsewhere = false, true
		if id, r := l.oldest(^atRest); r != nil {
			return fmt.Errorf("ac left the disk while request %d was %s", id, r.state)
		}
	default:
	}
	return nil
}

// load takes the opening snapshot. Block events count only from its end, since
// other CPUs go on issuing while it is fired.
func (l *ledger) load(step *model.Event) {
	switch {
	case step.Kind == model.KindExit:
		l.elsewhere = true
	case step.Kind == model.KindSnapshotBegin:
		l.requests, l.order, l.loading, l.elsewhere = tracefile.Table[account]{}, order{}, true, false
	case !l.loading:
	case step.Kind == model.KindQueued:
		*l.requests.At(step.ID) = account{state: queued, sector: step.Sector, sectors: step.Sectors}
	case step.Kind == model.KindInFlight:
		*l.requests.At(step.ID) = account{state: inherited, special: step.Class.IsWrite(), changed: step.Now}
	case step.Kind == model.KindComplete || step.Kind == model.KindRequeue:
		*l.requests.At(step.ID) = account{}
	case step.Kind == model.KindSnapshotEnd:
		l.loading, l.active = false, true
	}
}

func (l *ledger) move(step *model.Event, id model.ID, from states, to state) (*account, error) {
	r := l.requests.At(id)
	if !from.has(r.state) {
		return r, fmt.Errorf("ac reports %s for request %d, which is %s", step.Kind, id, r.state)
	}
	r.state, r.changed = to, step.Now
	return r, nil
}

func (l *ledger) insert(step *model.Event, to state) error {
	r, err := l.move(step, step.ID, 1<<announced, to)
	if err != nil {
		return err
	}
	if flags := step.Flags & recordedFlags; flags != r.flags || step.Sector != r.sector || step.Sectors != r.sectors {
		return fmt.Errorf("ac took request %d as %d+%d with flags %#02x, but the block layer has %d+%d with flags %#02x",
			step.ID, step.Sector, step.Sectors, uint8(flags), r.sector, r.sectors, uint8(r.flags))
	}
	return nil
}

// oldest returns the request that has been in one of the states for longest.
func (l *ledger) oldest(set states) (oldestID model.ID, oldest *account) {
	for id, r := range l.requests.All() {
		if set.has(r.state) && (oldest == nil || r.changed < oldest.changed || r.changed == oldest.changed && id < oldestID) {
			oldestID, oldest = id, r
		}
	}
	return oldestID, oldest
}

// unfinished describes a request that outlasted the recorder's patience. That
// is certainly a fault only if the device went on taking others.
func (l *ledger) unfinished(end model.Time) (problem string, certain bool) {
	if !l.active {
		return "", false
	}
	stuck := func(r *account) bool { return r != nil && time.Duration(end-r.changed) >= tracefile.Patience }
	if id, r := l.oldest(among(dispatched)); stuck(r) && l.order.overtaken(id, r.changed+model.Time(tracefile.Patience/2)) {
		return fmt.Sprintf("request %d is lost: it was dispatched %s before the end and never issued, while later ones were",
			id, conflict.Round(time.Duration(end-r.changed))), true
	}
	if id, r := l.oldest(^(atRest | among(queued))); stuck(r) {
		return fmt.Sprintf("request %d was %s for the last %s: see the kernel's log for a timeout",
			id, r.state, conflict.Round(time.Duration(end-r.changed))), false
	}
	return "", false
}
