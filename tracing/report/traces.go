package report

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
	"ac-iosched/tracing/conflict"
	"ac-iosched/tracing/tracefile"
	"ac-iosched/tracing/verify"
)

// MaxTraces is the most that one report compares: each needs a colour.
const MaxTraces = 8

// Options adjusts a report on traces. The zero value is the usual one.
type Options struct {
	// Geometry lays out the channels of every trace. If nil, a trace under ac
	// has its own, and the others borrow the first of those.
	Geometry *spec.Spec
	// From is where the timelines start, after each trace's first request. If
	// nil, they start well into the trace.
	From *time.Duration
	// Window is their length. If 0, it is what stays legible.
	Window time.Duration
	// Warn is told what makes a trace unreliable.
	Warn     func(path, problem string)
	Progress func(done, total int)
}

type trace struct {
	*verify.Result
	name    string
	excerpt excerpt
	course  course
}

func (t *trace) served(r conflict.Request) {
	t.excerpt.add(r)
	t.course.served(r)
}

// Traces reads trace files and sets them side by side.
func Traces(ctx context.Context, paths []string, opts Options) (*Page, error) {
	if len(paths) == 0 || len(paths) > MaxTraces {
		return nil, fmt.Errorf("a report takes 1 to %d traces, not %d", MaxTraces, len(paths))
	}
	traces, err := readAll(ctx, paths, opts)
	if err != nil {
		return nil, err
	}
	timelines, err := timelineSection(traces, opts.Window)
	if err != nil {
		return nil, err
	}
	latencies, err := latencySections(traces)
	if err != nil {
		return nil, err
	}
	courses, err := courseSection(traces)
	if err != nil {
		return nil, err
	}
	page := &Page{Title: "I/O trace report"}
	page.Sections = slices.Concat([]Section{summarySection(traces), courses, timelines}, latencies, []Section{conflictSection(traces)})
	for _, t := range traces {
		if t.Verdict == verify.Fail {
			var text strings.Builder
			_ = t.WriteText(&text) // into memory
			page.Sections = append(page.Sections, Section{Title: "Divergence in " + t.name, Panels: []Panel{{Pre: text.String(), Wide: true}}})
		}
	}
	return page, nil
}

func readAll(ctx context.Context, paths []string, opts Options) ([]*trace, error) {
	var borrowed *spec.Spec
	if opts.Geometry == nil {
		borrowed = firstSpec(paths)
	}
	traces := make([]*trace, len(paths))
	for i, path := range paths {
		t := &trace{name: shortName(path, paths), excerpt: excerpt{from: opts.From}}
		var err error
		t.Result, err = verify.File(ctx, path, verify.Options{
			Geometry: opts.Geometry, DefaultGeometry: borrowed, Served: t.served, Paced: t.course.pace, Progress: opts.Progress,
		})
		if err != nil {
			return nil, err
		}
		if t.Events == 0 {
			return nil, fmt.Errorf("%s has no events to draw: %s", path, t.Reasons[0])
		}
		for _, problem := range t.problems() {
			if opts.Warn != nil {
				opts.Warn(path, problem)
			}
		}
		traces[i] = t
	}
	return traces, nil
}

// firstSpec returns the first valid spec in the files' headers. It leaves pipes
// alone, which can be read only once, and errors to the reading proper.
func firstSpec(paths []string) *spec.Spec {
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
			continue
		}
		file, err := os.Open(path)
		if err != nil {
			continue
		}
		r, err := tracefile.NewReader(file)
		_ = file.Close()
		if err == nil && r.Header.Spec != nil && r.Header.Spec.Validate() == nil {
			return r.Header.Spec
		}
	}
	return nil
}

// problems leaves out that a disk was under another scheduler: that is what a
// comparison is for.
func (t *trace) problems() []string {
	if t.Spec == nil && t.Verdict == verify.Inconclusive {
		return slices.Concat(t.Reasons[:len(t.Reasons)-1], t.Notes)
	}
	return t.Reasons
}

func shortName(path string, all []string) string {
	name := filepath.Base(path)
	if slices.ContainsFunc(all, func(other string) bool { return other != path && filepath.Base(other) == name }) {
		return path
	}
	return name
}

func (t *trace) title() string { return t.name + ": " + t.Scheduler() }

func (t *trace) latency(class string) conflict.Latency {
	for _, l := range t.Conflicts.Latency {
		if l.Class == class {
			return l
		}
	}
	return conflict.Latency{}
}

// classesIn returns the classes that any of the traces has requests of.
func classesIn(traces []*trace) (classes []string) {
	for class := range model.Class(model.Classes) {
		if slices.ContainsFunc(traces, func(t *trace) bool { return t.latency(class.String()).Class != "" }) {
			classes = append(classes, class.String())
		}
	}
	return classes
}

func summarySection(traces []*trace) Section {
	var table [][]string
	row := func(title string, cell func(*trace) string) {
		cells := []string{title}
		for _, t := range traces {
			cells = append(cells, cell(t))
		}
		table = append(table, cells)
	}
	row("", (*trace).title)
	row("disk", (*trace).Subject)
	row("geometry", func(t *trace) string { return t.Conflicts.Geometry() })
	row("verification", func(t *trace) string {
		if t.Spec == nil {
			return "not under ac"
		}
		return string(t.Verdict)
	})
	row("reads + writes", func(t *trace) string {
		return fmt.Sprintf("%d + %d in %s", t.Conflicts.Total.Reads, t.Conflicts.Total.Writes, conflict.Round(t.Duration))
	})
	row("conflicts", func(t *trace) string { return t.Conflicts.Total.Share(t.Conflicts.Total.Conflicts) })
	row("avoidable", func(t *trace) string { return t.Conflicts.Total.Share(t.Conflicts.Total.Avoidable) })
	for _, class := range classesIn(traces) {
		row(class+" p50 / p99", func(t *trace) string {
			if total := t.latency(class).Total; total.Requests > 0 {
				return fmt.Sprintf("%s / %s", conflict.Round(total.P50), conflict.Round(total.P99))
			}
			return "-"
		})
	}

	var problems []string
	for _, t := range traces {
		for _, problem := range t.problems() {
			problems = append(problems, t.name+": "+problem+".")
		}
	}
	return Section{Title: "Summary", Text: strings.Join(problems, " "), Panels: []Panel{{Table: table, Wide: true}}}
}

// timelineSection gives every timeline the same scales.
func timelineSection(traces []*trace, window time.Duration) (Section, error) {
	var span time.Duration
	for _, t := range traces {
		_, _, fits, known := t.excerpt.window()
		if window > 0 {
			fits = min(window, known)
		}
		if fits > 0 && (span == 0 || fits < span) {
			span = fits
		}
	}
	section := Section{
		Title: "Timeline", Legend: timelineLegend,
		Text: "A lane for each channel. Requests that were in the device together lie one above another.",
	}
	if span < window && span > 0 {
		section.Text += fmt.Sprintf(" The window was cut to %s, where a trace or its excerpt of %d requests ends.", conflict.Round(span), excerptLength)
	}

	all, rows := make([]*lanes, len(traces)), 0
	for i, t := range traces {
		all[i] = newLanes(&t.excerpt, span)
		rows = max(rows, all[i].rows)
	}
	for i, t := range traces {
		panel := Panel{Title: t.title(), Pre: "No request completed in this window."}
		if len(all[i].bars) > 0 {
			all[i].rows = rows
			chart, err := all[i].chart(len(t.Conflicts.Channels), span)
			if err != nil {
				return Section{}, err
			}
			_, start, _, _ := t.excerpt.window()
			panel = Panel{Title: fmt.Sprintf("%s, from %s", t.title(), conflict.Round(start)), Chart: chart}
		}
		section.Panels = append(section.Panels, panel)
	}
	return section, nil
}

func titlesOf(traces []*trace) (titles []string) {
	for _, t := range traces {
		titles = append(titles, t.title())
	}
	return titles
}

func latencySections(traces []*trace) ([]Section, error) {
	var sections []Section
	for _, part := range []struct {
		title, text string
		of          func(conflict.Latency) conflict.Distribution
	}{
		{"Latency", "From insertion to completion.", func(l conflict.Latency) conflict.Distribution { return l.Total }},
		{"Time in the scheduler", "From insertion to issue. Times under 100ns are drawn at 100ns.", func(l conflict.Latency) conflict.Distribution { return l.Scheduler }},
		{"Time in the device", "From issue to completion.", func(l conflict.Latency) conflict.Distribution { return l.Device }},
	} {
		section := Section{Title: part.title, Text: part.text, Legend: Legend(titlesOf(traces))}
		for _, class := range classesIn(traces) {
			var distributions []conflict.Distribution
			for _, t := range traces {
				distributions = append(distributions, part.of(t.latency(class)))
			}
			chart, err := latencyChart(distributions)
			if err != nil {
				return nil, err
			}
			section.Panels = append(section.Panels, Panel{Title: class, Chart: chart})
		}
		sections = append(sections, section)
	}
	return sections, nil
}

func conflictSection(traces []*trace) Section {
	section := Section{Title: "Conflicts", Text: "Requests issued while their channel had one in flight."}
	for _, t := range traces {
		table := [][]string{{"channel", "requests", "read behind read", "read behind write", "write behind any", "avoidable"}}
		row := func(name any, c conflict.Counts) {
			var cells []string
			for _, cell := range []any{name, c.Requests(), c.ReadBehindRead, c.ReadBehindWrite, c.WriteBehindAny, c.Avoidable} {
				cells = append(cells, fmt.Sprint(cell))
			}
			table = append(table, cells)
		}
		for channel, counts := range t.Conflicts.Channels {
			row(channel, counts)
		}
		row("all", t.Conflicts.Total)
		section.Panels = append(section.Panels, Panel{Title: t.title(), Table: table})
	}
	return section
}
