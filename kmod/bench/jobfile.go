package bench

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/docker/go-units"

	"ac-iosched/gen/textfile"
	"ac-iosched/gen/workload"
	"ac-iosched/internal/fio"
)

const (
	maxJobLineBytes = 4096
	maxJobLines     = 10000
)

var (
	// ignoredOptions would send I/O elsewhere, or split or add to fio's output.
	ignoredOptions = []string{
		"filename", "filename_format", "directory", "opendir", "nrfiles", "nr_files", "unlink", "unlink_each_loop",
		"ioscheduler", "new_group", "group_reporting", "unified_rw_reporting", "stats", "gtod_reduce",
		"disable_lat", "disable_clat", "disable_slat", "lat_percentiles", "clat_percentiles", "percentile_list",
		"write_bw_log", "write_lat_log", "write_iops_log", "write_hist_log", "write_iolog",
	}
	// refusedOptions change the job too much to be ignored.
	refusedOptions = []string{"exec_prerun", "exec_postrun", "read_iolog", "replay_redirect", "profile"}
	// diskEngines are the engines whose I/O goes through the disk's scheduler.
	diskEngines = []string{"libaio", "io_uring", "sync", "psync", "vsync", "pvsync", "pvsync2", "posixaio", "mmap"}

	optionName    = regexp.MustCompile(`^[A-Za-z0-9_]+$`)
	numberAndUnit = regexp.MustCompile(`^([0-9]{1,12})([A-Za-z]*)$`)
)

// jobFile is a user's fio job file, less what would name another disk.
type jobFile struct {
	name     string
	sections []section
	ignored  []string
}

type section struct {
	name    string
	options []option
}

// option has no value if it is a flag.
type option struct{ name, value string }

func (s section) isGlobal() bool { return strings.HasPrefix(s.name, "global") }

func readJobFile(path string) (*jobFile, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	jobs, err := parseJobFile(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	jobs.name = printable(filepath.Base(path))
	return jobs, nil
}

func parseJobFile(r io.Reader) (*jobFile, error) {
	f := &jobFile{}
	lines := textfile.NewLines(textfile.NewReader(r), maxJobLineBytes)
	for lines.Number() <= maxJobLines {
		line, err := lines.Next()
		if errors.Is(err, io.EOF) {
			if !slices.ContainsFunc(f.sections, func(s section) bool { return !s.isGlobal() }) {
				return nil, errors.New("no job: add a section such as [reader]")
			}
			return f, nil
		} else if err != nil {
			return nil, err
		}
		if err := f.addLine(string(line)); err != nil {
			return nil, fmt.Errorf("line %d: %w", lines.Number(), err)
		}
	}
	return nil, fmt.Errorf("more than %d lines: is it a fio job file?", maxJobLines)
}

func (f *jobFile) addLine(line string) error {
	if comment := strings.IndexAny(line, ";#"); comment >= 0 {
		line = line[:comment]
	}
	line = strings.TrimSpace(strings.ReplaceAll(line, "\t", " "))
	name, value, _ := strings.Cut(line, "=")
	name, value = strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(value)
	switch {
	case line == "":
	case strings.ContainsFunc(line, unicode.IsControl):
		return errors.New("a control character: is it a fio job file?")
	case strings.HasPrefix(line, "[") && strings.HasSuffix(line, "]"):
		f.sections = append(f.sections, section{name: line[1 : len(line)-1]})
	case strings.HasPrefix(line, "include "):
		return errors.New("include is not supported: paste the other file in")
	case len(f.sections) == 0 || !optionName.MatchString(name):
		return fmt.Errorf("%q is not an option under a [section]", line)
	case slices.Contains(refusedOptions, name):
		return fmt.Errorf("%s could reach beyond the disk under test: remove it", name)
	case name == "ioengine" && !slices.Contains(diskEngines, value):
		return fmt.Errorf("the engine %q does not go through the disk's scheduler: use %s", value, strings.Join(diskEngines, ", "))
	case slices.Contains(ignoredOptions, name):
		if name != "group_reporting" && !slices.Contains(f.ignored, name) {
			f.ignored = append(f.ignored, name)
		}
	default:
		last := &f.sections[len(f.sections)-1]
		last.options = append(last.options, option{name, value})
	}
	return nil
}

// writes errs on the side of yes.
func (f *jobFile) writes() bool {
	for _, s := range f.sections {
		for _, o := range s.options {
			pattern, _, _ := strings.Cut(o.value, ":")
			if (o.name == "rw" || o.name == "readwrite") && pattern != "read" && pattern != "randread" {
				return true
			}
		}
	}
	return false
}

// slowed returns the option with its rates and think time fitted to a slowed drive.
func (o option) slowed(timeScale int) option {
	scale := int64(timeScale)
	parts := strings.Split(o.value, ",")
	for i, part := range parts {
		switch o.name {
		case "rate", "rate_iops", "rate_min", "ratemin", "rate_iops_min":
			if rate, err := units.RAMInBytes(part); err == nil && rate > 0 && scale > 1 {
				parts[i] = strconv.FormatInt(max(1, rate/scale), 10)
			}
		case "thinktime":
			if match := numberAndUnit.FindStringSubmatch(part); match != nil {
				number, _ := strconv.ParseInt(match[1], 10, 64) // the pattern admits no other
				parts[i] = strconv.FormatInt(number*scale, 10) + match[2]
			}
		}
	}
	return option{o.name, strings.Join(parts, ",")}
}

// addJobFiles appends a load for each of the job files.
func (o Options) addJobFiles(loads []load) ([]load, error) {
	for _, name := range o.JobFiles {
		file, err := readJobFile(name)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(loads, func(l load) bool { return l.Name == file.name }) {
			return nil, fmt.Errorf("two workloads are called %q: rename the job file", file.name)
		}
		if len(file.ignored) > 0 {
			o.notef("%s: ignoring %s: bench chooses the disk and collects the figures", file.name, strings.Join(file.ignored, ", "))
		}
		loads = append(loads, load{Workload: workload.Workload{Name: file.name}, file: file})
	}
	return loads, nil
}

// jobFileRuntime returns the time that replaces a job file's own, or 0.
func (o Options) jobFileRuntime() time.Duration {
	if o.Quick && o.Runtime == 0 {
		return quickRuntime
	}
	return o.Runtime
}

func (s *fioScript) addFile(f *jobFile, t target) {
	for _, section := range f.sections {
		s.line("[%s]", section.name)
		for _, o := range section.options {
			if o.value == "" {
				s.line("%s", o.name)
			} else {
				s.line("%s=%s", o.name, o.slowed(t.timeScale).value)
			}
		}
		if !section.isGlobal() {
			s.line("group_reporting")
			s.addTarget(t)
		}
	}
}

// results returns one result for each group between stonewalls.
func (f *jobFile) results(groups []fio.Job, t target) []Result {
	results := make([]Result, len(groups))
	for i, group := range groups {
		results[i].Workload = f.name
		if len(groups) > 1 {
			results[i].Workload = fmt.Sprintf("%s:%d:%s", f.name, i+1, printable(group.Name))
		}
		results[i].addJob(group, t.timeScale)
	}
	return results
}

// printable keeps a name from acting on a terminal.
func printable(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return unicode.ReplacementChar
	}, name)
}
