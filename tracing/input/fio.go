package input

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"time"
)

var (
	fioHeader = regexp.MustCompile(`(?i)^fio\s+version\s+(\d+)\s+iolog$`)
	// fioRequest finds a log whose head has been cut off.
	fioRequest = regexp.MustCompile(`(?i)^(\d+\s+)?(\S*/\S*|[a-z]\S*\.\S*)\s+(read|write)\s+\d+\s+\d+$`)
	fioJoined  = regexp.MustCompile(`(?i)\S\s+(read|write|trim)\s*[\d/]|/\S+\s.*\d\s+/`)
)

func isFioLine(line []byte) bool {
	return fioHeader.Match(line) || fioRequest.Match(line)
}

// fioParser reads fio's iolog: "[TIME] FILE ACTION [OFFSET LENGTH]".
type fioParser struct {
	reader   *Reader
	tick     time.Duration
	sizeUnit uint64
	version  int
	// fio appends to an existing log, and each run's time starts at 0.
	runStart, latest uint64
}

func (r *Reader) newFioParser() lineParser {
	p := &fioParser{reader: r, tick: cmp.Or(r.opts.TimeUnit, time.Microsecond), sizeUnit: cmp.Or(r.sizeUnit, 1)}
	r.summary.Format, r.summary.Timed = Fio, false
	r.summary.Units = describeUnits(p.tick, 1, p.sizeUnit)
	return p.parse
}

func (p *fioParser) parse(line []byte, rec *record) error {
	rest, last := cutLastWord(line)
	switch {
	case is(last, "iolog") && fioHeader.Match(line):
		return p.startRun(string(fioHeader.FindSubmatch(line)[1]), rec.place)
	case is(last, "add"), is(last, "open"), is(last, "close"):
		return errNoRecord
	}
	rest, offsetText := cutLastWord(rest)
	file, action := cutLastWord(rest)
	offset, err := parseWhole("offset", offsetText)
	if len(file) == 0 || err != nil && !isFioAction(action) || holdsRequest(file) {
		if !startsAsData(line) && !bytes.Contains(line, []byte("/")) && !isFioAction(offsetText) {
			return errors.New("not a request")
		}
		return fmt.Errorf("%.80q %w: expected a file, an action, an offset and a length", line, errCutShort)
	} else if err != nil {
		return err
	}
	length, err := parseWhole("length", last)
	if err != nil {
		return err
	}
	if file, err = p.cutTime(file, rec); err != nil {
		return err
	}

	write := is(action, "write")
	switch {
	case is(action, "wait"):
		return p.wait(offsetText)
	case is(action, "sync"), is(action, "datasync"), is(action, "trim"), is(action, "sync_file_range"):
		length = 0
	case !write && !is(action, "read"):
		return fmt.Errorf("the action is %.40q: expected read, write, trim, sync, datasync or wait", action)
	}
	if rec.device, err = p.reader.devices.lookup(file); err != nil {
		return err
	}
	rec.flags = plainFlags(write)
	return rec.setExtent(offset, 1, length, p.sizeUnit)
}

func isFioAction(word []byte) bool { return is(word, "read") || is(word, "write") || is(word, "trim") }

// holdsRequest finds the start of a torn line in what would pass for a file's name.
func holdsRequest(file []byte) bool {
	_, rest := cutWord(file)
	_, rest = cutWord(rest)
	return len(rest) > 0 && fioJoined.Match(file)
}

func (p *fioParser) startRun(version string, line uint64) error {
	if version != "2" && version != "3" {
		return fatalError{errors.New("only versions 2 and 3 of fio's iolog are known")}
	}
	if p.version != 0 {
		p.reader.notes.add("another run of fio starts, taken to follow the one before", line)
	}
	p.version, p.runStart = int(version[0]-'0'), p.latest
	return errNoRecord
}

// cutTime sets the record's time, and returns the file's name without it.
func (p *fioParser) cutTime(text []byte, rec *record) ([]byte, error) {
	stamp, file := cutWord(text)
	if p.version == 0 {
		p.version = 2
		if _, ok := parseDigits(stamp); ok && len(file) > 0 {
			p.version = 3
		}
	}
	if p.version == 2 {
		rec.time = p.latest
		return text, nil
	}
	elapsed, err := parseTime(stamp, p.tick)
	if err != nil {
		return nil, err
	}
	if file = trim(file); len(file) == 0 {
		return nil, errors.New("the timestamp or the file is missing")
	}
	rec.time = p.runStart + elapsed
	p.latest, p.reader.summary.Timed = rec.time, true
	return file, nil
}

// wait is version 2's only notion of time.
func (p *fioParser) wait(text []byte) error {
	delay, err := parseTime(text, p.tick)
	if err != nil {
		return err
	}
	p.latest += delay
	p.reader.summary.Timed = true
	return errNoRecord
}

// cutLastWord splits from the right, since a file's name can hold blanks.
func cutLastWord(text []byte) (rest, word []byte) {
	start := len(text)
	for start > 0 && text[start-1] > ' ' {
		start--
	}
	return bytes.TrimSpace(text[:start]), text[start:]
}
