package input

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"ac-iosched/gen/model"
)

const (
	// leastRows is how many requests it takes to tell a pattern from chance.
	leastRows = 4
	// Requests a second. Few drives reach the first, and none the second.
	highRate, impossibleRate = 200_000, 2_000_000
	// A request above largeBytes is rare, and none is above hugeBytes.
	largeBytes, hugeBytes = 2 << 20, 64 << 20
)

// A doubt is a sign that a trace is misread.
type doubt struct {
	what string
	// grave stops the reading, unless the user has named the format.
	grave bool
	// ofGuess stops it even then: it is about a unit that the format leaves open.
	ofGuess bool
}

// judge makes an error of the doubts that stop the reading, and warnings of the rest.
func (s *survey) judge(notes *notes, chosen bool) error {
	var reasons []string
	var advice string
	for _, d := range s.doubts() {
		if !d.ofGuess && (!d.grave || chosen) {
			notes.caution(d.what)
			continue
		}
		if reasons = append(reasons, d.what); !d.ofGuess {
			advice = fmt.Sprintf("\n%s\nIf it is read rightly after all, say so with --format %s", s.looks, s.layout.format)
		}
	}
	if len(reasons) == 0 {
		return nil
	}
	return errors.New(strings.Join(reasons, "; ") + advice)
}

// A survey is a trace's first requests, as its numbers stand.
type survey struct {
	times, offsets, sizes []uint64
	offsetUnit, sizeUnit  uint64

	// The rest is for tables.
	layout      *layout
	looks       looks
	timeGuessed bool
}

func (s *survey) add(r row) {
	if r.flags&model.FlagNoData != 0 {
		return
	}
	s.times, s.offsets, s.sizes = append(s.times, r.time), append(s.offsets, r.offset), append(s.sizes, r.size)
}

func surveyTable(p *tableParser, lines [][]byte, timeGuessed bool) *survey {
	s := &survey{
		offsetUnit: p.find(roleOffset).unit, sizeUnit: p.find(roleSize).unit,
		layout: &p.layout, looks: p.lookAt(lines), timeGuessed: timeGuessed,
	}
	for _, line := range lines {
		if p.readRow(line) == nil {
			s.add(p.row)
		}
	}
	p.row = row{}
	return s
}

func (s *survey) doubts() []doubt {
	if len(s.sizes) < leastRows {
		return nil
	}
	return slices.DeleteFunc([]doubt{s.doubtOp(), s.doubtEvents(), s.doubtDevice(), s.doubtSizes(), s.doubtOffsets(), s.doubtTimes()},
		func(d doubt) bool { return d.what == "" })
}

func isWholeSectors(bytes uint64) bool { return bytes%sectorBytes == 0 }

// mostly tells whether nine in ten values pass a test.
func mostly(values []uint64, test func(uint64) bool) bool {
	failed := len(slices.DeleteFunc(slices.Clone(values), test))
	return len(values) > 0 && failed <= len(values)/10
}

// seldom tells whether under half do.
func seldom(values []uint64, test func(uint64) bool) bool {
	return 2*len(slices.DeleteFunc(slices.Clone(values), test)) > len(values)
}

func median(values []uint64) uint64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// runs counts the requests that start where an earlier one ends, in these units.
func runs(offsets, sizes []uint64, offsetUnit, sizeUnit uint64) (count int) {
	ends := map[uint64]bool{}
	for i := range min(len(offsets), len(sizes)) {
		start := offsets[i] * offsetUnit
		if ends[start] {
			count++
		}
		ends[start+sizes[i]*sizeUnit] = sizes[i] > 0
	}
	return count
}

// offsetUnitByRuns returns the unit in which many requests follow each other, or 0.
func offsetUnitByRuns(offsets, sizes []uint64, sizeUnit uint64) (unit uint64) {
	most := max(1, len(offsets)/10)
	for _, candidate := range []uint64{1, sectorBytes, 4096} {
		if count := runs(offsets, sizes, candidate, sizeUnit); count > most {
			unit, most = candidate, count
		}
	}
	return unit
}

// sizesLookLikeBytes is for sizes that are taken in a larger unit. Large
// requests are real if they follow each other, or start at addresses as round.
func (s *survey) sizesLookLikeBytes() bool {
	if s.sizeUnit == 1 || !mostly(s.sizes, isWholeSectors) {
		return false
	}
	asTaken, asBytes := runs(s.offsets, s.sizes, s.offsetUnit, s.sizeUnit), runs(s.offsets, s.sizes, s.offsetUnit, 1)
	large := slices.Max(s.sizes) >= largeBytes/s.sizeUnit
	if s.layout != nil { // in a table, the addresses may be in bytes too
		return asBytes > asTaken || large && (asTaken == 0 || mostly(s.offsets, isWholeSectors))
	}
	return asBytes > asTaken || large && asTaken == 0 && !mostly(s.offsets, isWholeSectors)
}

func (s *survey) doubtSizes() doubt {
	unit := sizeUnitName(s.sizeUnit)
	switch typical := median(s.sizes); {
	case s.sizesLookLikeBytes():
		return doubt{what: fmt.Sprintf("the sizes, such as %d, look like bytes, not %s", typical, unit), grave: true}
	case s.sizeUnit == 1 && seldom(s.sizes, isWholeSectors):
		return doubt{what: fmt.Sprintf("the sizes, such as %d, look like sectors or blocks, not bytes", typical), grave: true}
	case typical > hugeBytes/s.sizeUnit:
		return doubt{what: fmt.Sprintf("the sizes, such as %d, are too large for requests in %s", typical, unit), grave: true}
	case s.sizeUnit > 1 && mostly(s.sizes, isWholeSectors):
		return doubt{what: fmt.Sprintf("the sizes, such as %d, are taken as %s but could be bytes: --size-unit settles it", typical, unit)}
	case s.layout.format == DiskSim && s.sizeUnit == sectorBytes && slices.Contains(s.sizes, 1) && typical < 8:
		return doubt{what: fmt.Sprintf("the sizes, such as %d, are taken as %s but could be pages: --columns names the units", typical, unit)}
	}
	return doubt{}
}

func (s *survey) doubtOffsets() doubt {
	const petabyte = 1 << 50
	sizeUnit := s.sizeUnit
	if s.sizesLookLikeBytes() {
		sizeUnit = 1
	}
	typical, seems := median(s.offsets), ""
	distinct := len(slices.Compact(slices.Sorted(slices.Values(s.offsets))))
	byRuns := offsetUnitByRuns(s.offsets, s.sizes, sizeUnit)
	switch {
	case s.offsetUnit == 1 && seldom(s.offsets, isWholeSectors):
		seems = "sectors or blocks"
	case runs(s.offsets, s.sizes, s.offsetUnit, sizeUnit) > 0:
	case byRuns != 0 && s.offsetUnit != 1:
		seems = sizeUnitName(byRuns)
	case s.offsetUnit > 1 && distinct >= leastRows && mostly(s.offsets, isWholeSectors) && median(s.sizes)*sizeUnit < sectorBytes*s.offsetUnit:
		seems = "bytes"
	case typical > petabyte/s.offsetUnit:
		seems = "something else"
	}
	if seems == "" {
		return doubt{}
	}
	return doubt{what: fmt.Sprintf("the addresses, such as %d, look like %s, not %s", typical, seems, sizeUnitName(s.offsetUnit)), grave: true}
}

// doubtOp finds a code that never changes beside a column of 0 and 1. Where the
// code is not 0, that may as well be two disks that are only read.
func (s *survey) doubtOp() doubt {
	op := s.looks.at(s.layout.find(roleOp).at)
	other := slices.IndexFunc(s.looks, func(l look) bool { return l.role == roleOp })
	if !op.isConstant() || other < 0 {
		return doubt{}
	}
	return doubt{
		what:  fmt.Sprintf("column %d looks like the operation, not column %d, which is always %d", other+1, op.at+1, op.values[0]),
		grave: op.values[0] == 0,
	}
}

func (s *survey) doubtEvents() doubt {
	at := slices.IndexFunc(s.looks, func(l look) bool { return l.role == roleEvent })
	if at < 0 || s.layout.find(roleEvent) != nil {
		return doubt{}
	}
	return doubt{what: fmt.Sprintf("column %d looks like blktrace's action, so a request can count several times: call it event in --columns", at+1), grave: true}
}

// doubtDevice finds a device that changes with every line, and only upwards.
func (s *survey) doubtDevice() doubt {
	c := s.layout.find(roleDevice)
	if c == nil {
		return doubt{}
	}
	device := s.looks.at(c.at)
	if distinct := len(slices.Compact(slices.Clone(device.values))); !device.isRising() || distinct < max(16, len(device.values)/2) {
		return doubt{}
	}
	return doubt{what: fmt.Sprintf("column %d looks like a time or a count, not a device", c.at+1), grave: true}
}

func (s *survey) doubtTimes() doubt {
	c := s.layout.find(roleTime)
	if c == nil || c.date {
		return doubt{}
	}
	// The middle half, so that no stray time decides.
	sorted := slices.Sorted(slices.Values(s.times))
	low, high := len(sorted)/4, len(sorted)-1-len(sorted)/4
	if sorted[high] == sorted[low] {
		low, high = 0, len(sorted)-1
	}
	if sorted[high] == sorted[low] {
		return doubt{}
	}
	rate := float64(high-low) / time.Duration(sorted[high]-sorted[low]).Seconds()
	unit, look := time.Duration(c.unit), s.looks.at(c.at)
	epoch := look.epochUnit()
	say := func(why string, grave bool) doubt {
		return doubt{
			what:  fmt.Sprintf("the times are taken in %s, %s: --time-unit names their unit, such as 1s, 1ms, 1us or 1ns", timeUnitName(unit), why),
			grave: grave, ofGuess: grave && s.timeGuessed,
		}
	}
	atRate := fmt.Sprintf("which makes %.3g requests a second", rate)
	if rate >= 100 {
		atRate = fmt.Sprintf("which makes %.0f requests a second", rate)
	}
	switch {
	case rate > impossibleRate && len(sorted) >= 2*leastRows, s.timeGuessed && rate < 0.01:
		return say(atRate, true)
	case s.timeGuessed && unit == time.Millisecond && look.decimals > 6 && look.decimals <= 9:
		return say(fmt.Sprintf("but with %d decimals they look like seconds", look.decimals), true)
	case epoch != 0 && epoch != unit && (unit > time.Nanosecond || rate > highRate):
		return say("but they look like dates in "+timeUnitName(epoch), s.timeGuessed)
	case s.timeGuessed && (unit > time.Nanosecond || rate > highRate):
		return say(atRate, false)
	}
	return doubt{}
}
