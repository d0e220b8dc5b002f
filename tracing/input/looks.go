package input

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

// What a user must fill in, in a suggested --columns.
const unitPlaceholder, codePlaceholder = "UNIT", "CODE"

// A look is what a column seems to hold, to judge by its values alone.
type look struct {
	at int
	// values has the whole part of each, if they are numbers.
	values []uint64
	// decimals is the most that a value has.
	decimals    int
	dates, verb bool
	// events is set for blktrace's actions.
	events bool

	role role
	unit uint64
}

type looks []look

func lookAt(lines [][]byte, separator byte) looks {
	return study(lines, func(line []byte) [][]byte { return split(nil, line, separator) })
}

// lookAt counts a text as one column, however many words it has.
func (p *tableParser) lookAt(lines [][]byte) looks {
	return study(lines, func(line []byte) [][]byte {
		_ = p.splitLine(line) // a line that does not fit still has its looks
		return slices.Clone(p.fields)
	})
}

// study looks at the lines that have the commonest number of fields.
func study(lines [][]byte, fieldsOf func(line []byte) [][]byte) looks {
	byWidth := map[int][][][]byte{}
	var rows [][][]byte
	for _, line := range lines {
		fields := fieldsOf(line)
		if !slices.ContainsFunc(fields, func(field []byte) bool { _, ok := parseDigits(field); return ok }) {
			continue // a title or a header
		}
		width := len(fields)
		if byWidth[width] = append(byWidth[width], fields); len(byWidth[width]) > len(rows) {
			rows = byWidth[width]
		}
	}
	if len(rows) == 0 {
		return nil
	}
	const mostShown = 32
	all := make(looks, min(len(rows[0]), mostShown))
	for i := range all {
		all[i] = lookAtColumn(rows, i)
	}
	all.guessRoles()
	return all
}

func lookAtColumn(rows [][][]byte, at int) look {
	l := look{at: at}
	var dates, verbs, events, steps int
	for _, fields := range rows {
		field := fields[at]
		if plain := writtenOut(field); plain != nil {
			field = plain
		}
		if len(field) == 1 && bytes.ContainsAny(field, "QGIDCMFPUAXTRSm") {
			if events++; blkparseAction(field) >= completed {
				steps++
			}
		}
		whole, fraction, _ := bytes.Cut(bytes.Replace(field, []byte(","), []byte("."), 1), []byte("."))
		if value, err := parseWhole("", whole); err == nil {
			l.values, l.decimals = append(l.values, value), max(l.decimals, len(fraction))
		} else if _, err := parseDate(field); err == nil {
			dates++
		} else if _, err := new(opCodes).parse(field); err == nil {
			verbs++
		}
	}
	half := len(rows) / 2
	l.events = events > len(rows)*9/10 && steps > half
	if l.dates, l.verb = dates > half, verbs > half; len(l.values) <= half {
		l.values = nil
	}
	return l
}

func (all looks) at(i int) look {
	if i < len(all) {
		return all[i]
	}
	return look{}
}

func (l look) isConstant() bool {
	return len(l.values) > 0 && slices.Min(l.values) == slices.Max(l.values)
}

func (l look) isWhole() bool { return len(l.values) > 0 && l.decimals == 0 }

func (l look) isTwoValued() bool { return l.isWhole() && slices.Max(l.values) == 1 && !l.isConstant() }

func (l look) isRising() bool {
	var falls int
	for i := 1; i < len(l.values); i++ {
		if l.values[i] < l.values[i-1] {
			falls++
		}
	}
	return len(l.values) > 0 && falls <= len(l.values)/10 && (l.decimals > 0 || !l.isConstant() && !l.isTwoValued())
}

// suits tells whether the values are such as a role's usually are.
func (l look) suits(r role) bool {
	switch r {
	case roleTime:
		return l.dates || l.isRising()
	case roleOp:
		return l.verb || l.isTwoValued()
	case roleOffset, roleSize:
		return l.isWhole() && !l.isConstant()
	default:
		return false
	}
}

// epochUnit returns the unit in which the column is a date, or 0.
func (l look) epochUnit() time.Duration {
	const windowsEpoch = 11644473600 * 1e7 // 1970, in ticks of 100 ns since 1601
	if len(l.values) == 0 {
		return 0
	}
	first := l.values[0]
	for _, unit := range []time.Duration{time.Second, time.Millisecond, time.Microsecond, time.Nanosecond} {
		if first < 1<<63/uint64(unit) && isUnixTime(first*uint64(unit)) {
			return unit
		}
	}
	if first > windowsEpoch && first < 2*windowsEpoch && isUnixTime((first-windowsEpoch)*100) {
		return 100 * time.Nanosecond
	}
	return 0
}

// isUnixTime tells whether so many nanoseconds end between 2001 and 2039.
func isUnixTime(nanoseconds uint64) bool { return nanoseconds > 1e18 && nanoseconds < 2.2e18 }

// claim gives a role to the first free column that passes a test, trying the
// tests in turn.
func (all looks) claim(r role, tests ...func(look) bool) *look {
	for _, test := range tests {
		if i := slices.IndexFunc(all, func(l look) bool { return l.role == roleNone && test(l) }); i >= 0 {
			all[i].role = r
			return &all[i]
		}
	}
	return nil
}

func (all looks) guessRoles() {
	all.claim(roleTime, func(l look) bool { return l.dates || l.decimals > 0 && l.isRising() }, look.isRising,
		func(l look) bool { return l.epochUnit() != 0 && l.isConstant() })
	all.claim(roleEvent, func(l look) bool { return l.events })
	all.claim(roleOp, func(l look) bool { return l.verb }, look.isTwoValued)
	var highest uint64
	for _, l := range all {
		if l.role == roleNone && l.isWhole() {
			highest = max(highest, slices.Max(l.values))
		}
	}
	offset := all.claim(roleOffset, func(l look) bool { return l.isWhole() && slices.Max(l.values) == highest })
	inBytes := func(l look) bool { return l.isWhole() && mostly(l.values, isWholeSectors) && slices.Max(l.values) > 0 }
	inSectors := func(l look) bool {
		return l.isWhole() && mostly(l.values, func(v uint64) bool { return v > 0 && v%8 == 0 && v <= 8192 })
	}
	size := all.claim(roleSize, func(l look) bool { return (inBytes(l) || inSectors(l)) && !l.isConstant() }, inBytes, inSectors)
	if offset == nil || size == nil {
		return
	}
	if offset.unit, size.unit = 0, sectorBytes; inBytes(*size) {
		size.unit = 1
	}
	if offset.unit = offsetUnitByRuns(offset.values, size.values, size.unit); offset.unit == 0 && inBytes(*offset) {
		offset.unit = 1
	}
}

// describe returns the column's looks in words, and as an item of --columns.
func (l look) describe() (words, item string) {
	unit, in := unitPlaceholder, ""
	if l.unit != 0 {
		unit, in = cmp.Or(map[uint64]string{1: "bytes", sectorBytes: "sectors"}[l.unit], "4KiB"), " in "+sizeUnitName(l.unit)
	}
	switch {
	case l.role == roleTime && l.dates:
		return "looks like the time", "time:date"
	case l.role == roleEvent:
		return "looks like blktrace's action", "event"
	case l.role == roleOp && l.verb:
		return "looks like the operation", "op"
	case l.role == roleOp:
		return "looks like the operation (0 or 1)", "op:read=" + codePlaceholder
	case l.role != roleNone:
		return "looks like the " + l.role.String() + in, l.role.String() + ":" + unit
	case l.values == nil:
		return "is text", "-"
	case l.decimals > 0:
		return "has fractions", "-"
	case l.isConstant():
		return fmt.Sprint("is always ", l.values[0]), "-"
	}
	return fmt.Sprintf("runs from %d to %d", slices.Min(l.values), slices.Max(l.values)), "-"
}

func (all looks) String() string {
	var words, items []string
	for i, l := range all {
		word, item := l.describe()
		words, items = append(words, fmt.Sprintf("column %d %s", i+1, word)), append(items, item)
	}
	return fmt.Sprintf("By their values, %s.\nName the columns and their units, as in --columns %s", strings.Join(words, ", "), strings.Join(items, ","))
}
