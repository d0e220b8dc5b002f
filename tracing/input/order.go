package input

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"
)

const (
	// window is how many records out of place one may be, and still be sorted.
	window = 1 << 16
	// A trace is refused if more than this many records, and more than one in
	// lateShare, are further out.
	maxLate, lateShare = 1000, 100

	// A few timestamps are wrong if this far from all others; or nearer, if that
	// is many times the others' span and they are also out of place in the file.
	surelyWrong, possiblyWrong = uint64(30 * 24 * time.Hour), uint64(time.Minute)
	wrongSpans                 = 10
)

// A sorter puts nearly sorted records in time order. It sorts two windows at a
// time and releases the first.
type sorter struct {
	reader *Reader
	source source
	// asFound is set for records in the file's order with the file's times, whose
	// faults are to be reported.
	asFound bool

	buffer        []record
	taken, ready  int
	ended         bool
	previous, now uint64 // the last time read, and the last released
	count, late   uint64
}

func (r *Reader) inOrder(source source, asFound bool) source {
	return (&sorter{reader: r, source: source, asFound: asFound}).next
}

func (s *sorter) next(rec *record) error {
	if s.taken == s.ready {
		if err := s.fill(); err != nil {
			return err
		}
	}
	*rec = s.buffer[s.taken]
	s.taken++
	s.count++
	if rec.time < s.now {
		rec.time = s.now
		return s.noteLate(rec)
	}
	s.now = rec.time
	return nil
}

func (s *sorter) noteLate(rec *record) error {
	if s.late++; s.asFound && s.late > maxLate && s.late > s.count/lateShare {
		return s.reader.errorAt(rec.place, fmt.Errorf(
			"out of time order by over %d requests, as are many others: sort the trace by time, or pick one disk with --trace-device", window))
	}
	s.reader.notes.add("too far out of time order to be put in its place, taken as arriving later", rec.place)
	return nil
}

func (s *sorter) fill() error {
	s.buffer = s.buffer[:copy(s.buffer, s.buffer[s.taken:])]
	sorted := true
	for !s.ended && len(s.buffer) < 2*window {
		n := len(s.buffer)
		s.buffer = append(s.buffer, record{})
		rec := &s.buffer[n]
		if err := s.source(rec); err != nil {
			if !errors.Is(err, io.EOF) {
				return err
			}
			s.buffer, s.ended = s.buffer[:n], true
			break
		}
		sorted = sorted && (n == 0 || rec.time >= s.buffer[n-1].time)
		if rec.time < s.previous && s.asFound && !s.reader.expectDisorder {
			s.reader.notes.add("earlier than the request above it, sorted by time", rec.place)
		}
		s.previous = rec.time
	}
	if !sorted {
		s.sort()
	}
	if s.asFound && s.mendStrayTimes() {
		s.sort()
	}
	s.taken, s.ready = 0, window
	if s.ended {
		s.ready = len(s.buffer)
	}
	if s.ready == 0 {
		return io.EOF
	}
	return nil
}

func (s *sorter) sort() {
	slices.SortFunc(s.buffer, func(a, b record) int {
		if a.time != b.time {
			return cmp.Compare(a.time, b.time)
		}
		return cmp.Compare(a.place, b.place)
	})
}

// mendStrayTimes finds wrong timestamps at either end of the sorted buffer, and
// gives each the time of its neighbour in the file. It tells whether there were any.
func (s *sorter) mendStrayTimes() bool {
	all := s.buffer
	if len(all) < 3 {
		return false
	}
	few := min(max(4, len(all)/1000), (len(all)-1)/2)
	low, high := few, len(all)-few // all[low:high] is sound
	limit := max(possiblyWrong, min(all[high-1].time-all[low].time, surelyWrong)*wrongSpans)
	limit = min(limit, surelyWrong)
	for low > 0 && all[low].time-all[low-1].time <= limit {
		low--
	}
	for high < len(all) && all[high].time-all[high-1].time <= limit {
		high++
	}
	if low == 0 && high == len(all) {
		return false
	}

	sound := all[low:high]
	mended := false
	for _, strays := range [][]record{all[:low], all[high:]} {
		for i := range strays {
			mended = s.mend(&strays[i], sound) || mended
		}
	}
	return mended
}

func (s *sorter) mend(stray *record, sound []record) bool {
	var above, below *record // its nearest sound neighbours in the file
	for i := range sound {
		if rec := &sound[i]; rec.place < stray.place && (above == nil || rec.place > above.place) {
			above = rec
		} else if rec.place > stray.place && (below == nil || rec.place < below.place) {
			below = rec
		}
	}
	// A lone request at either end of the file can follow or precede idle time.
	distance, inPlace := sound[0].time-stray.time, above == nil
	if stray.time > sound[0].time {
		distance, inPlace = stray.time-sound[len(sound)-1].time, below == nil
	}
	if inPlace && distance <= surelyWrong {
		return false
	}
	stray.time = cmp.Or(above, below, stray).time
	s.reader.notes.add("the timestamp is far from all others, replaced by its neighbour's", stray.place)
	return true
}
