package input

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"regexp"
	"slices"
	"strconv"
	"time"
)

const (
	// blanks stands for any run of spaces and tabs as the separator.
	blanks = ' '
	// maxSector and maxSectors are what the kernel's byte counts can hold.
	maxSector  = 1 << 54
	maxSectors = 1 << 23
)

var (
	largeNumber   = regexp.MustCompile(`(\d)(?:[.,](\d+))?[eE]\+(\d\d)`)
	groupedNumber = regexp.MustCompile(`(^|;)\d{1,3}([. ]\d{3}){2,}(;|$)|("|^)\d{1,3}(,\d{3})+("|$)`)
)

// spreadsheetDamage recognizes numbers that were saved as they are displayed.
func spreadsheetDamage(text []byte) error {
	switch {
	case slices.ContainsFunc(largeNumber.FindAll(text, -1), func(number []byte) bool { return writtenOut(number) == nil }):
		return errors.New("a spreadsheet has rounded the numbers: use the original file")
	case groupedNumber.Match(text):
		return errors.New("the numbers have thousands separators: save them without")
	}
	return nil
}

// writtenOut turns 4.096e+03 into 4096. It returns nil for any other form, and
// if digits before the point have been rounded away.
func writtenOut(text []byte) []byte {
	match := largeNumber.FindSubmatch(text)
	if match == nil || len(match[0]) != len(text) {
		return nil
	}
	shift, _ := parseDigits(match[3])
	decimals := match[2]
	if uint64(len(decimals)) < shift {
		return nil
	}
	return bytes.TrimSuffix(slices.Concat(match[1], decimals[:shift], []byte("."), bytes.TrimRight(decimals[shift:], "0")), []byte("."))
}

func trim(text []byte) []byte {
	if n := len(text); n > 0 && text[0] > ' ' && text[0] < 0x80 && text[n-1] > ' ' && text[n-1] < 0x80 {
		return text
	}
	return bytes.TrimSpace(text)
}

// cutWord splits off the text up to the next blank.
func cutWord(text []byte) (word, rest []byte) {
	start := 0
	for start < len(text) && text[start] <= ' ' {
		start++
	}
	end := start
	for end < len(text) && text[end] > ' ' {
		end++
	}
	return text[start:end], text[end:]
}

// split appends a line's fields, without their padding and quotes and without
// the empty ones that spreadsheets add at the end.
func split(fields [][]byte, line []byte, separator byte) [][]byte {
	for len(line) > 0 {
		var field []byte
		if separator == blanks {
			field, line = cutWord(line)
		} else if end := fieldEnd(line, separator); end >= 0 {
			field, line = trim(line[:end]), line[end+1:]
		} else {
			field, line = trim(line), nil
		}
		if n := len(field); n >= 2 && field[0] == '"' && field[n-1] == '"' {
			field = trim(field[1 : n-1])
		}
		fields = append(fields, field)
	}
	for len(fields) > 0 && len(fields[len(fields)-1]) == 0 {
		fields = fields[:len(fields)-1]
	}
	return fields
}

// fieldEnd returns the index of the first separator that is not in quotes, or -1.
func fieldEnd(line []byte, separator byte) int {
	quoted := 0
	if line[0] == '"' {
		quoted = bytes.IndexByte(line[1:], '"') + 1
	}
	if end := bytes.IndexByte(line[quoted:], separator); end >= 0 {
		return quoted + end
	}
	return -1
}

// parseDigits reads a decimal number with no sign.
func parseDigits(text []byte) (value uint64, ok bool) {
	const safeDigits = 19
	if len(text) > safeDigits {
		value, err := strconv.ParseUint(string(text), 10, 64)
		return value, err == nil
	}
	for _, c := range text {
		if c -= '0'; c > 9 {
			return 0, false
		}
		value = value*10 + uint64(c)
	}
	return value, len(text) > 0
}

func parseWhole(what string, text []byte) (uint64, error) {
	if value, ok := parseDigits(text); ok {
		return value, nil
	}
	// Data frames write a whole number so. ".000" could be a thousand.
	if value, ok := parseDigits(bytes.TrimSuffix(text, []byte(".0"))); ok {
		return value, nil
	}
	if len(text) > 2 && text[0] == '0' && text[1]|0x20 == 'x' {
		if value, err := strconv.ParseUint(string(text[2:]), 16, 64); err == nil {
			return value, nil
		}
	}
	if value, ok := parseDigits(writtenOut(text)); ok {
		return value, nil
	}
	return 0, badNumber(what, text, "a whole number, 0 or more")
}

func badNumber(what string, text []byte, expected string) error {
	if err := spreadsheetDamage(text); err != nil {
		return fmt.Errorf("the %s is %.40q: %w", what, text, err)
	}
	return fmt.Errorf("the %s is %.40q: expected %s", what, text, expected)
}

// parseTime returns in nanoseconds a number of units, which can have a fraction
// after a point or a comma.
func parseTime(text []byte, unit time.Duration) (uint64, error) {
	point := 0
	for point < len(text) && text[point]-'0' <= 9 {
		point++
	}
	whole, ok := parseDigits(text[:point])
	var nanoseconds uint64
	if point < len(text) {
		const maxDecimals = 18
		decimals := text[point+1:]
		fraction, isFraction := parseDigits(decimals[:min(len(decimals), maxDecimals)])
		if len(decimals) > maxDecimals && len(bytes.Trim(decimals, "0123456789")) > 0 {
			isFraction = false
		}
		if !isFraction || text[point] != '.' && text[point] != ',' {
			return parseScientificTime(text, unit)
		}
		high, low := bits.Mul64(fraction, uint64(unit))
		nanoseconds, _ = bits.Div64(high, low, uint64(math.Pow10(min(len(decimals), maxDecimals))))
		ok = ok || point == 0
	}
	overflow, total := bits.Mul64(whole, uint64(unit))
	total, carry := bits.Add64(total, nanoseconds, 0)
	if !ok || overflow+carry != 0 {
		return 0, badNumber("timestamp", text, "a number, for a time of under 584 years")
	}
	return total, nil
}

// parseScientificTime reads a form such as 5.2e-05, if it loses no digits.
func parseScientificTime(text []byte, unit time.Duration) (uint64, error) {
	if plain := writtenOut(text); plain != nil {
		return parseTime(plain, unit)
	}
	value, err := strconv.ParseFloat(string(bytes.Replace(text, []byte(","), []byte("."), 1)), 64)
	if err != nil || !(value >= 0 && value < 1) {
		return 0, badNumber("timestamp", text, "a number, 0 or more")
	}
	return uint64(math.Round(value * float64(unit))), nil
}

var dateForms = []string{
	time.RFC3339, "2006-01-02T15:04:05", time.DateTime, "2006-01-02 15:04:05Z07:00", "2006/01/02 15:04:05", time.TimeOnly,
}

// parseDate reads a date with the year first, or a time of day. Any fraction of
// a second counts.
func parseDate(text []byte) (uint64, error) {
	for _, form := range dateForms {
		at, err := time.Parse(form, string(text))
		if err == nil && at.Year() == 0 {
			at = at.AddDate(2000, 0, 0)
		}
		if err == nil && at.Year() >= 1970 && at.Year() < 2200 {
			return uint64(at.UnixNano()), nil
		}
	}
	return 0, fmt.Errorf("the timestamp is %.40q: expected a date such as 2024-03-01 12:00:00.25", text)
}

// setExtent stores an address and a size, each in units of the given bytes. A
// request that is not aligned covers the sectors that it touches.
func (rec *record) setExtent(address, addressUnit, size, sizeUnit uint64) error {
	if size == 0 {
		return errNoData
	}
	overflow, start := bits.Mul64(address, addressUnit)
	if overflow != 0 || start > maxSector*sectorBytes {
		return fmt.Errorf("the address %d is beyond any disk", address)
	}
	overflow, length := bits.Mul64(size, sizeUnit)
	if overflow != 0 || length > maxSectors*sectorBytes {
		return fmt.Errorf("the size %d is over the limit of 4 GiB for a request", size)
	}
	rec.sector, rec.ragged = start/sectorBytes, !isWholeSectors(length)
	rec.sectors = uint32((start+length+sectorBytes-1)/sectorBytes - rec.sector)
	return nil
}

// is compares text with a word of lower-case ASCII letters, in any case.
func is(text []byte, word string) bool {
	if len(text) != len(word) {
		return false
	}
	for i, c := range text {
		if c|0x20 != word[i] {
			return false
		}
	}
	return true
}
