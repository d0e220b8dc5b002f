// Package tracetest makes traces for tests that have no kernel at hand: the
// golden model schedules random requests for a device that serves a few at once.
package tracetest

import (
	"bytes"
	"io"
	"iter"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
	"ac-iosched/tracing/tracefile"
)

const (
	sectors     = 1 << 20
	tags        = 32
	deviceDepth = 4
)

// Header returns the header of a disk under ac.
func Header(s spec.Spec) tracefile.Header {
	return tracefile.Header{
		Kernel: "6.12.0", Scheduler: "ac", Spec: &s, Revision: model.Revision,
		Disk: tracefile.Disk{Name: "sda", Sectors: sectors, HardwareQueues: 1},
	}
}

// Events yields a faultless trace of that many requests, always the same one.
func Events(s spec.Spec, requests int) iter.Seq[tracefile.Event] {
	return func(yield func(tracefile.Event) bool) {
		d := disk{model: model.New(s, sectors), random: rand.New(rand.NewPCG(1, 2)), yield: yield}
		for id := range model.ID(tags) {
			d.free = append(d.free, id)
		}
		d.snapshot()
		for !d.stopped && (requests > 0 || len(d.free) < tags) {
			d.now += model.Time(20_000 + d.random.IntN(20_000))
			for ; requests > 0 && len(d.free) > 0; requests-- {
				d.insert()
			}
			d.dispatch()
			d.complete()
		}
		d.snapshot()
		d.emit(tracefile.Event{Kind: tracefile.End})
	}
}

type disk struct {
	model   *model.Scheduler
	random  *rand.Rand
	yield   func(tracefile.Event) bool
	stopped bool

	now            model.Time
	seq            uint64
	requests       [tags]model.Request
	free, inDevice []model.ID
}

func (d *disk) emit(e tracefile.Event) {
	e.Time = d.now
	d.stopped = d.stopped || !d.yield(e)
}

func (d *disk) step(step model.Event) {
	step.Seq, step.Now = d.seq, d.now
	d.seq++
	d.emit(tracefile.Event{Kind: tracefile.AC, Step: step})
}

func (d *disk) block(kind tracefile.Kind, id model.ID) {
	r := d.requests[id]
	op := tracefile.Op(r.Flags & model.FlagWrite)
	if kind == tracefile.Complete {
		r.Flags = 0
	}
	d.emit(tracefile.Event{Kind: kind, Op: op, Request: r})
}

func (d *disk) snapshot() {
	for _, step := range d.model.Snapshot() {
		d.step(step)
	}
}

func (d *disk) insert() {
	r := model.Request{
		ID: d.free[0], Sector: d.random.Uint64N(sectors/8) * 8, Sectors: 8,
		Flags: model.Class(d.random.IntN(model.Classes)).Flags(),
	}
	d.free, d.requests[r.ID] = d.free[1:], r
	_ = d.model.Insert(d.now, r) // the ID is free
	d.block(tracefile.Insert, r.ID)
	d.step(model.Event{Kind: model.KindInsert, ID: r.ID, Sector: r.Sector, Sectors: r.Sectors, Flags: r.Flags})
}

func (d *disk) dispatch() {
	before := len(d.inDevice)
	for len(d.inDevice) < deviceDepth && d.model.Queued() > 0 {
		decision := d.model.Dispatch(d.now)
		d.step(model.Event{Kind: model.KindDispatch, ID: decision.ID, Value: uint64(decision.Wake)})
		if decision.ID == model.NoRequest {
			break
		}
		d.inDevice = append(d.inDevice, decision.ID)
	}
	for _, id := range d.inDevice[before:] {
		d.block(tracefile.Issue, id)
	}
}

func (d *disk) complete() {
	if len(d.inDevice) == 0 {
		return
	}
	d.now += 50_000
	id := d.inDevice[0]
	d.inDevice, d.free = d.inDevice[1:], append(d.free, id)
	_ = d.model.Complete(d.now, id) // it is in flight
	d.block(tracefile.Complete, id)
	d.step(model.Event{Kind: model.KindComplete, ID: id})
}

// Write stores a trace in out.
func Write(t testing.TB, out io.Writer, header tracefile.Header, events iter.Seq[tracefile.Event]) {
	t.Helper()
	w, err := tracefile.NewWriter(out, header)
	require.NoError(t, err)
	var e tracefile.Event
	for e = range events {
		if err := w.Write(&e); err != nil {
			require.NoError(t, err)
		}
	}
}

// Encode returns a trace as a file holds it.
func Encode(t testing.TB, header tracefile.Header, events iter.Seq[tracefile.Event]) []byte {
	t.Helper()
	var file bytes.Buffer
	Write(t, &file, header, events)
	return file.Bytes()
}

// Decode returns all that a whole trace holds.
func Decode(t testing.TB, file []byte) (tracefile.Header, []tracefile.Event) {
	t.Helper()
	r, err := tracefile.NewReader(bytes.NewReader(file))
	require.NoError(t, err)
	var events []tracefile.Event
	for {
		var e tracefile.Event
		if err := r.Next(&e); err != nil {
			require.ErrorIs(t, err, io.EOF)
			return r.Header, events
		}
		events = append(events, e)
	}
}
