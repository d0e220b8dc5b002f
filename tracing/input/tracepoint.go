package input

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"unicode"

	"ac-iosched/gen/model"
)

var (
	// tracepointLine is an event of any kind, after its CPU or at least its time.
	tracepointLine = regexp.MustCompile(`(\[\d+\].*\s\d+(\.\d+)?|(^|\s)\d+\.\d{6,9}):\s+(\d+\s+)?([\w:/-]+:(\s|$)|\d+,\d+\s)|\bblock_\w+:\s+\d+,\d+\s`)
	perfEvent      = regexp.MustCompile(`:\s+(\d+\s+)?\w+:\w+:\s`)
	// tracepointProse is call stacks, and what trace-cmd and perf print around the events.
	tracepointProse = regexp.MustCompile(`(?i)^(=>|[\da-f]+\s+\S.*\(.*\)$|cpus=|version\s*=|CPU \d+ is empty|\[ perf record)`)
	bufferCounts    = regexp.MustCompile(`^#.*entries-written: (\d+)/(\d+)`)
	cpuField        = regexp.MustCompile(`\[\d+\]`)

	tracepoints = map[string]action{
		"bio_queue": queued, "getrq": allocated, "io_start": started, "rq_insert": inserted, "bio_frontmerge": frontMerged,
		"rq_issue": issued, "rq_requeue": requeued, "rq_complete": completed, "bio_complete": completed,
	}
)

// tracepointParser reads the block layer's events as ftrace, trace-cmd and perf
// script print them:
// "... TIME: [block:]block_EVENT: MAJOR,MINOR RWBS [BYTES] [(COMMAND)] SECTOR + SECTORS ...".
type tracepointParser struct {
	eventParser
	reader *Reader
}

func (r *Reader) newTracepointParser(format Format, sample [][]byte) lineParser {
	for i, line := range sample {
		if m := bufferCounts.FindSubmatch(line); m != nil && !bytes.Equal(m[1], m[2]) {
			r.notes.add("the oldest events were overwritten: raise buffer_size_kb, or read trace_pipe", uint64(i+1))
		}
	}
	return (&tracepointParser{eventParser: r.newEventParser(format), reader: r}).parse
}

func (p *tracepointParser) parse(line []byte, rec *record) error {
	stamp, event, rest := cutStamp(line)
	if stamp == nil {
		return explainUntimed(line)
	}
	var device []byte
	if isDeviceNumber(event) { // ftrace's blk tracer, which prints as blkparse does
		var letters []byte
		device = event
		if letters, rest = cutWord(rest); bytes.IndexByte(letters, ',') >= 0 { // the option blk_cgroup
			letters, rest = cutWord(rest)
		}
		rec.action = blkparseAction(letters)
	} else {
		name, whole := bytes.CutSuffix(bytes.TrimPrefix(event, []byte("block:")), []byte(":"))
		name, ofBlock := bytes.CutPrefix(name, []byte("block_"))
		if len(rest) == 0 && !whole {
			return fmt.Errorf("%.80q %w", line, errCutShort)
		}
		if ofBlock && whole {
			rec.action = tracepoints[string(name)]
		} else if bytes.HasPrefix(event, []byte("PERF_RECORD_LOST")) || holdsExtent(rest) && (!whole || bytes.ContainsFunc(name, unicode.IsUpper)) {
			return fmt.Errorf("the event is %.40q: expected a name such as block_rq_issue, and a colon", event)
		}
		device, rest = cutWord(rest)
	}
	if rec.action == ignored {
		return errNoRecord
	}
	rwbs, rest := cutWord(rest)
	if len(rwbs) == 0 {
		return fmt.Errorf("%.80q %w: expected MAJOR,MINOR and the request's flags", line, errCutShort)
	} else if !isDeviceNumber(device) {
		return fatalError{fmt.Errorf("the device is %.40q: expected MAJOR,MINOR, as the event's own format has it (trace-cmd report without -R)", device)}
	}
	if err := p.parseRequest(device, rwbs, skipCommand(rest), rec); err != nil {
		return err
	}
	rec.priority = parsePriority(rest)
	if p.reader.opts.TimeUnit == 0 && !hasFraction(stamp) {
		return fatalError{errors.New("the timestamp is a count, not seconds: record with trace_clock set to local, or name its unit with --time-unit")}
	}
	var err error
	rec.time, err = parseTime(stamp, p.tick)
	return err
}

// cutStamp finds the first number that ends in a colon and a blank, and returns
// the word after it and the rest. The stamp is nil if there is none.
func cutStamp(line []byte) (stamp, event, rest []byte) {
	for from := 0; ; {
		colon := bytes.IndexByte(line[from:], ':')
		if colon < 0 {
			return nil, nil, nil
		}
		from += colon + 1
		if from < len(line) && line[from] > ' ' {
			continue
		}
		if _, stamp = cutLastWord(line[:from-1]); len(stamp) == 0 || len(bytes.Trim(stamp, "0123456789.")) > 0 {
			continue
		}
		event, rest = cutWord(line[from:])
		if _, isPeriod := parseDigits(event); isPeriod { // perf can print one
			event, rest = cutWord(rest)
		}
		return stamp, event, rest
	}
}

// skipCommand drops "BYTES (COMMAND)" from before the sector.
func skipCommand(text []byte) []byte {
	if i := bytes.IndexAny(text, ")+["); i >= 0 && text[i] == ')' {
		return text[i+1:]
	}
	return text
}

// parsePriority finds "CLASS,HINT,LEVEL", which newer kernels print after the size.
func parsePriority(text []byte) model.Priority {
	comma := bytes.IndexByte(text, ',')
	if comma < 0 || bytes.IndexByte(text[:comma], '[') >= 0 {
		return model.BestEffort
	}
	switch _, class := cutLastWord(text[:comma]); string(class) {
	case "rt", "0x1":
		return model.Realtime
	case "idle", "0x3":
		return model.Idle
	}
	return model.BestEffort
}

// explainUntimed judges a line that has no time.
func explainUntimed(line []byte) error {
	switch {
	case tracepointProse.Match(line):
		return errProse
	case tracepointLine.Match(line):
		return fatalError{errors.New("the event has no time: print it with one, as perf script and ftrace do by default")}
	case cpuField.Match(line):
		return fmt.Errorf("%.80q %w: expected a time and an event", line, errCutShort)
	}
	return fmt.Errorf("%.80q is not an event: expected a time, a colon and a tracepoint", line)
}
