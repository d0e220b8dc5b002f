package input

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"ac-iosched/gen/spec"
	"ac-iosched/internal/quantity"
)

// A role is what a column holds.
type role uint8

const (
	roleNone    role = iota
	roleText         // ignored too, but it can hold the separator
	roleTime         // of arrival, unless there is roleElapsed
	roleElapsed      // from the arrival to the time
	roleDevice       // several make one name
	roleEvent        // blktrace's action, where a request has several lines
	roleOp
	roleOffset
	roleSize
)

var (
	roleNames = []string{"-", "text", "time", "elapsed", "device", "event", "op", "offset", "size"}
	// neededRoles make a request. Without a time, a trace gives only an order.
	neededRoles = []role{roleOp, roleOffset, roleSize}
)

func (r role) String() string { return roleNames[r] }

// A column is one that is read.
type column struct {
	role role
	at   int
	// name is the header's, if that is known.
	name string
	// unit is in nanoseconds or bytes, and 0 until it is known.
	unit uint64
	// date marks a time written as on a clock, and number a device that must be one.
	date, number bool
	op           opCodes
}

// A layout says where a line of a table has a request, and in which units.
type layout struct {
	format  Format
	marks   []mark
	columns []column
	// width is the most fields that a line may have.
	width int
}

const anyWidth = math.MaxInt

// parseColumns reads a list of [NAME=]ROLE[:DETAIL], which "..." may end.
func parseColumns(text string) (layout, error) {
	items := strings.Split(text, ",")
	l := layout{format: anyTable, width: len(items)}
	for i, item := range items {
		if item = strings.TrimSpace(item); item == "..." && i == len(items)-1 {
			l.width = anyWidth
			break
		}
		c, err := parseColumn(item)
		if err != nil {
			return l, fmt.Errorf("%.40q: %w", item, err)
		}
		if l.find(c.role) != nil && c.role != roleDevice && c.role != roleElapsed {
			return l, fmt.Errorf("two columns are the %s: put - for one", c.role)
		}
		if c.at = i; c.role != roleNone {
			l.columns = append(l.columns, c)
		}
	}
	if missing := l.missing(); missing != roleNone {
		return l, fmt.Errorf("no column is the %s: name them all, as in time:ms,-,offset:sectors,size:bytes,op", missing)
	}
	return l, nil
}

func parseColumn(item string) (c column, err error) {
	word, detail, _ := strings.Cut(item, ":")
	if name, rest, named := strings.Cut(word, "="); named {
		c.name, word = name, rest
	}
	index := slices.Index(roleNames, strings.ToLower(strings.TrimSpace(word)))
	if index < 0 {
		return c, fmt.Errorf("a column is one of %s", strings.Join(roleNames, ", "))
	}
	switch c.role = role(index); {
	case detail == "":
	case c.role == roleOp:
		c.op, err = parseOpCodes(detail)
	case c.role == roleDevice && detail == "number":
		c.number = true
	case c.role == roleTime && detail == "date":
		c.date, c.unit = true, 1
	case c.role == roleTime, c.role == roleElapsed:
		unit, _ := quantity.Unit(detail, quantity.Duration)
		if c.unit = uint64(unit); unit <= 0 {
			err = errors.New("use a unit such as s, ms, us, ns or 100ns")
		}
	case c.role == roleOffset, c.role == roleSize:
		c.unit, err = parseSizeUnit(detail)
	default:
		err = errors.New("it takes no unit")
	}
	return c, err
}

func parseSizeUnit(text string) (uint64, error) {
	unit, _ := quantity.Unit(text, quantity.Size)
	if unit <= 0 {
		return 0, errors.New("use a unit such as bytes, sectors or 4KiB")
	}
	return uint64(unit), nil
}

// find returns the first column in a role, or nil.
func (l *layout) find(r role) *column {
	for i := range l.columns {
		if l.columns[i].role == r {
			return &l.columns[i]
		}
	}
	return nil
}

func (l *layout) missing() role {
	for _, r := range neededRoles {
		if l.find(r) == nil {
			return r
		}
	}
	return roleNone
}

// leastFields reaches to the last column that is read.
func (l *layout) leastFields() (count int) {
	for _, c := range l.columns {
		count = max(count, c.at+1)
	}
	return count
}

// order lists the roles as a line has them.
func (l *layout) order() string {
	names := slices.Repeat([]string{roleNone.String()}, l.leastFields())
	for _, c := range l.columns {
		names[c.at] = c.role.String()
	}
	return strings.Join(names, ",")
}

// units says how the numbers are taken.
func (l *layout) units() string {
	text := "no times"
	if c := l.find(roleTime); c != nil && c.date {
		text = "time as a date"
	} else if c != nil {
		text = "time in " + timeUnitName(time.Duration(c.unit))
	}
	if l.find(roleElapsed) != nil {
		text += " less the latency"
	}
	text += ", " + describeExtent(l.find(roleOffset).unit, l.find(roleSize).unit)
	if l.find(roleEvent) != nil {
		text += ", one request for its events"
	}
	if codes := l.find(roleOp).op.meaning; codes != "" {
		text += ", " + codes
	}
	return text
}

func describeExtent(addressUnit, sizeUnit uint64) string {
	if addressUnit == sizeUnit {
		return "addresses and sizes in " + sizeUnitName(sizeUnit)
	}
	return "addresses in " + sizeUnitName(addressUnit) + ", sizes in " + sizeUnitName(sizeUnit)
}

func describeUnits(tick time.Duration, addressUnit, sizeUnit uint64) string {
	return "time in " + timeUnitName(tick) + ", " + describeExtent(addressUnit, sizeUnit)
}

func timeUnitName(tick time.Duration) string {
	if name, isOne := strings.CutPrefix(tick.String(), "1"); isOne && name[0] > '9' && !strings.Contains(name, "0") {
		return name
	}
	return "ticks of " + tick.String()
}

func sizeUnitName(unit uint64) string {
	switch unit {
	case 1:
		return "bytes"
	case sectorBytes:
		return "512-byte sectors"
	}
	return "blocks of " + spec.FormatSize(int64(unit))
}
