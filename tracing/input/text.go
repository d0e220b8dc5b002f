package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"

	"ac-iosched/gen/textfile"
)

// What a lineParser returns for a sound line that gives no record.
var (
	errNoRecord = errors.New("no request")     // part of the format
	errNoData   = errors.New("moves no data")  // a flush, a discard
	errProse    = errors.New("text, not data") // that the format's tools print
)

// errCutShort marks a line that has lost its end, as when a recording is killed.
var errCutShort = errors.New("is cut short")

const (
	// Lines that are cut short are left out, if they are under one in tornShare.
	// That is judged at the end, and once they are over manyTorn.
	tornShare, manyTorn = 10, 100
	// maxIdleLines is how many lines in a row may hold nothing of the trace.
	maxIdleLines = 1_000_000
)

// lostEvents is how ftrace, trace-cmd, perf and the BPF tools say so.
var lostEvents = regexp.MustCompile(`(?i)\[LOST \d* ?EVENTS\]|EVENTS DROPPED\]|PERF_RECORD_LOST|\blost \d+ (chunks|events|samples)`)

// fatalError stops the reading even if its line does not look like data.
type fatalError struct{ error }

// A lineParser reads one trimmed line that is neither blank nor a comment.
type lineParser func(line []byte, rec *record) error

// textSource feeds a parser the lines of a trace, and judges those it refuses.
type textSource struct {
	reader *Reader
	lines  *textfile.Lines
	sample [][]byte // read ahead for detection
	parser lineParser
	number uint64

	// dataLines counts the lines that were understood, the latest being lastData.
	dataLines, lastData uint64
	// ragged counts the records so marked, the latest being on line lastRagged.
	ragged, lastRagged uint64
	torn               uint64
	firstTorn          error
}

func (t *textSource) next(rec *record) error {
	r := t.reader
	for {
		line, err := t.nextLine()
		if (errors.Is(err, io.EOF) || t.torn > manyTorn) && t.torn*tornShare > t.dataLines {
			return t.firstTorn
		} else if err != nil {
			if t.ragged == 1 && t.dataLines > tornShare {
				r.notes.add("its last number is unlike the others', and may be cut short", t.lastRagged)
			}
			return err
		}
		if t.number-t.lastData > maxIdleLines {
			return r.errorAt(t.number, fmt.Errorf("over the limit of %d lines in a row with no request: is it a trace?", maxIdleLines))
		}
		if line = trim(line); isBlank(line) || isComment(line) {
			r.summary.SkippedLines++
			continue
		}
		*rec = record{place: t.number}
		switch err := t.parse(line, rec); {
		case err == nil:
			t.countData()
			return nil
		case errors.Is(err, errNoRecord), errors.Is(err, errOtherDevice):
			t.countData()
		case errors.Is(err, errNoData):
			t.countData()
			r.summary.Other++
		case errors.Is(err, errProse):
			r.summary.SkippedLines++
		case lostEvents.Match(line):
			r.summary.SkippedLines++
			r.notes.add("events were lost here: record with a larger buffer", t.number)
		case errors.Is(err, errCutShort) && (t.dataLines > 0 || looksLikeData(line)):
			if t.torn++; t.torn == 1 {
				t.firstTorn = r.errorAt(t.number, err)
			}
			r.summary.SkippedLines++
			r.notes.add("cut short, left out", t.number)
		case errors.As(err, new(fatalError)), t.isDamagedData(line):
			if t.isUnended() {
				err = fmt.Errorf("%w; the file ends within this line, so it may be cut short", err)
			}
			return r.errorAt(t.number, err)
		default:
			r.summary.SkippedLines++
			r.notes.add("not a request, skipped", t.number)
		}
	}
}

func (t *textSource) countData() { t.dataLines, t.lastData = t.dataLines+1, t.number }

func (t *textSource) isUnended() bool {
	return t.dataLines > 0 && len(t.sample) == 0 && t.lines.Unended()
}

// parse also finds a line that was cut within its last number, by its being the
// first ragged one and the file's ending in it.
func (t *textSource) parse(line []byte, rec *record) error {
	err := t.parser(line, rec)
	if err == nil && rec.ragged {
		if t.ragged == 0 && t.isUnended() {
			return fmt.Errorf("%.80q %w within its last number", line, errCutShort)
		}
		t.ragged, t.lastRagged = t.ragged+1, t.number
	}
	return err
}

func (t *textSource) nextLine() (line []byte, err error) {
	t.number++
	if len(t.sample) == 0 {
		return t.readLine()
	}
	line, t.sample = t.sample[0], t.sample[1:]
	return line, nil
}

func (t *textSource) readLine() ([]byte, error) {
	const noBreakSpace = "\u00a0" // from text that was copied off a web page
	line, err := t.lines.Next()
	if bytes.IndexByte(line, noBreakSpace[0]) >= 0 {
		line = bytes.ReplaceAll(line, []byte(noBreakSpace), []byte(" "))
	}
	return line, err
}

// errorCell matches what a spreadsheet puts in place of a number.
var errorCell = regexp.MustCompile(`^(#[A-Z][A-Z/0]+[!?]|#N/A|#{3,}[,;\t]+\w)`)

func isComment(line []byte) bool {
	return len(line) > 0 && line[0] == '#' && !errorCell.Match(line)
}

// isDamagedData tells a request that cannot be read from a title or a header.
// Above the data there is more room for doubt: a title can hold a date.
func (t *textSource) isDamagedData(line []byte) bool {
	return looksLikeData(line) || t.dataLines > 0 && startsAsData(line)
}

func startsAsData(line []byte) bool {
	numbers, _ := countNumbers(line)
	return numbers >= 2 || line[0]-'0' <= 9
}

func looksLikeData(line []byte) bool {
	numbers, words := countNumbers(line)
	return numbers >= 2 && numbers >= words
}

func countNumbers(line []byte) (numbers, words int) {
	for field := range bytes.FieldsFuncSeq(line, func(r rune) bool { return r < 0x80 && isFiller(byte(r)) }) {
		if len(bytes.Trim(field, "0123456789.+-")) == 0 && bytes.ContainsAny(field, "0123456789") {
			numbers++
		} else {
			words++
		}
	}
	return numbers, words
}

// isBlank also knows a spreadsheet's empty row, and the end mark of DOS.
func isBlank(line []byte) bool {
	for _, c := range line {
		if !isFiller(c) {
			return false
		}
	}
	return true
}

func isFiller(c byte) bool {
	return c == ',' || c == ';' || c == ' ' || c == '\t' || c == '|' || c == '"' || c == 0x1a
}
