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

	role role
	unit uint64
}

type looks []look

// lookAt studies the lines that have the commonest number of fields.
func lookAt(lines [][]byte, separator byte) looks {
	byWidth := map[int][][][]byte{}
	var rows [][][]byte
	for _, line := range lines {
		fields := split(nil, line, separator)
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
	var dates, verbs int
	for _, fields := range rows {
		field := fields[at]
		if plain := writtenOut(field); plain != nil {
			field = plain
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
	all.claim(roleTime, func(l look) bool { return l.dates || l.decimals > 0 && l.isRising() }, look.isRising)
	all.claim(roleOp, func(l look) bool { return l.verb }, look.isTwoValued)
	var highest uint64
	for _, l := range all {
		if l.role == roleNone && l.isWhole() {
			highest = max(highest, slices.Max(l.values))
		}
	}
	offset := all.claim(roleOffset, func(l look) bool { return l.isWhole() && slices.Max(l.values) == highest })
	inBytes := func(l look) bool { return l.isWhole() && mostly(l.values, isWholeSectors) && slices.Max(l.values) > 0 }
	size := all.claim(roleSize, inBytes, func(l look) bool {
		return l.isWhole() && mostly(l.values, func(v uint64) bool { return v > 0 && v%8 == 0 && v <= 8192 })
	})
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
		return "the time", "time:date"
	case l.role == roleTime:
		return "the time", "time:" + unit
	case l.role == roleOp && l.verb:
		return "the operation", "op"
	case l.role == roleOp:
		return "the operation (0 or 1)", "op:read=" + codePlaceholder
	case l.role != roleNone:
		return "the " + l.role.String() + in, l.role.String() + ":" + unit
	case l.values == nil:
		return "text", "-"
	case l.isConstant() && l.decimals == 0:
		return fmt.Sprint("always ", l.values[0]), "-"
	}
	return fmt.Sprintf("%d to %d", slices.Min(l.values), slices.Max(l.values)), "-"
}

func (all looks) String() string {
	var words, items []string
	for i, l := range all {
		word, item := l.describe()
		words, items = append(words, fmt.Sprintf("column %d like %s", i+1, word)), append(items, item)
	}
	return fmt.Sprintf("By their values, %s.\nName the columns and their units, as in --columns %s",
		strings.Replace(strings.Join(words, ", "), "like", "looks like", 1), strings.Join(items, ","))
}
