package verify

import (
	"fmt"
	"time"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
	"ac-iosched/internal/snapshot"
	"ac-iosched/tracing/conflict"
	"ac-iosched/tracing/tracefile"
)

// checkpointEvery is the fewest steps between checkpoints.
const checkpointEvery = 4096

// replay feeds the scheduler's inputs to the model, and compares the outputs.
type replay struct {
	required *spec.Spec
	changed  func(*model.Scheduler)       // told of the settings, if not nil
	paced    func(model.Time, model.Pace) // may be nil

	// model is nil until a snapshot gives it a state, and again after a gap.
	model    *model.Scheduler
	arriving snapshot.Assembler
	nextSeq  uint64
	skipped  uint64
	// unknown says what a newer module has reported.
	unknown string

	// A decision changes the model. To show the state before a wrong one, the
	// steps since the last checkpoint are replayed.
	checkpoint []model.Event
	since      []model.Event

	// active is when the scheduler last had a reason to dispatch, or did.
	active model.Time
	spec   *spec.Spec
	counts ModelCheck
	waits  waits
}

func (r *replay) overfull() bool {
	return r.arriving.Len() > tracefile.MaxRequests || r.waits.arrivals.Overfull()
}

func (r *replay) add(e *model.Event) *Divergence {
	if r.model != nil || r.arriving.Len() > 0 {
		if e.Seq < r.nextSeq && e.Kind != model.KindSnapshotBegin {
			return mismatch("ac's event %d came where %d was due", e.Seq, r.nextSeq)
		}
		if e.Seq != r.nextSeq {
			// A lower number is a new start whose predecessor's exit was lost.
			r.skipped = min(r.skipped+min(max(e.Seq, r.nextSeq+1)-r.nextSeq, maxLost), maxLost)
			r.loseTrack()
		}
	}
	r.nextSeq = e.Seq + 1

	switch {
	case e.Kind > model.KindWeigh:
		r.unknown = fmt.Sprintf("reports events of kind %d", e.Kind)
	case e.Kind == model.KindSnapshotBegin && e.Value > model.Revision:
		r.unknown = fmt.Sprintf("follows revision %d of the rules", e.Value)
	default:
		return r.follow(e)
	}
	r.loseTrack()
	return nil
}

func (r *replay) loseTrack() {
	r.model = nil
	r.arriving.Reset()
}

func (r *replay) follow(e *model.Event) *Divergence {
	switch whole, isRecord := r.arriving.Add(e); {
	case whole != nil:
		return r.takeSnapshot(whole)
	case !isRecord && r.model != nil:
		return r.step(e)
	}
	return nil
}

func mismatch(format string, args ...any) *Divergence {
	return &Divergence{Check: CheckModel, Message: fmt.Sprintf(format, args...)}
}

func (r *replay) takeSnapshot(snapshot []model.Event) *Divergence {
	if r.model != nil {
		if err := r.model.CheckSnapshot(snapshot); err != nil {
			return mismatch("ac's state is not the model's: %v", err)
		}
		r.counts.Snapshots++
		return nil
	}
	restored, err := model.Restore(snapshot)
	if err != nil {
		return mismatch("ac's state is impossible: %v", err)
	}
	r.model, r.active = restored, snapshot[0].Now
	r.counts.Inherited += uint64(restored.Queued() + restored.InFlight())
	r.waits.restart(snapshot)
	r.save()
	return r.settingsChanged()
}

func (r *replay) save() {
	r.checkpoint, r.since = r.model.Snapshot(), r.since[:0]
}

// rewind returns the model as it was before the current step.
func (r *replay) rewind() *model.Scheduler {
	before, err := model.Restore(r.checkpoint)
	if err != nil {
		return r.model
	}
	for _, e := range r.since {
		_, _ = before.Apply(e) // each has been accepted once
	}
	return before
}

func (r *replay) step(e *model.Event) *Divergence {
	decision, err := r.model.Apply(*e)
	if err != nil {
		return mismatch("the model cannot follow {%s}: %v", e, err)
	}
	switch e.Kind {
	case model.KindInsert:
		r.waits.insert(e.ID, e.Flags, e.Now)
		if r.model.Queued() == 1 {
			r.active = e.Now
		}
	case model.KindDispatch:
		if decision.ID != e.ID || uint64(decision.Wake) != e.Value {
			return r.wrongDecision(e, &decision)
		}
		r.dispatched(e.Now, &decision)
	case model.KindGrow:
		r.counts.Merges++
	case model.KindMerge:
		r.counts.Merges++
		r.waits.merge(e.ID, model.ID(e.Other), r.model)
	case model.KindSet:
		r.counts.SettingChanges++
		if d := r.settingsChanged(); d != nil {
			return d
		}
	case model.KindExit:
		if left := r.model.Queued() + r.model.InFlight(); left > 0 {
			return mismatch("ac left the disk with %d requests unfinished", left)
		}
		r.model = nil
		return nil
	case model.KindPass:
		r.counts.Dispatches++
		r.counts.Coverage.Add(model.Decision{Rule: model.RulePass})
	case model.KindFlush, model.KindDrain, model.KindWeigh:
	default:
		r.active = e.Now
	}

	if r.since = append(r.since, *e); len(r.since) >= max(checkpointEvery, 4*len(r.checkpoint)) {
		r.save()
	}
	return nil
}

func (r *replay) dispatched(now model.Time, d *model.Decision) {
	r.active = max(now, d.Wake)
	r.counts.Coverage.Add(*d)
	if d.ID == model.NoRequest {
		r.counts.Refusals++
		return
	}
	r.counts.Dispatches++
	if r.paced != nil {
		if pace, ok := r.model.Pace(); ok {
			r.paced(now, pace)
		}
	}
	r.waits.dispatch(d.ID, d.Class, d.Deadline, now)
}

func (r *replay) wrongDecision(e *model.Event, want *model.Decision) *Divergence {
	before := r.rewind()
	d := mismatch("ac's decision %d is not the model's", r.counts.Dispatches+r.counts.Refusals+1)
	d.Expected = describe(before, want.ID, want.Wake, e.Now)
	d.Actual = describe(before, e.ID, model.Time(e.Value), e.Now)
	d.Rule, d.Reason, d.Matrices = want.Rule, want.Reason(), new(before.Matrices())
	return d
}

func describe(s *model.Scheduler, id model.ID, wake, now model.Time) string {
	if id == model.NoRequest {
		if wake == 0 {
			return "no request"
		}
		return fmt.Sprintf("no request, and ask again in %s", time.Duration(wake-now))
	}
	e, ok := s.Lookup(id)
	if !ok || e.Kind != model.KindQueued {
		return fmt.Sprintf("request %d, which is not queued", id)
	}
	due := fmt.Sprintf("due in %s", time.Duration(model.Time(e.Value)-now))
	if model.Time(e.Value) <= now {
		due = fmt.Sprintf("overdue by %s", time.Duration(now-model.Time(e.Value)))
	}
	return fmt.Sprintf("request %d: %s, %s, group %d, sector %d+%d, %s", id, e.Class, e.Priority, e.Group, e.Sector, e.Sectors, due)
}

func (r *replay) settingsChanged() *Divergence {
	actual := r.model.Spec()
	r.spec, r.waits.deadlines = &actual, actual.Deadlines
	if r.changed != nil {
		r.changed(r.model)
	}
	if r.required == nil {
		return nil
	}

	required := *r.required
	if required.Mapping != spec.Striped {
		required.Stripe = actual.Stripe
	}
	if required.Mapping == spec.None {
		required.Channels = actual.Channels
	}
	has := actual.Tunables()
	for i, want := range required.Tunables() {
		if want != has[i] {
			return &Divergence{Check: CheckSpec, Message: fmt.Sprintf(
				"ac ran with %s %s, but the spec has %s (to change only how conflicts are counted, use --geometry)",
				want.Name, has[i].Value, want.Value)}
		}
	}
	return nil
}

// finish accounts for the requests that still wait, and returns its doubts.
func (r *replay) finish(end model.Time, whole bool) []string {
	if r.unknown != "" {
		return []string{fmt.Sprintf("the module %s: use the actool that built it", r.unknown)}
	}
	if r.model == nil || !whole {
		return nil
	}
	r.waits.finish(r.model.Snapshot())
	if idle := time.Duration(end - r.active); r.model.Queued() > 0 && r.model.InFlight() == 0 && idle >= tracefile.Patience {
		return []string{fmt.Sprintf("%d requests waited, yet ac was not asked for one in the last %s: the disk was stopped, or ac has stalled",
			r.model.Queued(), conflict.Round(idle))}
	}
	return nil
}
