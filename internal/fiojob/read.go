package fiojob

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"ac-iosched/gen/textfile"
)

// The limits of a job file, with all that it includes.
const (
	maxLineBytes = 4096
	maxLines     = 10000
	maxJobs      = 1000
	maxOptions   = 400 // in a job; fio has fewer
	maxIncludes  = 8   // within each other
)

var optionName = regexp.MustCompile(`^[a-z0-9_-]+$`)

// Read reads the job file at path, and applies the rules that hold on any disk.
func Read(path string) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	defer func() { _ = file.Close() }()
	return read(file, filepath.Dir(path))
}

func read(text io.Reader, dir string) (*File, error) {
	var r reader
	if err := r.readLines(text, "", dir, 0); err != nil {
		return nil, err
	}
	if len(r.file.Jobs) == 0 {
		return nil, errors.New("no job: add a section such as [reader]")
	}
	return &r.file, r.file.confine()
}

type reader struct {
	file   File
	global Job
	// section is global, the last of the file's jobs, or nil above the first.
	section *Job
	lines   int
}

// readLines reads the job file itself, with no name, or a file that it includes.
func (r *reader) readLines(text io.Reader, name, dir string, depth int) error {
	for lines := textfile.NewLines(text, maxLineBytes); ; {
		line, err := lines.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if r.lines++; r.lines > maxLines {
			return fmt.Errorf("more than %d lines: is it a fio job file?", maxLines)
		}
		place := fmt.Sprintf("line %d", lines.Number())
		if name != "" {
			place += fmt.Sprintf(" of %q", name)
		}
		if err := r.readLine(string(line), place, dir, depth); err != nil {
			return fmt.Errorf("line %d: %w", lines.Number(), err)
		}
	}
}

func (r *reader) readLine(line, place, dir string, depth int) error {
	if comment := strings.IndexAny(line, ";#"); comment >= 0 {
		line = line[:comment]
	}
	line = strings.Join(strings.Fields(line), " ")
	name, value, _ := strings.Cut(line, "=")
	name, value = strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(value)
	switch {
	case line == "", strings.HasPrefix(line, "```"):
		return nil
	case strings.ContainsFunc(line, unicode.IsControl):
		return errors.New("a control character: is it a fio job file?")
	case strings.HasPrefix(line, "[") && strings.HasSuffix(line, "]") && len(line) > len("[]"):
		if depth > 0 {
			return errors.New("fio allows no section in an included file")
		}
		return r.startSection(line[1:len(line)-1], place)
	case r.section != nil && strings.HasPrefix(line, "include "):
		return r.include(strings.TrimPrefix(line, "include "), dir, depth)
	case r.section == nil || !optionName.MatchString(name):
		return fmt.Errorf("%.80q is not an option under a [section]", line)
	case len(r.section.options) == maxOptions:
		return fmt.Errorf("more than %d options in a job: is it a fio job file?", maxOptions)
	}
	r.section.set(option{name: name, value: value, place: place})
	return nil
}

func (r *reader) startSection(name, place string) error {
	if strings.EqualFold(strings.TrimSpace(name), "global") {
		r.section = &r.global
		return nil
	}
	if len(r.file.Jobs) == maxJobs {
		return fmt.Errorf("more than the limit of %d jobs", maxJobs)
	}
	r.file.Jobs = append(r.file.Jobs, Job{Name: name, place: place, options: slices.Clone(r.global.options)})
	r.section = &r.file.Jobs[len(r.file.Jobs)-1]
	return nil
}

// include looks in the working folder and then beside the including file, as fio does.
func (r *reader) include(name, dir string, depth int) error {
	if depth == maxIncludes {
		return fmt.Errorf("includes go more than %d deep: does %q include itself?", maxIncludes, name)
	}
	path := name
	info, err := os.Stat(path)
	if err != nil && !filepath.IsAbs(name) {
		path = filepath.Join(dir, name)
		info, err = os.Stat(path)
	}
	if err != nil || !info.Mode().IsRegular() {
		return fmt.Errorf("include: no file %q, here or beside the job file", name)
	}
	file, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("include %q: %w", name, errors.Unwrap(err))
	}
	defer func() { _ = file.Close() }()
	if err := r.readLines(file, name, filepath.Dir(path), depth+1); err != nil {
		return fmt.Errorf("in %q: %w", name, err)
	}
	return nil
}
