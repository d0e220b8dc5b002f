package verify

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
	"ac-iosched/kmod/disk"
	"ac-iosched/tracing/conflict"
	"ac-iosched/tracing/tracefile"
)

// Options adjusts a verification. The zero value is the usual one.
type Options struct {
	// Spec is what ac must have run with. It also gives the geometry for
	// conflicts. If nil, it is whatever ac did run with.
	Spec *spec.Spec
	// Geometry gives the geometry for conflicts only.
	Geometry *spec.Spec
	// DefaultGeometry stands in where neither those nor ac give one.
	DefaultGeometry *spec.Spec
	// AllowSwitches lets a trace pass on its parts under ac.
	AllowSwitches bool
	// Served is told of each request as it completes.
	Served func(conflict.Request)
	// Paced is told of the pace at each dispatch while adaptive shields.
	Paced func(now model.Time, pace model.Pace)
	// Progress is told now and then how many bytes of a file have been read.
	Progress func(done, total int)
}

// historyLength is how many events a divergence shows.
const historyLength = 32

// maxLost keeps a hostile count from wrapping round to 0.
const maxLost = 1 << 48

type verifier struct {
	opts      Options
	result    Result
	replay    replay
	ledger    ledger
	conflicts *conflict.Counter

	history    [historyLength]tracefile.Event
	first, now model.Time
	// Each check stops at its first divergence.
	byModel, byKernel *Divergence
	damage            error
}

// Trace verifies the events of source. A damaged trace is a verdict, not an error.
func Trace(ctx context.Context, header tracefile.Header, source tracefile.Source, opts Options) (*Result, error) {
	const cancelEvery = 256
	v := newVerifier(header, opts)
	for {
		if v.result.Events%cancelEvery == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		e := &v.history[v.result.Events%historyLength]
		err := source.Next(e)
		if err == nil {
			err = v.add(e)
		}
		switch {
		case err == nil:
		case errors.Is(err, tracefile.ErrDamaged):
			v.damage = err
			return v.finish(), nil
		case errors.Is(err, io.EOF):
			return v.finish(), nil
		default:
			return nil, err
		}
	}
}

func newVerifier(header tracefile.Header, opts Options) *verifier {
	v := &verifier{opts: opts, result: Result{Trace: header, Reasons: []string{}}}
	v.replay.required, v.replay.paced = opts.Spec, opts.Paced
	v.ledger.elsewhere = header.Scheduler != disk.AC

	geometry := opts.Geometry
	if geometry == nil {
		geometry = opts.Spec
	}
	if geometry != nil {
		v.conflicts = conflict.NewCounter(header, *geometry)
	} else {
		v.conflicts = conflict.NewCounter(header, assumedGeometry(header, opts.DefaultGeometry))
		v.replay.changed = func(s *model.Scheduler) { v.conflicts.SetGeometry(s.Spec(), s.Capacity()) }
	}
	v.conflicts.Served = opts.Served
	return v
}

func assumedGeometry(header tracefile.Header, fallback *spec.Spec) spec.Spec {
	if header.Spec != nil && header.Spec.Validate() == nil {
		return *header.Spec
	}
	if fallback != nil {
		return *fallback
	}
	s := spec.Default()
	s.Mapping = spec.Linear
	return s
}

func (v *verifier) add(e *tracefile.Event) error {
	if v.result.Events == 0 {
		v.first = e.Time
	}
	v.now = max(v.now, e.Time)
	switch e.Kind {
	case tracefile.End:
		return nil
	case tracefile.Lost:
		count := &v.result.Lost
		if e.Marks&tracefile.MarkAnyDisk != 0 {
			count = &v.result.Skipped
		}
		*count = min(*count+max(1, min(e.Count, maxLost)), maxLost)
		return nil
	default:
		v.result.Events++
	}

	if e.Kind == tracefile.AC && v.byModel == nil {
		if d := v.replay.add(&e.Step); d != nil {
			v.byModel = v.locate(d)
		}
	}
	if v.byKernel == nil {
		if err := v.ledger.add(e); err != nil {
			v.byKernel = v.locate(&Divergence{Check: CheckKernel, Message: err.Error()})
		}
	}
	if v.ledger.requests.Overfull() || v.replay.overfull() {
		return tracefile.ErrTooManyRequests
	}
	return v.conflicts.Add(e)
}

// locate adds the latest events, and the model's state, to a divergence.
func (v *verifier) locate(d *Divergence) *Divergence {
	// The oldest place in the history may already hold the End event.
	count := v.result.Events
	for n := count - min(count, historyLength-1); n < count; n++ {
		e := &v.history[n%historyLength]
		d.Events = append(d.Events, Line{Number: n + 1, Time: time.Duration(e.Time - v.first), Text: e.String()})
	}
	if d.Matrices == nil && v.replay.model != nil {
		d.Matrices = new(v.replay.model.Matrices())
	}
	return d
}

func (v *verifier) finish() *Result {
	r := &v.result
	r.Duration = time.Duration(v.now - v.first)
	problem, certain := v.ledger.unfinished(v.now)
	if v.byKernel != nil || problem != "" || v.replay.spec == nil {
		r.Lost += r.Skipped
	}
	r.Lost = max(r.Lost, v.replay.skipped)
	whole := v.damage == nil && r.Lost == 0

	doubts := []string{}
	if whole && v.byKernel == nil {
		if certain {
			v.byKernel = v.locate(&Divergence{Check: CheckKernel, Message: problem})
		} else if problem != "" {
			doubts = append(doubts, problem)
		}
	}
	if v.byModel == nil {
		doubts = append(doubts, v.replay.finish(v.now, whole)...)
	}
	r.Spec, r.Model, r.Kernel = v.replay.spec, v.replay.counts, v.ledger.counts
	r.Waits, r.LongestReadRun = v.replay.waits.byClass(), v.replay.waits.longestRun
	r.Conflicts = v.conflicts.Summary()
	if v.replay.changed != nil && r.Spec == nil && r.Trace.Spec == nil && v.opts.DefaultGeometry == nil {
		r.Notes = append(r.Notes, "the geometry is a guess: give the disk's with --spec ('actool probe' finds it)")
	}

	// ac numbers its events, so the model knows when it has them all. The block
	// layer's carry no numbers: after a loss, what looks wrong may be the loss.
	r.Divergence = v.byModel
	if whole && v.byKernel != nil && (v.byModel == nil || v.byKernel.number() < v.byModel.number()) {
		r.Divergence = v.byKernel
	}
	if r.Divergence != nil {
		r.Verdict, r.Reasons = Fail, []string{r.Divergence.Message}
		return r
	}
	r.Reasons = append(doubts, v.gaps()...)
	r.Verdict = Pass
	if len(r.Reasons) > 0 {
		r.Verdict = Inconclusive
	}
	return r
}

func (d *Divergence) number() uint64 { return d.Events[len(d.Events)-1].Number }

// gaps lists what the trace leaves unproven.
func (v *verifier) gaps() (gaps []string) {
	r := &v.result
	if v.damage != nil {
		gaps = append(gaps, v.damage.Error())
	}
	if r.Lost > 0 {
		gaps = append(gaps, fmt.Sprintf("%d events were lost: record again, with a larger --buffer or a lighter load", r.Lost))
	}
	switch {
	case r.Spec == nil && r.Trace.Scheduler != disk.AC:
		gaps = append(gaps, fmt.Sprintf("the disk was under %q, not ac, so there was no order to check", r.Trace.Scheduler))
	case r.Model.Dispatches == 0:
		gaps = append(gaps, "ac dispatched nothing: record while the disk is in use")
	case r.Kernel.Outside > 0 && !v.opts.AllowSwitches:
		gaps = append(gaps, fmt.Sprintf(
			"%d requests were issued under another scheduler: if that was meant, use --allow-switches", r.Kernel.Outside))
	case r.Kernel.Completed == 0 && len(gaps) == 0:
		gaps = append(gaps, "no request was followed to its completion: record for longer")
	}
	return gaps
}
