package bench

import (
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"time"

	"ac-iosched/gen/spec"
	"ac-iosched/gen/workload"
)

// Options says what to compare. The zero value is the whole comparison.
type Options struct {
	// Workloads and Schedulers hold names or patterns, such as "*-qd32". The
	// groups "everyday" and "synthetic" stand for their workloads.
	Workloads, Schedulers []string
	// JobFiles are fio job files. They run in place of the named workloads,
	// unless Workloads names some.
	JobFiles []string
	// Custom are workloads of the caller's own, each with a Duration. They run as JobFiles do.
	Custom []workload.Workload
	// Spec adds the scheduler "ac-spec".
	Spec *spec.Spec
	// Quick chooses fewer cells where no names are given.
	Quick bool
	// Runtime replaces the time for which a cell is measured.
	Runtime time.Duration
	// Module is the path of ac-iosched.ko. If it is empty, one is found or built.
	Module string

	// Progress and Log, which receives notes, may be nil.
	Progress func(done, total int)
	Log      io.Writer
}

func (o Options) notef(format string, args ...any) {
	if o.Log != nil {
		_, _ = fmt.Fprintf(o.Log, format+"\n", args...)
	}
}

func (o Options) progress(done, total int) {
	if o.Progress != nil {
		o.Progress(done, total)
	}
}

// load is a named workload or, if file is set, a user's job file.
type load struct {
	workload.Workload
	file *jobFile
}

func (l load) writes() bool {
	if l.file != nil {
		return l.file.jobs.Writes()
	}
	return l.Writes()
}

// loads returns those that were named, or else all, or in a quick run those of quick.
func (o Options) loads(quick ...string) ([]load, error) {
	if o.Runtime < 0 || (o.Runtime > 0 && o.Runtime < time.Millisecond) {
		return nil, fmt.Errorf("a runtime of %v measures nothing: give at least 1ms", o.Runtime)
	}
	patterns := o.Workloads
	if len(patterns) == 0 && len(o.JobFiles)+len(o.Custom) == 0 {
		patterns = []string{"*"}
		if o.Quick {
			patterns = quick
		}
	}
	named, err := choose("workload", expandGroups(patterns), workload.All(), func(w workload.Workload) string { return w.Name })
	if err != nil {
		return nil, err
	}
	var loads []load
	for _, w := range append(named, o.Custom...) {
		loads = append(loads, load{Workload: w})
	}
	return o.addJobFiles(loads)
}

// expandGroups replaces the names of the two groups of workloads with their members'.
func expandGroups(patterns []string) []string {
	groups := map[string][]workload.Workload{"everyday": workload.Everyday(), "synthetic": workload.Synthetic()}
	var expanded []string
	for _, pattern := range patterns {
		members, isGroup := groups[strings.ToLower(strings.TrimSpace(pattern))]
		if !isGroup {
			expanded = append(expanded, pattern)
		}
		for _, w := range members {
			expanded = append(expanded, w.Name)
		}
	}
	return expanded
}

// choose returns the items that match any pattern, in their own order.
func choose[T any](kind string, patterns []string, items []T, name func(T) string) ([]T, error) {
	matches := func(pattern string, item T) bool {
		pattern = strings.ToLower(strings.TrimSpace(pattern))
		matched, _ := path.Match(pattern, name(item)) // a bad pattern matches nothing
		return matched || pattern == "all"
	}
	for _, pattern := range patterns {
		if !slices.ContainsFunc(items, func(item T) bool { return matches(pattern, item) }) {
			var names []string
			for _, item := range items {
				names = append(names, name(item))
			}
			return nil, &NameError{kind: kind, name: pattern, known: names}
		}
	}
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool {
		return !slices.ContainsFunc(patterns, func(pattern string) bool { return matches(pattern, item) })
	}), nil
}

// NameError says that a name or a pattern matches nothing.
type NameError struct {
	kind, name string
	known      []string
}

func (e *NameError) Error() string {
	return fmt.Sprintf("no %s %q: use %s", e.kind, e.name, strings.Join(e.known, ", "))
}
