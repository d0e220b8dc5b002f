package input

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"ac-iosched/gen/model"
)

// maxElapsed bounds a latency that is taken off a time. Tools that miss a
// request's start print the time since boot.
const maxElapsed = uint64(time.Minute)

// separators has the comma late, since with the others it is a decimal mark.
var separators = []byte{';', '\t', '|', ',', blanks}

// A row is a table's request, with its extent still in the table's units.
type row struct {
	time, offset, size uint64
	flags              model.Flags
	action             action
	// The number of fields, and the length of the last.
	fields, lastDigits int
}

// tableParser reads a format that has one request on a line.
type tableParser struct {
	layout
	separator byte
	header    *header
	devices   *devices
	// wholeTimes is set where the unit was inferred from the lack of fractions.
	wholeTimes bool

	least  int
	line   []byte
	fields [][]byte
	row    row
	name   []byte // of the row's device
}

func newTableParser(l layout, separator byte) *tableParser {
	l.columns = slices.Clone(l.columns)
	return &tableParser{layout: l, separator: separator, least: l.leastFields()}
}

func (p *tableParser) field(r role) []byte { return p.fields[p.find(r).at] }

func (p *tableParser) parse(line []byte, rec *record) error {
	previous := p.row
	err := p.readRow(line)
	if errors.Is(err, errNoRecord) {
		return err
	} else if err != nil {
		return p.explain(line, err)
	}
	if rec.device, err = p.devices.lookup(p.name); err != nil {
		return err
	}
	if p.row.flags&model.FlagNoData != 0 && p.row.action == ignored {
		return errNoData
	}
	rec.time, rec.flags, rec.action = p.row.time, p.row.flags, p.row.action
	if rec.flags&model.FlagNoData != 0 {
		return nil // an event, which the tracker counts
	}
	err = rec.setExtent(p.row.offset, p.find(roleOffset).unit, p.row.size, p.find(roleSize).unit)
	// Only the last field can have lost digits.
	switch i := slices.IndexFunc(p.columns, func(c column) bool { return c.at == p.row.fields-1 }); {
	case i < 0:
		rec.ragged = false
	case p.row.fields < previous.fields:
		rec.ragged = true
	case p.columns[i].role != roleSize:
		rec.ragged = p.columns[i].role == roleTime && rec.time < previous.time && p.row.lastDigits < previous.lastDigits
	}
	return err
}

// explain tells the header, and other text, from a request that cannot be read.
func (p *tableParser) explain(line []byte, err error) error {
	if p.header != nil {
		if h := newHeader(line, p.separator); h.equals(p.header) {
			return errProse
		} else if h.isUsual() {
			return fatalError{errors.New("another header, with other columns: give each part as a file of its own")}
		}
	}
	if errors.Is(err, errCutShort) && !startsAsData(line) {
		return errors.New("not a request")
	}
	return err
}

// readRow fills in fields, row and name.
func (p *tableParser) readRow(line []byte) (err error) {
	if err := p.splitLine(line); err != nil {
		return err
	}
	next := row{fields: len(p.fields), lastDigits: len(p.fields[len(p.fields)-1])}
	if c := p.find(roleEvent); c != nil {
		if next.action = blkparseAction(p.fields[c.at]); next.action == ignored && len(p.fields[c.at]) <= len("UT") {
			return errNoRecord
		} else if next.action == ignored {
			return fmt.Errorf("the event is %.40q: expected one of blktrace's actions, such as Q, D or C", p.fields[c.at])
		}
	}
	var elapsed uint64
	var badOffset error
	p.name = p.name[:0]
	for i := range p.columns {
		c := &p.columns[i]
		switch field := p.fields[c.at]; c.role {
		case roleTime:
			next.time, err = p.parseTime(c, field)
		case roleElapsed:
			var part uint64
			if len(field) == 0 || field[0] != '-' { // which stands for unknown
				part, err = parseTime(field, time.Duration(c.unit))
			}
			if part < maxElapsed {
				elapsed += part
			}
		case roleDevice:
			err = p.addToName(c, field)
		case roleOp:
			next.flags, err = c.op.parse(field)
		case roleOffset:
			next.offset, badOffset = parseWhole("address", field)
		case roleSize:
			next.size, err = parseWhole("size", field)
		default:
		}
		if err != nil {
			return p.blame(line, err)
		}
	}
	// A flush has no address, which some tools print as -1.
	if next.size == 0 {
		next.flags |= model.FlagNoData
	}
	if badOffset != nil && next.flags&model.FlagNoData == 0 {
		return p.blame(line, badOffset)
	}
	if p.find(roleElapsed) != nil {
		next.time += maxElapsed - min(elapsed, maxElapsed)
	}
	p.row = next
	return nil
}

func (p *tableParser) splitLine(line []byte) error {
	p.line, p.fields = line, split(p.fields[:0], line, p.separator)
	const mostWords = 8 // in the 15 bytes of a process's name
	switch text, extra := p.find(roleText), len(p.fields)-p.width; {
	case text == nil:
	case extra > 0 && extra < mostWords:
		p.fields = slices.Delete(p.fields, text.at, text.at+extra)
	case len(p.fields) == p.least-1 && p.separator == blanks:
		p.fields = slices.Insert(p.fields, text.at, nil)
	}
	switch {
	case len(p.fields) < p.least:
		return fmt.Errorf("%.80q has %d fields, so it %w: expected %s", line, len(p.fields), errCutShort, p.order())
	case len(p.fields) > p.width:
		return fmt.Errorf("%.80q has %d fields, as when a line is cut short and the next one joins it: expected %s", line, len(p.fields), p.order())
	}
	return nil
}

// blame finds a line cut short that splitLine took for one with an empty text.
func (p *tableParser) blame(line []byte, err error) error {
	if text := p.find(roleText); text != nil && p.fields[text.at] == nil {
		return fmt.Errorf("%.80q %w: expected %s", line, errCutShort, p.order())
	}
	return err
}

func (p *tableParser) parseTime(c *column, field []byte) (uint64, error) {
	switch {
	case c.date:
		return parseDate(field)
	case p.wholeTimes && hasFraction(field) && (writtenOut(field) == nil || hasFraction(writtenOut(field))):
		return 0, fmt.Errorf("the timestamp %.40q has a fraction, unlike the first ones: name the unit with --time-unit", field)
	}
	return parseTime(field, time.Duration(max(c.unit, 1)))
}

func hasFraction(number []byte) bool { return bytes.ContainsAny(number, ".,") }

func (p *tableParser) addToName(c *column, field []byte) error {
	if len(p.name) > 0 {
		p.name = append(p.name, ':')
	}
	if c.number {
		number, err := parseWhole("device", field)
		p.name = strconv.AppendUint(p.name, number, 10)
		return err
	}
	for _, c := range field {
		if c >= 'A' && c <= 'Z' {
			c += 'a' - 'A'
		}
		p.name = append(p.name, c)
	}
	return nil
}
