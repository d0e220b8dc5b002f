package fiojob

import (
	"fmt"
	"slices"
	"strings"
)

// File is a job file's jobs, which name no file or disk.
type File struct {
	Jobs []Job
	// Notes say how the jobs differ from the file's, and what they will not show.
	Notes []string
}

// Job is a section, with the global options that were set above it.
type Job struct {
	Name    string
	place   string
	options []option
}

// An option has no value if it is a flag.
type option struct {
	name, value string
	// place is its line, and its file if that was included.
	place string
}

func (o option) String() string {
	if o.value == "" {
		return o.name
	}
	return o.name + "=" + o.value
}

func (o option) errorf(format string, args ...any) error {
	if o.name == "" { // the job lacks it
		return fmt.Errorf("%s: %w", o.place, fmt.Errorf(format, args...))
	}
	return fmt.Errorf("%s: %.80s: %w", o.place, o, fmt.Errorf(format, args...))
}

// aliases has fio's second names for the options that this package looks at.
var aliases = map[string]string{
	"readwrite": "rw", "blocksize": "bs", "blocksize_range": "bsrange", "fileoffset": "offset", "timeout": "runtime",
	"ratemin": "rate_min", "ratecycle": "rate_cycle", "wait_for_previous": "stonewall", "nr_files": "nrfiles",
	"iomem": "mem", "ss": "steadystate", "disable_bw": "disable_bw_measurement",
}

func (o option) is(names ...string) bool {
	return slices.Contains(names, o.name) || slices.Contains(names, aliases[o.name])
}

// Text returns the job as a section of a job file.
func (j Job) Text() string {
	var text strings.Builder
	text.WriteString("[" + j.Name + "]\n")
	for _, o := range j.options {
		text.WriteString(o.String() + "\n")
	}
	return text.String()
}

// get returns the last of the options with any of these names, as that one counts.
func (j *Job) get(names ...string) (option, bool) {
	for _, o := range slices.Backward(j.options) {
		if o.is(names...) {
			return o, true
		}
	}
	return option{place: j.place}, false
}

func (j *Job) value(name string) string {
	o, _ := j.get(name)
	return o.value
}

// enabled returns an option that is set, and not to 0.
func (j *Job) enabled(name string) (option, bool) {
	o, ok := j.get(name)
	return o, ok && o.value != "0"
}

func (j *Job) has(name string) bool {
	_, ok := j.enabled(name)
	return ok
}

func (j *Job) remove(names ...string) {
	j.options = slices.DeleteFunc(slices.Clone(j.options), func(o option) bool { return o.is(names...) })
}

func (j *Job) set(o option) {
	j.remove(o.name)
	if canonical := aliases[o.name]; canonical != "" {
		j.remove(canonical)
	}
	j.options = append(j.options, o)
}

// The directions, in the order of fio's lists such as rate=READ,WRITE,TRIM.
const (
	reads = iota
	writes
	trims
	directions
)

// directions errs on the side of writing.
func (j *Job) directions() (does [directions]bool) {
	pattern, _, _ := strings.Cut(j.value("rw"), ":")
	switch strings.TrimPrefix(pattern, "rand") {
	case "", "read":
		does[reads] = true
	case "write":
		does[writes] = true
	case "trim":
		does[trims] = true
	case "trimwrite":
		does[trims], does[writes] = true, true
	default:
		does[reads], does[writes] = true, true
	}
	does[trims] = does[trims] || j.has("trim_percentage")
	return does
}

func (j *Job) isDirect() bool {
	o, ok := j.get("direct", "buffered")
	return ok && (o.value == "0") == o.is("buffered")
}

// Writes tells whether any job changes the disk's contents.
func (f *File) Writes() bool {
	return slices.ContainsFunc(f.Jobs, func(j Job) bool { return j.directions()[writes] || j.directions()[trims] })
}

// stages groups the jobs that run at the same time.
func (f *File) stages() (stages [][]*Job) {
	for i := range f.Jobs {
		j := &f.Jobs[i]
		if i == 0 || j.has("stonewall") || j.has("wait_for") {
			stages = append(stages, nil)
		}
		stages[len(stages)-1] = append(stages[len(stages)-1], j)
	}
	return stages
}

// notef adds a note once, though a global option is in many jobs.
func (f *File) notef(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(f.Notes, note) {
		f.Notes = append(f.Notes, note)
	}
}

func (f *File) noteOn(o option, format string, args ...any) {
	f.notef("%s: %.80s: %s", o.place, o, fmt.Sprintf(format, args...))
}

// ignore removes options from all jobs, with one note for them all.
func (f *File) ignore(names []string, why string) {
	var found []string
	seen := map[string]bool{}
	for i := range f.Jobs {
		for _, o := range f.Jobs[i].options {
			if o.is(names...) && !seen[o.name] {
				found, seen[o.name] = append(found, fmt.Sprintf("%s (%s)", o.name, o.place)), true
			}
		}
		f.Jobs[i].remove(names...)
	}
	if len(found) > 0 {
		f.notef("ignoring %s: %s", strings.Join(found, ", "), why)
	}
}
