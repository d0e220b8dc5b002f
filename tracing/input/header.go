package input

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

var (
	// headings are the usual names of columns, as plainName gives them.
	headings = indexWords(map[string]column{
		"time timestamp ts t0 arrival arrivaltime start starttime issuetime date datetime":           {role: roleTime},
		"device deviceid devicenumber dev devid devno disk diskid disknum disknumber asu lun":        {role: roleDevice},
		"volume volumeid vol host hostname major minor":                                              {role: roleDevice},
		"op opcode operation optype action type iotype requesttype rw rwbs readwrite direction ddir": {role: roleOp},
		"offset address addr position pos block blkno blocknumber":                                   {role: roleOffset},
		"sector startsector lba slba lbn lsn":                                                        {role: roleOffset, unit: sectorBytes},
		"byteoffset":                                                                                 {role: roleOffset, unit: 1},
		"size iosize requestsize reqsize length len bs blocksize bcount blocks":                      {role: roleSize},
		"bytes nbytes": {role: roleSize, unit: 1},
		"sectors nsectors nrsector nrsectors numsectors sectorcount": {role: roleSize, unit: sectorBytes},
		"comm process processname command task":                      {role: roleText},
		"isread":                                                     {role: roleOp, op: mustCodes("read=1/true:write=0/false")},
		"iswrite":                                                    {role: roleOp, op: mustCodes("read=0/false:write=1/true")},
	})
	// unitEndings can follow a heading, as in time_us. The longer come first.
	unitEndings = strings.Fields("nanoseconds microseconds milliseconds seconds nsec usec msec sec ns us µs ms sectors sector bytes byte kib kb s b")
)

func indexWords(groups map[string]column) map[string]column {
	index := map[string]column{}
	for words, c := range groups {
		for word := range strings.FieldsSeq(words) {
			index[word] = c
		}
	}
	return index
}

func mustCodes(text string) opCodes {
	codes, err := parseOpCodes(text)
	if err != nil {
		panic(err) // the text is part of the program
	}
	return codes
}

// plainName drops letter case and punctuation.
func plainName(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// readHeading returns what a column's name tells of it.
func readHeading(name string) column {
	if c, ok := headings[name]; ok {
		return c
	}
	for _, unit := range unitEndings {
		stem, hasUnit := strings.CutSuffix(name, unit)
		c, ok := headings[stem]
		if !ok {
			c, ok = headings[strings.TrimSuffix(stem, "in")]
		}
		if !hasUnit || !ok {
			continue
		}
		if c, err := parseColumn(c.role.String() + ":" + unit); err == nil {
			return c
		}
	}
	return column{}
}

// A header is a line of names, with a column for each.
type header struct {
	separator byte
	columns   []column
}

func newHeader(line []byte, separator byte) *header {
	fields := split(nil, bytes.ReplaceAll(bytes.TrimLeft(line, "# "), []byte(" ("), []byte("(")), separator)
	if len(fields) > 0 && separator == blanks && bytes.HasSuffix(fields[0], []byte(":")) {
		fields = fields[1:] // such as "Columns:"
	}
	h := &header{separator: separator}
	for i, field := range fields {
		name := plainName(string(field))
		c := readHeading(name)
		c.name, c.at = name, i
		h.columns = append(h.columns, c)
	}
	return h
}

// isUsual tells whether it has most of the usual names. A title can use one or
// two of these by chance.
func (h *header) isUsual() bool {
	if slices.ContainsFunc(h.columns, func(c column) bool { return len(c.name) > 2 && strings.Trim(c.name, "0123456789") == "" }) {
		return false // a line of names and their values
	}
	count := 0
	for _, r := range append(neededRoles, roleTime) {
		if h.has(r) {
			count++
		}
	}
	return count > 2
}

func (h *header) has(r role) bool {
	return slices.ContainsFunc(h.columns, func(c column) bool { return c.role == r })
}

// findHeader returns the last header above the data, which can be a comment.
// It must have the given names, or with none given the usual ones.
func findHeader(sample [][]byte, names []string) (found *header) {
	for i, line := range sample {
		if looksLikeData(line) && !isComment(line) {
			break
		}
		for _, separator := range separators {
			if separator == '\t' && bytes.Contains(line, []byte("\t\t")) {
				continue // aligned, not separated, by tabs
			}
			h := newHeader(line, separator)
			if h.hasAll(names) && (len(names) > 0 || h.isUsual()) && slices.ContainsFunc(sample[i+1:], h.heads) {
				found = h
				break
			}
		}
	}
	return found
}

// heads tells whether a line has the header's number of fields. A text can take
// several, and only blanks cannot leave a field empty.
func (h *header) heads(line []byte) bool {
	if isBlank(line) || isComment(line) {
		return false
	}
	count := len(split(nil, line, h.separator))
	return count == len(h.columns) || count > len(h.columns) && h.has(roleText) || h.separator != blanks && count >= len(neededRoles) && count < len(h.columns)
}

func (h *header) index(name string) int {
	name = plainName(name)
	return slices.IndexFunc(h.columns, func(c column) bool { return c.name == name })
}

func (h *header) hasAll(names []string) bool {
	return !slices.ContainsFunc(names, func(name string) bool { return h.index(name) < 0 })
}

func (h *header) equals(other *header) bool {
	return slices.EqualFunc(h.columns, other.columns, func(a, b column) bool { return a.name == b.name })
}

func (l *layout) names() (names []string) {
	for _, c := range l.columns {
		if c.name != "" {
			names = append(names, c.name)
		}
	}
	return names
}

// layout is that of a table which is in no known format. Of several columns with
// a role's name it takes the first whose values suit that; any others are rivals.
func (h *header) layout(values looks) (l layout, rivals []column) {
	l = layout{format: anyTable, width: len(h.columns)}
	for _, c := range h.columns {
		look := values.at(c.at)
		if look.role == roleEvent {
			c = column{role: roleEvent, at: c.at, name: c.name}
		}
		switch taken := l.find(c.role); {
		case c.role == roleNone:
		case taken == nil, c.role == roleDevice:
			l.columns = append(l.columns, c)
		case !look.suits(c.role):
		case !values.at(taken.at).suits(c.role):
			*taken = c
		case c.unit == 0 || taken.unit == 0 || c.unit == taken.unit: // not the same again, in another unit
			rivals = append(rivals, c)
		}
	}
	return l, rivals
}

// arrange moves a layout's columns to where the header has them, and tells
// whether any moved. The header's units replace a known format's, not a user's.
func (h *header) arrange(l layout) (_ layout, moved bool, err error) {
	usersOwn := l.format == anyTable
	var placed []column
	taken := func(at int) bool { return slices.ContainsFunc(placed, func(c column) bool { return c.at == at }) }
	for _, c := range l.columns {
		at := h.place(c, usersOwn, taken)
		if at < 0 || taken(at) {
			if c.role == roleTime || slices.Contains(neededRoles, c.role) {
				return l, true, fmt.Errorf("the header has no column for the %s: pick one by its name, with NAME=%[1]s in --columns", c.role)
			}
			moved = true
			continue
		}
		moved, c.at = moved || at != c.at, at
		if told := h.columns[at]; told.role == c.role {
			if !usersOwn || c.unit == 0 {
				c.unit = cmp.Or(told.unit, c.unit)
			}
			if told.op.meaning != "" && (!usersOwn || c.op.meaning == "") {
				c.op = told.op
			}
		}
		placed = append(placed, c)
	}
	l.columns, l.width = placed, max(l.width, len(h.columns))
	if l.find(roleText) != nil {
		l.width = len(h.columns)
	}
	return l, moved, nil
}

// place returns where the header has a column, or -1.
func (h *header) place(c column, usersOwn bool, taken func(at int) bool) int {
	if at := h.index(c.name); c.name != "" && at >= 0 {
		return at
	}
	unclaimed := c.at < len(h.columns) && h.columns[c.at].role == roleNone
	if c.at < len(h.columns) && h.columns[c.at].role == c.role && !taken(c.at) || unclaimed && usersOwn {
		return c.at
	}
	at := slices.IndexFunc(h.columns, func(told column) bool { return told.role == c.role && !taken(told.at) })
	if at < 0 && unclaimed {
		return c.at
	}
	return at
}
