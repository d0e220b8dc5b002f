package explain

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
	"ac-iosched/gen/textfile"
)

const maxLineBytes = 4096

var usages = map[string]string{
	"insert":   "insert ID CLASS SECTOR SECTORS [TASK]",
	"dispatch": "dispatch",
	"complete": "complete ID",
	"advance":  "advance DURATION",
	"flush":    "flush DURATION",
}

// Step is one line of a script, and what the model made of it.
type Step struct {
	Line int
	// Text is the line in its plain spelling.
	Text string
	Now  time.Duration
	// Decision is set for a dispatch.
	Decision *model.Decision
	// Matrices is the state after the step.
	Matrices model.Matrices
	// Pace is set while adaptive shields.
	Pace *model.Pace
}

// Run plays a script on a new scheduler and hands each step to visit. Errors
// start with the script's name and the line.
func Run(name string, script io.Reader, s spec.Spec, capacitySectors uint64, visit func(Step) error) error {
	p := player{sched: model.New(s, capacitySectors)}
	lines := textfile.NewLines(script, maxLineBytes)
	for steps := 0; ; {
		line, err := lines.Next()
		switch {
		case errors.Is(err, io.EOF) && steps == 0:
			return fmt.Errorf("%s has no steps: start with %q", name, "insert 1 sync_read 0 8")
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return fmt.Errorf("%s: %w", name, err)
		}
		code, _, _ := strings.Cut(string(line), "#")
		words := strings.Fields(strings.ToLower(code))
		if len(words) == 0 {
			continue
		}
		decision, err := p.play(words[0], words[1:])
		if err != nil {
			return fmt.Errorf("%s:%d: %w", name, lines.Number(), err)
		}
		steps++
		step := Step{Line: lines.Number(), Text: strings.Join(words, " "), Now: p.now, Decision: decision, Matrices: p.sched.Matrices()}
		if pace, ok := p.sched.Pace(); ok {
			step.Pace = &pace
		}
		if err := visit(step); err != nil {
			return err
		}
	}
}

type player struct {
	sched *model.Scheduler
	now   time.Duration
}

func (p *player) play(verb string, args []string) (decision *model.Decision, err error) {
	usage, known := usages[verb]
	switch {
	case !known:
		err = fmt.Errorf("unknown step %.40q: use insert, dispatch, complete, flush or advance", verb)
	case verb == "advance" && len(args) > 0:
		err = p.advance(strings.Join(args, " "))
	case verb == "flush" && len(args) > 0:
		err = p.flush(strings.Join(args, " "))
	case len(args) > strings.Count(usage, " ") || len(args) < strings.Count(usage, " ")-strings.Count(usage, "["):
		err = fmt.Errorf("write this step as %q", usage)
	case verb == "insert":
		err = p.insert(args)
	case verb == "complete":
		err = p.complete(args[0])
	default:
		decision = new(p.sched.Dispatch(model.Time(p.now)))
	}
	return decision, err
}

func number(name, text string, low, high uint64) (uint64, error) {
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil || n < low || n > high {
		return 0, fmt.Errorf("%s is %.40q: use a whole number from %d to %d", name, text, low, high)
	}
	return n, nil
}

func parseID(text string) (model.ID, error) {
	id, err := number("ID", text, 0, uint64(model.NoRequest-1))
	return model.ID(id), err
}

func (p *player) insert(args []string) error {
	id, err := parseID(args[0])
	if err != nil {
		return err
	}
	class, ok := model.ParseClass(args[1])
	if !ok {
		return fmt.Errorf("CLASS is %.40q: use sync_read, async_read, sync_write or async_write", args[1])
	}
	sector, err := number("SECTOR", args[2], 0, math.MaxUint64)
	if err != nil {
		return err
	}
	sectors, err := number("SECTORS", args[3], 1, math.MaxUint32)
	if err != nil {
		return err
	}
	var task uint64
	if len(args) > 4 {
		if task, err = number("TASK", args[4], 0, math.MaxUint32); err != nil {
			return err
		}
	}
	return p.sched.Insert(model.Time(p.now), model.Request{ID: id, Sector: sector, Sectors: uint32(sectors), Flags: class.Flags(), Flow: uint32(task)})
}

func (p *player) complete(text string) error {
	id, err := parseID(text)
	if err != nil {
		return err
	}
	return p.sched.Complete(model.Time(p.now), id)
}

func duration(text string) (time.Duration, error) {
	d, err := spec.ParseDuration(text)
	if err != nil || d < 0 {
		return 0, fmt.Errorf("DURATION is %.40q: use a time that is not negative, with its unit, such as 500ms", text)
	}
	return d, nil
}

func (p *player) flush(text string) error {
	took, err := duration(text)
	if err == nil {
		p.sched.Flushed(model.Time(p.now), model.Time(took))
	}
	return err
}

func (p *player) advance(text string) error {
	d, err := duration(text)
	if err != nil {
		return err
	}
	if d > math.MaxInt64-spec.MaxDeadline-p.now {
		return errors.New("the clock ends after 292 years")
	}
	p.now += d
	return nil
}
