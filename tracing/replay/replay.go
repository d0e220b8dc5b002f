// Package replay feeds traces, or a named workload, to the simulator and to the
// tuner, and says what it fed them.
package replay

import (
	"context"
	"fmt"
	"io"
	"strings"

	"ac-iosched/gen/sim"
	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
	"ac-iosched/gen/tune"
	"ac-iosched/gen/workload"
	"ac-iosched/tracing/input"
)

// DefaultDepth closes the loop where nothing else says how far. It is enough to
// keep a SATA drive's queue full and leave its scheduler a choice.
const DefaultDepth = 64

// Source names the requests to play: traces, or else a named workload.
type Source struct {
	// Traces are played one after another.
	Traces []string
	Input  input.Options
	// Depth keeps so many of a trace's requests outstanding, whatever their
	// times. With 0 they keep their times, if the first trace has any.
	Depth int

	Workload string
}

// Workload says what was played.
type Workload struct {
	Name string `json:"name"`
	// Reads and Writes count the requests read from the traces. For a named
	// workload they count those that Simulate measured under the model.
	Reads  uint64 `json:"reads"`
	Writes uint64 `json:"writes"`
	// Depth is that of a trace's closed loop, or 0.
	Depth int `json:"depth"`
	// Wrapped counts the requests that reached past the drive's end.
	Wrapped uint64          `json:"wrapped"`
	Traces  []input.Summary `json:"traces,omitempty"`
}

func (s Source) open(ctx context.Context, p ssd.Profile) (t *traces, depth int, err error) {
	t = &traces{ctx: ctx, paths: input.Distinct(s.Traces), opts: s.Input, capacity: p.Sectors()}
	if err := t.read(); err != nil {
		t.close()
		return nil, 0, err
	}
	if depth = s.Depth; depth == 0 && !t.reader.Summary().Timed {
		depth = DefaultDepth
	}
	t.closedLoop = depth > 0
	return t, depth, nil
}

func (t *traces) describe(depth int) Workload {
	w := Workload{Depth: depth, Wrapped: t.wrapped, Traces: t.summaries}
	var names []string
	for _, s := range t.summaries {
		w.Reads += s.Reads
		w.Writes += s.Writes
		names = append(names, s.Files...)
	}
	w.Name = strings.Join(names, " ")
	return w
}

func (w Workload) loop() string {
	if w.Depth == 0 {
		return "open loop, at the trace's times"
	}
	return fmt.Sprintf("closed loop, %d outstanding", w.Depth)
}

// String names the workload in one line that is safe for a terminal.
func (w Workload) String() string {
	if w.Traces == nil {
		return w.Name
	}
	return fmt.Sprintf("%q (%d reads, %d writes; %s)", w.Name, w.Reads, w.Writes, w.loop())
}

// writeText prints what was understood of the traces, if there were any.
func (w Workload) writeText(out io.Writer, p ssd.Profile, s spec.Spec) error {
	for _, s := range w.Traces {
		if err := s.WriteText(out); err != nil {
			return err
		}
	}
	// Under the other mappings, a drive's size decides nothing.
	if w.Wrapped == 0 || (p.Mapping != ssd.Linear && s.Mapping != spec.Linear) {
		return nil
	}
	_, err := fmt.Fprintf(out, "warning   %d requests lay past the drive's end and were wrapped round: give the traced disk's size with --capacity\n", w.Wrapped)
	return err
}

// Report is the result of a simulation.
type Report struct {
	Profile  ssd.Profile    `json:"profile"`
	Workload Workload       `json:"workload"`
	Results  sim.Comparison `json:"results"`
}

// Simulate runs the model and a plain FIFO. A trace is played to its end; a
// named workload needs a limit in config, unless it has a duration.
func Simulate(ctx context.Context, s Source, config sim.Config) (Report, error) {
	r := Report{Profile: config.Profile}
	if len(s.Traces) == 0 {
		w, err := workload.Lookup(s.Workload)
		if err != nil {
			return r, err
		}
		if config, err = config.For(w); err != nil {
			return r, err
		}
		r.Profile = config.Profile
		r.Results, err = sim.Compare(ctx, config, func() []sim.Stream { return sim.Streams(w, config.Profile, config.Seed) })
		r.Workload = Workload{Name: w.Name, Reads: r.Results[1].Read.Requests, Writes: r.Results[1].Write.Requests}
		return r, err
	}

	t, depth, err := s.open(ctx, config.Profile)
	if err != nil {
		return r, err
	}
	defer t.close()
	if r.Results, err = sim.CompareTrace(ctx, config, t.next, depth); err != nil {
		return r, err
	}
	r.Workload = t.describe(depth)
	if r.Results[1].Read.Requests+r.Results[1].Write.Requests == 0 {
		return r, fmt.Errorf("the warm-up took all %d requests: lower --warmup", r.Workload.Reads+r.Workload.Writes)
	}
	return r, nil
}

// WriteText prints what was played, on what, and the table of results.
func (r Report) WriteText(out io.Writer) error {
	if err := r.Workload.writeText(out, r.Profile, *r.Results[1].Spec); err != nil {
		return err
	}
	played := r.Workload.Name
	if r.Workload.Traces != nil {
		played = r.Workload.loop()
	}
	_, err := fmt.Fprintf(out, "workload  %s\ndrive     simulated %q, %s\n\n",
		played, r.Profile.Name, spec.FormatSize(r.Profile.CapacityMiB<<20))
	if err != nil {
		return err
	}
	return r.Results.WriteText(out)
}

// Tuning is the result of a search.
type Tuning struct {
	tune.Result
	Profile  ssd.Profile `json:"profile"`
	Workload Workload    `json:"workload"`
}

// Tune searches for a spec. It fills in the options' Load and LoadName.
func Tune(ctx context.Context, s Source, o tune.Options) (Tuning, error) {
	r := Tuning{Profile: o.Profile}
	if len(s.Traces) == 0 {
		w, err := workload.Lookup(s.Workload)
		if err != nil {
			return r, err
		}
		config, err := sim.Config{Profile: o.Profile}.For(w)
		if err != nil {
			return r, err
		}
		o.Profile, r.Profile = config.Profile, config.Profile
		o.Load = tune.Generated(func(seed uint64) []sim.Stream { return sim.Streams(w, o.Profile, seed) }, o.Seed)
		r.Workload = Workload{Name: w.Name}
	} else {
		t, depth, err := s.open(ctx, o.Profile)
		if err != nil {
			return r, err
		}
		defer t.close()
		if o.Load, err = tune.Sampled(ctx, t.next, depth); err != nil {
			return r, err
		}
		r.Workload = t.describe(depth)
	}
	o.LoadName = r.Workload.String()
	var err error
	r.Result, err = tune.Run(ctx, o)
	return r, err
}

// WriteText prints what was read and what the search found.
func (t Tuning) WriteText(out io.Writer) error {
	if err := t.Workload.writeText(out, t.Profile, t.Spec); err != nil {
		return err
	}
	return t.Result.WriteText(out)
}
