package fiojob

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"ac-iosched/internal/quantity"
)

var (
	fioNumber = regexp.MustCompile(`^(\d{1,18}) ?(?:([kmgtp])(i?)b?|b)?$`)
	rangeMark = regexp.MustCompile(`[-:]`)
)

// number reads a count or a size as fio does, which is not as anyone else does:
// k is 1024 and KiB is 1000, unless kb_base swaps them. What it cannot read is 0.
func (j *Job) number(text string) float64 {
	text = strings.ToLower(strings.TrimSpace(text))
	if digits, isHex := strings.CutPrefix(text, "0x"); isHex {
		value, _ := strconv.ParseUint(digits, 16, 63)
		return float64(value)
	}
	match := fioNumber.FindStringSubmatch(text)
	if match == nil {
		return 0
	}
	value, _ := strconv.ParseFloat(match[1], 64)
	base := 1024.0
	if (match[3] == "i") != (j.value("kb_base") == "1000") {
		base = 1000
	}
	if match[2] != "" {
		for range 1 + strings.Index("kmgtp", match[2]) {
			value *= base
		}
	}
	return value
}

// bytes reads an option that is a size, the top of a range of sizes, or a share of the disk.
func (j *Job) bytes(name string, disk float64) float64 {
	text := highest(j.value(name))
	if percent, ok := strings.CutSuffix(text, "%"); ok {
		return j.number(percent) / 100 * disk
	}
	return j.number(text)
}

func highest(span string) string {
	ends := rangeMark.Split(span, -1)
	return ends[len(ends)-1]
}

func (j *Job) copies() float64 { return max(1, j.number(j.value("numjobs"))) }

// perDirection spreads a list over the directions. Its last item holds for the rest.
func perDirection(list string) (items [directions]string) {
	given := strings.Split(list, ",")
	for i := range items {
		items[i] = given[min(i, len(given)-1)]
	}
	return items
}

// smallestBlock is the size by which fio turns requests a second into bytes.
func (j *Job) smallestBlock(direction int) float64 {
	const standard = 4096
	o, _ := j.get("bssplit")
	if o.value == "" {
		o, _ = j.get("bsrange")
	}
	if o.value == "" {
		o, _ = j.get("bs")
	}
	smallest := 0.0
	for _, item := range rangeMark.Split(perDirection(o.value)[direction], -1) {
		size, _, _ := strings.Cut(item, "/")
		if bytes := j.number(size); bytes > 0 && (smallest == 0 || bytes < smallest) {
			smallest = bytes
		}
	}
	if smallest == 0 {
		return standard
	}
	return smallest
}

// duration reads a time, which is in unit if it names none. What it cannot read is 0.
func duration(text string, unit time.Duration) time.Duration {
	const longest = 365 * 24 * time.Hour // keeps sums and products from overflow
	if count, err := quantity.Count(text); err == nil {
		return time.Duration(max(0, min(count, int64(longest/unit)))) * unit
	}
	value, _ := quantity.Duration(text)
	return min(value, longest)
}
