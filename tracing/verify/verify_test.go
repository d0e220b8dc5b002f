package verify_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
	"ac-iosched/tracing/tracefile"
	"ac-iosched/tracing/tracetest"
	"ac-iosched/tracing/verify"
)

var (
	paper    = spec.DefaultFor(spec.Paper)
	policies = []spec.Policy{spec.Paper, spec.Adaptive}
)

type events []tracefile.Event

func faultless(requests int) events { return slices.Collect(tracetest.Events(paper, requests)) }

// Next implements tracefile.Source.
func (es *events) Next(e *tracefile.Event) error {
	if len(*es) == 0 {
		return io.EOF
	}
	*e, *es = (*es)[0], (*es)[1:]
	return nil
}

func (es events) check(t testing.TB, opts verify.Options) *verify.Result {
	t.Helper()
	r, err := verify.Trace(t.Context(), tracetest.Header(paper), &es, opts)
	require.NoError(t, err)
	return r
}

// find returns the index of the nth event of a kind, counting from 1.
func (es events) find(kind tracefile.Kind, step model.Kind, n int) int {
	return slices.IndexFunc(es, func(e tracefile.Event) bool {
		if e.Kind == kind && e.Step.Kind == step {
			n--
		}
		return n == 0
	})
}

func text(t *testing.T, r *verify.Result) string {
	t.Helper()
	var text strings.Builder
	require.NoError(t, r.WriteText(&text))
	return text.String()
}

func readBytes(t testing.TB, file []byte) *verify.Result {
	t.Helper()
	r, err := verify.Read(t.Context(), bytes.NewReader(file), verify.Options{})
	require.NoError(t, err)
	return r
}

func TestFaultlessTracesPass(t *testing.T) {
	for _, policy := range policies {
		s := spec.DefaultFor(policy)
		r := readBytes(t, tracetest.Encode(t, tracetest.Header(s), tracetest.Events(s, 5000)))
		require.Equal(t, verify.Pass, r.Verdict, r.Reasons)
		assert.Equal(t, uint64(5000), r.Model.Dispatches)
		assert.Equal(t, uint64(5000), r.Kernel.Completed)
		assert.Equal(t, uint64(5000), r.Conflicts.Total.Requests())
		assert.NotZero(t, r.Kernel.Ordered)
	}
}

func TestRequestsComeAndGoDuringASnapshot(t *testing.T) {
	es := faultless(200)
	begin, end := es.find(tracefile.AC, model.KindComplete, 20)+1, es.find(tracefile.AC, model.KindComplete, 30)+1
	sched := model.New(paper, tracetest.Header(paper).Disk.Sectors)
	snapshotAfter := func(past events) (records events) {
		for _, e := range past {
			if e.Kind == tracefile.AC {
				_, err := sched.Apply(e.Step)
				require.NoError(t, err)
			}
		}
		for _, step := range sched.Snapshot() {
			records = append(records, tracefile.Event{Kind: tracefile.AC, Time: step.Now, Step: step})
		}
		return records
	}
	early := snapshotAfter(es[es.find(tracefile.Insert, 0, 1):begin])
	early = early[:early.find(tracefile.AC, model.KindState, 1)]
	late := slices.DeleteFunc(snapshotAfter(es[begin:end])[1+model.Settings:], func(e tracefile.Event) bool {
		return slices.ContainsFunc(early, func(told tracefile.Event) bool { told.Step.Now = e.Time; return told.Step == e.Step })
	})

	for snapshots, start := range []int{begin, 0} {
		trace, seq := slices.Concat(es[start:begin], early, es[begin:end], late, es[end:]), uint64(0)
		for i := range trace {
			if trace[i].Kind == tracefile.AC {
				trace[i].Step.Seq = seq
				seq++
			}
		}
		r := trace.check(t, verify.Options{})
		assert.Equal(t, verify.Pass, r.Verdict, r.Reasons)
		assert.Equal(t, uint64(1+snapshots), r.Model.Snapshots)
	}
}

func TestNoEventCanBeDroppedOrDoubledUnnoticed(t *testing.T) {
	es := faultless(60)
	// The first use of an ID is given the benefit of the doubt, and the end may be cut anywhere.
	for i := es.find(tracefile.AC, model.KindDispatch, 1); i < es.find(tracefile.AC, model.KindSnapshotBegin, 2); i++ {
		dropped := slices.Delete(slices.Clone(es), i, i+1).check(t, verify.Options{})
		want := verify.Fail
		if es[i].Kind == tracefile.AC {
			want = verify.Inconclusive
		}
		require.Equal(t, want, dropped.Verdict, "without %s", &es[i])
		doubled := slices.Insert(slices.Clone(es), i, es[i]).check(t, verify.Options{})
		require.Equal(t, verify.Fail, doubled.Verdict, "with two of %s", &es[i])
	}
}

func TestAWrongDecisionIsExplained(t *testing.T) {
	const decision = 3000 // past several checkpoints
	es := faultless(4000)
	at := es.find(tracefile.AC, model.KindDispatch, decision)
	before := model.New(paper, tracetest.Header(paper).Disk.Sectors)
	for _, e := range es[es.find(tracefile.Insert, 0, 1):at] {
		if e.Kind == tracefile.AC {
			_, err := before.Apply(e.Step)
			require.NoError(t, err)
		}
	}
	right := es[at].Step.ID
	wrong := es[es.find(tracefile.AC, model.KindDispatch, decision+1)].Step.ID
	es[at].Step.ID = wrong

	r := es.check(t, verify.Options{})
	require.Equal(t, verify.Fail, r.Verdict)
	d := r.Divergence
	assert.Equal(t, "ac's decision 3000 is not the model's", d.Message)
	assert.Contains(t, d.Expected, fmt.Sprintf("request %d: ", right))
	assert.Contains(t, d.Actual, fmt.Sprintf("request %d", wrong))
	assert.Equal(t, before.Matrices(), *d.Matrices)
	assert.Equal(t, before.Dispatch(es[at].Time).Rule, d.Rule)
	assert.Equal(t, uint64(at+1), d.Events[len(d.Events)-1].Number)
	for _, part := range []string{d.Expected, d.Actual, d.Reason, d.Matrices.String(), es[at-20].String(), "FAIL: "} {
		assert.Contains(t, text(t, r), part)
	}
	assert.Equal(t, uint64(4000), r.Conflicts.Total.Requests(), "conflicts are counted to the end")
}

func TestFaults(t *testing.T) {
	for want, plant := range map[string]func(events){
		"decision 5 is not the model's": func(es events) { es[es.find(tracefile.AC, model.KindDispatch, 5)].Step.ID = model.NoRequest },
		"decision 6 is not the model's": func(es events) { es[es.find(tracefile.AC, model.KindDispatch, 6)].Step.Value = 1 },
		"state is not the model's":      func(es events) { es[len(es)-3].Step.Value++ },
		"state is impossible":           func(es events) { es[2].Step.Value = 65 },
		"the clock went back":           func(es events) { es[es.find(tracefile.AC, model.KindComplete, 5)].Step.Now = 1 },
		"but the block layer has":       func(es events) { es[es.find(tracefile.Insert, 0, 5)].Flags ^= model.FlagWrite },
		"but ac dispatched it as":       func(es events) { es[es.find(tracefile.Issue, 0, 5)].Sectors++ },
		"in the same batch":             func(es events) { slices.Reverse(es[es.find(tracefile.Issue, 0, 1):][:2]) },
		"requests unfinished":           func(es events) { es[es.find(tracefile.AC, model.KindDispatch, 5)].Step.Kind = model.KindExit },
	} {
		es := faultless(50)
		plant(es)
		r := es.check(t, verify.Options{})
		require.Equal(t, verify.Fail, r.Verdict, want)
		assert.Contains(t, r.Reasons[0], want)
	}
}

func TestOrderTheCoreDoesNotKeep(t *testing.T) {
	for name, excuse := range map[string]func(*tracefile.Event){
		"another thread": func(e *tracefile.Event) { e.Task++ },
		"no driver tag":  func(e *tracefile.Event) { e.Marks |= tracefile.MarkBusy },
	} {
		es := faultless(50)
		pair := es[es.find(tracefile.Issue, 0, 1):][:2]
		slices.Reverse(pair)
		excuse(&pair[0])
		assert.Equal(t, verify.Pass, es.check(t, verify.Options{}).Verdict, name)
	}
}

func TestInconclusive(t *testing.T) {
	stopAt := func(es events, i int) events {
		return append(es[:i:i], tracefile.Event{Kind: tracefile.End, Time: es[i].Time + model.Time(tracefile.Patience)})
	}
	es := faultless(50)
	lost := tracefile.Event{Kind: tracefile.Lost, Count: 3}
	issue := es.find(tracefile.Issue, 0, 5)
	newer := faultless(50)
	newer[newer.find(tracefile.AC, model.KindComplete, 50)].Step.Kind = model.KindWeigh + 1
	laterRules := faultless(50)
	laterRules[0].Step.Value = model.Revision + 1
	for want, es := range map[string]events{
		"3 events were lost":         slices.Concat(es[:issue], es[issue+1:len(es)-1], events{lost}, es[len(es)-1:]),
		"ac dispatched nothing":      faultless(0),
		"was in the device for":      stopAt(es, issue+1),
		"ac has stalled":             stopAt(es, es.find(tracefile.AC, model.KindDispatch, 1)),
		"use the actool that built":  newer,
		"revision 3 of the rules":    laterRules,
		"followed to its completion": es[:es.find(tracefile.Complete, 0, 1)],
	} {
		r := es.check(t, verify.Options{})
		require.Equal(t, verify.Inconclusive, r.Verdict, want)
		assert.Contains(t, r.Reasons[0], want)
	}
}

func TestSkippedProbesMatterIfTheyWereThisDisks(t *testing.T) {
	es := faultless(50)
	es = slices.Insert(es, len(es)-1, tracefile.Event{Kind: tracefile.Lost, Count: 1, Marks: tracefile.MarkAnyDisk})
	assert.Equal(t, verify.Pass, es.check(t, verify.Options{}).Verdict)

	at := es.find(tracefile.Complete, 0, 5)
	r := slices.Delete(es, at, at+1).check(t, verify.Options{})
	assert.Equal(t, verify.Inconclusive, r.Verdict)
	assert.Equal(t, uint64(1), r.Lost)
}

func TestACutFileIsInconclusive(t *testing.T) {
	file := tracetest.Encode(t, tracetest.Header(paper), tracetest.Events(paper, 5000))
	for _, size := range []int{0, 4, 30, len(file) / 2, len(file) - 1} {
		r := readBytes(t, file[:size])
		assert.Equal(t, verify.Inconclusive, r.Verdict)
		assert.Contains(t, text(t, r), "INCONCLUSIVE: the trace is damaged")
	}
}

func TestOtherSchedulersNeverPass(t *testing.T) {
	const escape = "\x1b[2J\nPASS"
	header := tracefile.Header{Scheduler: escape, Kernel: escape, Disk: tracefile.Disk{Name: escape}}
	es := slices.DeleteFunc(faultless(50), func(e tracefile.Event) bool { return e.Kind == tracefile.AC })
	geometry := paper
	geometry.Channels, geometry.Mapping = 3, spec.Striped
	r, err := verify.Trace(t.Context(), header, &es, verify.Options{Spec: &geometry, AllowSwitches: true})
	require.NoError(t, err)
	assert.Equal(t, verify.Inconclusive, r.Verdict)
	assert.Len(t, r.Conflicts.Channels, 3)
	assert.NotContains(t, text(t, r), "\x1b")
	assert.NotContains(t, text(t, r), "\nPASS")
}

func TestSpecAndGeometry(t *testing.T) {
	other := paper
	other.Stripe *= 2 // means nothing to a linear mapping
	assert.Equal(t, verify.Pass, faultless(50).check(t, verify.Options{Spec: &other}).Verdict)

	other.Channels = 4
	r := faultless(50).check(t, verify.Options{Spec: &other})
	assert.Equal(t, verify.Fail, r.Verdict)
	assert.Contains(t, r.Reasons[0], "ac ran with channels 8, but the spec has 4")

	r = faultless(50).check(t, verify.Options{Geometry: &other})
	assert.Equal(t, verify.Pass, r.Verdict)
	assert.Len(t, r.Conflicts.Channels, 4)
}

func TestWaits(t *testing.T) {
	r := faultless(2000).check(t, verify.Options{})
	assert.Equal(t, uint64(paper.WritesStarved), r.LongestReadRun)
	for i, w := range r.Waits {
		assert.InEpsilon(t, r.Conflicts.Latency[i].Scheduler.Max, w.Longest, 0.01, "the block layer's events say the same")
	}
	assert.Equal(t, 4*time.Second, r.Waits[model.AsyncRead].Deadline)
}

// endless names a new request in every event.
type endless struct{ id model.ID }

func (s *endless) Next(e *tracefile.Event) error {
	s.id++
	*e = tracefile.Event{Kind: tracefile.Insert, Request: model.Request{ID: s.id}}
	return nil
}

func TestAHostileTraceCannotTakeAllMemory(t *testing.T) {
	r, err := verify.Trace(t.Context(), tracetest.Header(paper), new(endless), verify.Options{})
	require.NoError(t, err)
	assert.Equal(t, verify.Inconclusive, r.Verdict)
	assert.Contains(t, r.Reasons[0], "more than 524288 request IDs")
}

func TestCancellingEndsAWaitForInput(t *testing.T) {
	in, out, err := os.Pipe()
	require.NoError(t, err)
	defer func() { _, _ = in.Close(), out.Close() }()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = verify.File(ctx, fmt.Sprint("/dev/fd/", in.Fd()), verify.Options{})
	assert.ErrorIs(t, err, context.Canceled)
}

// FuzzTrace overwrites fields of a faultless trace, four bytes of input for each.
func FuzzTrace(f *testing.F) {
	var traces [2]events
	for i, policy := range policies {
		traces[i] = slices.Collect(tracetest.Events(spec.DefaultFor(policy), 40))
		f.Add(i == 1, []byte{0, 100, 3, 7, 0, 2, 8, 1})
	}
	f.Fuzz(func(t *testing.T, adaptive bool, edits []byte) {
		es := slices.Clone(traces[0])
		if adaptive {
			es = slices.Clone(traces[1])
		}
		for ; len(edits) >= 4; edits = edits[4:] {
			overwrite(&es[(int(edits[0])<<8|int(edits[1]))%len(es)], edits[2], edits[3])
		}
		r := es.check(t, verify.Options{})
		require.Equal(t, r.Verdict == verify.Pass, len(r.Reasons) == 0)
		require.NotEmpty(t, text(t, r))
		_, err := json.Marshal(r)
		require.NoError(t, err)
	})
}

func overwrite(e *tracefile.Event, field, value byte) {
	wide := uint64(value) << (field / 16 * 4)
	s := &e.Step
	[]func(){
		func() { e.Kind = tracefile.Kind(value%8 + 1) },
		func() { e.Op, e.Marks = tracefile.Op(value>>4), tracefile.Marks(value) },
		func() { e.Time, s.Now = model.Time(wide), model.Time(wide) },
		func() { e.ID, s.ID = model.ID(wide), model.ID(wide) },
		func() { e.Sector, s.Sector = wide, wide },
		func() { e.Sectors, s.Sectors = uint32(wide), uint32(wide) },
		func() { e.Flags, s.Flags = model.Flags(value), model.Flags(value) },
		func() { s.Kind = model.Kind(value % 16) },
		func() { s.Value, e.Count = wide, wide },
		func() { s.Other = uint32(wide) },
		func() { s.Class, s.Priority = model.Class(value&15), model.Priority(value>>4) },
		func() { s.Group = value },
		func() { s.Seq = wide },
	}[field%16%13]()
}

// BenchmarkFile reports the most memory that the heap held, for a usual trace
// and for one ten times as long.
func BenchmarkFile(b *testing.B) {
	for _, policy := range policies {
		for _, requests := range []int{1_000_000, 10_000_000} {
			b.Run(fmt.Sprintf("%s/%d", policy, requests), func(b *testing.B) {
				s := paper
				s.Policy = policy
				file, err := os.Create(filepath.Join(b.TempDir(), "trace"))
				require.NoError(b, err)
				tracetest.Write(b, file, tracetest.Header(s), tracetest.Events(s, requests))
				require.NoError(b, file.Close())

				var peak, events uint64
				opts := verify.Options{Progress: func(int, int) {
					var stats runtime.MemStats
					runtime.ReadMemStats(&stats)
					peak = max(peak, stats.HeapAlloc)
				}}
				start := cpuTime(b)
				for b.Loop() {
					r, err := verify.File(b.Context(), file.Name(), opts)
					require.NoError(b, err)
					require.Equal(b, verify.Pass, r.Verdict)
					events += r.Events
				}
				b.ReportMetric(float64(events)/(cpuTime(b)-start).Seconds(), "events/CPU-s")
				b.ReportMetric(float64(peak)/(1<<20), "peak-heap-MiB")
			})
		}
	}
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
