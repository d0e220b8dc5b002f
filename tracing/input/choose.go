package input

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// A tableChoice settles a table's columns and units from its first lines.
type tableChoice struct {
	reader *Reader
	sample [][]byte
	// data is the sample without blank lines and comments.
	data [][]byte
	// layouts are those that the options allow.
	layouts []layout
	// chosen is set if the user has named the format or the columns.
	chosen bool
}

func (r *Reader) chooseTable(sample [][]byte) (lineParser, error) {
	t := tableChoice{reader: r, sample: sample, chosen: r.opts.Format != "" || r.opts.Columns != ""}
	t.data = slices.DeleteFunc(slices.Clone(sample), func(line []byte) bool { return isBlank(line) || isComment(line) })
	if len(t.data) == 0 {
		return nil, fmt.Errorf("the trace is empty, or starts with over %d blank lines and comments", maxSampleLines)
	}
	var guessed bool
	p, err := t.parser()
	if err == nil {
		guessed, err = t.settleUnits(p)
	}
	if err != nil {
		i := t.firstData()
		if damage := spreadsheetDamage(sample[i]); damage != nil {
			err = fmt.Errorf("line %d: %.80q: %w", i+1, sample[i], damage)
		}
		return nil, cmp.Or(explainForeign(sample), err)
	}
	r.summary.Format, r.summary.Units, r.summary.Timed = p.format, p.units(), p.find(roleTime) != nil
	r.hasEvents = p.find(roleEvent) != nil
	r.expectDisorder = p.find(roleElapsed) != nil
	p.devices = &r.devices
	return p.parse, surveyTable(p, t.data, guessed).judge(&r.notes, t.chosen)
}

func (t *tableChoice) parser() (*tableParser, error) {
	opts := t.reader.opts
	var names []string
	if opts.Columns != "" {
		l, _ := parseColumns(opts.Columns) // Open has checked it
		t.layouts, names = []layout{l}, l.names()
	} else {
		t.layouts = slices.DeleteFunc(slices.Clone(tables), func(l layout) bool { return t.chosen && l.format != opts.Format })
	}
	if h := findHeader(t.sample, names); h != nil {
		p, err := t.byHeader(h)
		if err == nil {
			p.header = h
		}
		return p, err
	}
	if len(names) > 0 {
		return nil, fmt.Errorf("no header has the names that --columns gives: %s", shortList(names))
	}
	if p := t.byPosition(separators); p != nil {
		return p, nil
	}
	if t.chosen && len(t.layouts) > 0 { // its parser will say what is wrong
		return newTableParser(t.layouts[len(t.layouts)-1], likelySeparator(t.sample[t.firstData()])), nil
	}
	return nil, t.unknown()
}

// byPosition returns a parser for the layout that most lines fit, or nil.
func (t *tableChoice) byPosition(separators []byte) (best *tableParser) {
	most := 0
	for _, l := range t.layouts {
		for _, separator := range separators {
			p := newTableParser(l, separator)
			if count := t.fits(p, !t.chosen); count > most {
				best, most = p, count
			}
		}
	}
	// DiskSim's columns are aligned with any mix of tabs and spaces.
	if best != nil && best.format == DiskSim && best.separator == '\t' {
		best.separator = blanks
	}
	return best
}

// fits counts the lines that p can read.
func (t *tableChoice) fits(p *tableParser, needMarks bool) (count int) {
	for _, line := range t.data {
		if p.separator != blanks && bytes.IndexByte(line, p.separator) < 0 || p.readRow(line) != nil {
			continue
		}
		if !needMarks || !slices.ContainsFunc(p.marks, func(has mark) bool { return !has(p) }) {
			count++
		}
	}
	return count
}

// byHeader takes a format whose own names the header has, or whose positions it
// bears out, or else the header's word alone.
func (t *tableChoice) byHeader(h *header) (*tableParser, error) {
	for _, l := range t.layouts {
		if names := l.names(); len(names) > 0 && h.hasAll(names) {
			if l, _, err := h.arrange(l); err == nil && t.fits(newTableParser(l, h.separator), false) > 0 {
				return newTableParser(l, h.separator), nil
			}
		}
	}
	if t.chosen && len(t.layouts) > 0 {
		l, moved, err := h.arrange(t.layouts[len(t.layouts)-1])
		if moved && len(l.names()) == 0 {
			t.reader.notes.caution("the columns are taken as the header has them: " + l.order())
		}
		return newTableParser(l, h.separator), err
	}
	if p := t.byPosition([]byte{h.separator}); p != nil {
		if l, moved, _ := h.arrange(p.layout); !moved {
			return newTableParser(l, p.separator), nil
		}
	}
	looks := lookAt(t.data, h.separator)
	l, rivals := h.layout(looks)
	if missing := l.missing(); missing != roleNone {
		return nil, fmt.Errorf("the header has no name that is known for the %s\n%s", missing, looks)
	}
	for _, rival := range rivals {
		t.reader.notes.caution(fmt.Sprintf("column %d is taken for the %s, but column %d could be it too: --columns settles it",
			l.find(rival.role).at+1, rival.role, rival.at+1))
	}
	p := newTableParser(l, h.separator)
	if op := p.find(roleOp); op.op.meaning == "" && len(looks.at(op.at).values) > 0 {
		return nil, fmt.Errorf("the operations are numbers, and the header does not say which is a read\n%s", looks)
	}
	if p.find(roleTime) == nil {
		t.reader.notes.caution("the header has no name that is known for the time, so only the order counts: --columns can name one")
	}
	return p, nil
}

// settleUnits applies the options, and fills in the units that nothing states.
// It tells whether the time's is a guess.
func (t *tableChoice) settleUnits(p *tableParser) (guessed bool, err error) {
	opts := t.reader.opts
	size := p.find(roleSize)
	size.unit = cmp.Or(t.reader.sizeUnit, size.unit)
	if c := p.find(roleTime); c != nil && !c.date {
		c.unit = cmp.Or(uint64(opts.TimeUnit), c.unit)
	}
	looks := p.lookAt(t.data)
	for i := range p.columns {
		c := &p.columns[i]
		if c.unit != 0 || !slices.Contains([]role{roleTime, roleElapsed, roleOffset, roleSize}, c.role) {
			continue
		}
		switch look := looks.at(c.at); {
		case c.role == roleTime && p.format == DiskSim:
			// DiskSim itself has fractions of milliseconds; MQSim has nanoseconds.
			c.unit, p.wholeTimes, guessed = uint64(time.Millisecond), look.decimals == 0, true
			if p.wholeTimes {
				c.unit = 1
			}
		case c.role == roleTime && look.dates:
			c.unit, c.date = 1, true
		case c.role == roleTime:
			if c.unit, guessed = uint64(look.epochUnit()), true; c.unit == 0 {
				return false, errors.New("nothing says what unit the times are in: name it with --time-unit, such as 1ms")
			}
		case c.role != roleElapsed && mostly(look.values, isWholeSectors):
			c.unit = 1
		default:
			return false, fmt.Errorf("nothing says what unit the %s is in\n%s", c.role, looks)
		}
	}
	return guessed, nil
}

// firstData returns the index in the sample of the line to show in a message.
func (t *tableChoice) firstData() int {
	if i := slices.IndexFunc(t.sample, looksLikeData); i >= 0 {
		return i
	}
	return slices.IndexFunc(t.sample, func(line []byte) bool { return !isBlank(line) })
}

func (t *tableChoice) unknown() error {
	i := t.firstData()
	line := t.sample[i]
	if len(t.data) == 1 && newHeader(line, likelySeparator(line)).isUsual() {
		return errors.New("the trace has a header, but no request")
	}
	advice := "To see why it is not in a certain one, name that with --format: " + strings.Join(Formats(), ", ")
	if looks := lookAt(t.data, likelySeparator(line)); len(looks) >= len(neededRoles) && looksLikeData(line) {
		advice = looks.String() + "\n" + advice
	}
	return fmt.Errorf("line %d: %.80q is in no known trace format\n%s", i+1, line, advice)
}

func likelySeparator(line []byte) byte {
	for _, separator := range separators {
		if bytes.Count(line, []byte{separator}) >= len(neededRoles)-1 {
			return separator
		}
	}
	return blanks
}
