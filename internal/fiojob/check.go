package fiojob

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"sort"
	"strings"
	"time"
)

const checkTime = 2 * time.Minute

// Check lets fio judge the options, and finds the line of the first that it refuses.
func (f *File) Check() error {
	if _, err := exec.LookPath("fio"); err != nil {
		return errors.New("no fio to check it with: install fio")
	}
	total := 0
	for _, j := range f.Jobs {
		total += len(j.options)
	}
	ctx, cancel := context.WithTimeoutCause(context.Background(), checkTime, fmt.Errorf("fio did not check it within %v", checkTime))
	defer cancel()
	all, _ := f.firstOptions(total)
	if parseOnly(ctx, all) == nil {
		return nil
	}
	var complaint error
	count := sort.Search(total+1, func(count int) bool {
		text, _ := f.firstOptions(count)
		err := parseOnly(ctx, text)
		complaint = cmp.Or(err, complaint)
		return err != nil
	})
	if _, last := f.firstOptions(count); count > 0 && count <= total {
		return cmp.Or(context.Cause(ctx), last.errorf("fio refuses it: %w", complaint))
	}
	return cmp.Or(context.Cause(ctx), fmt.Errorf("fio cannot check it: %w", complaint))
}

// firstOptions returns a job file with only so many of the options, and the last
// of them. A job's engine comes first, since it brings options of its own.
func (f *File) firstOptions(count int) (text string, last option) {
	var sections strings.Builder
	for _, j := range f.Jobs {
		j.options = slices.Clone(j.options)
		if i := slices.IndexFunc(j.options, func(o option) bool { return o.is("ioengine") }); i > 0 {
			j.options = slices.Concat(j.options[i:i+1], j.options[:i], j.options[i+1:])
		}
		if j.options = j.options[:min(count, len(j.options))]; len(j.options) > 0 {
			last = j.options[len(j.options)-1]
		}
		count -= len(j.options)
		sections.WriteString(j.Text() + "filename=/dev/null\nallow_file_create=0\n")
	}
	return sections.String(), last
}

// parseOnly returns fio's complaint. Nothing is opened or run.
func parseOnly(ctx context.Context, text string) error {
	cmd := exec.CommandContext(ctx, "fio", "--parse-only", "-")
	cmd.Stdin = strings.NewReader(text)
	output, err := cmd.CombinedOutput()
	if err == nil {
		return nil
	}
	var said, allowed []string
	for line := range strings.Lines(string(output)) {
		line = strings.Join(strings.Fields(line), " ")
		if _, rest, _ := strings.Cut(line, ": "); strings.HasPrefix(line, "valid values: ") || strings.HasPrefix(line, ": ") {
			value, _, _ := strings.Cut(rest, " ")
			allowed = append(allowed, value)
		} else if line != "" && !strings.HasSuffix(line, " dropped") {
			said = append(said, strings.TrimPrefix(line, "fio: "))
		}
	}
	if said = said[:min(len(said), 3)]; len(allowed) > 0 {
		said = append(said, "use "+strings.Join(allowed, ", "))
	}
	if len(said) == 0 {
		return err
	}
	return errors.New(strings.Join(said, "; "))
}
