package input

import (
	"time"

	"ac-iosched/gen/model"
)

// An action is a step in a request's life, as blktrace reports it.
type action uint8

// The actions from completed on can stand for a request, each better than the
// one before: a trace is often filtered down to a few, dm and md only queue, and
// with no scheduler few requests are inserted.
const (
	ignored action = iota
	frontMerged
	requeued
	completed
	inserted
	allocated
	started
	queued
	issued
)

const (
	// maxPending bounds what is remembered of requests that are never issued.
	maxPending = 1 << 16
	// maxWait is the oldest insertion that an issue is matched with. An older
	// one belongs to a request that was merged away.
	maxWait = uint64(time.Minute)
)

type requestKey struct {
	sector uint64
	device uint16
	write  bool
}

// A tracker reduces block events to one record for each request: its extent
// when it was first issued, and the time when it was inserted.
type tracker struct {
	reader    *Reader
	raw       source
	events    source   // in time order
	counted   []action // for each device, the best that has been seen
	insertion map[requestKey]uint64
	requeues  map[requestKey]int
}

// requestsOf turns a source of block events into one of requests in time order.
func (r *Reader) requestsOf(events source) source {
	t := &tracker{reader: r, raw: events, insertion: map[requestKey]uint64{}, requeues: map[requestKey]int{}}
	t.events = r.inOrder(t.survey, true)
	return r.inOrder(t.next, false)
}

// survey runs a whole sorting window ahead of next, so that the action to count
// is known by the time that the first event is judged.
func (t *tracker) survey(rec *record) error {
	for {
		if err := t.raw(rec); err != nil {
			return err
		}
		for int(rec.device) >= len(t.counted) {
			t.counted = append(t.counted, completed)
		}
		counted := &t.counted[rec.device]
		if rec.flags&model.FlagNoData == 0 {
			*counted = max(*counted, rec.action)
		}
		if rec.action >= *counted || rec.action == inserted || rec.action < completed {
			return nil
		}
	}
}

func (t *tracker) next(rec *record) error {
	for {
		if err := t.events(rec); err != nil {
			return err
		}
		counts := rec.action == t.counted[rec.device]
		if rec.flags&model.FlagNoData != 0 {
			if counts {
				t.reader.summary.Other++
			}
			continue
		}
		key := requestKey{sector: rec.sector, device: rec.device, write: rec.flags&model.FlagWrite != 0}
		if !counts {
			t.remember(key, rec)
		} else if rec.action != issued && rec.action != inserted || t.isFirstIssue(key, rec) {
			return nil
		}
	}
}

func (t *tracker) remember(key requestKey, rec *record) {
	if len(t.insertion)+len(t.requeues) > maxPending {
		clear(t.insertion)
		clear(t.requeues)
	}
	switch rec.action {
	case inserted:
		t.insertion[key] = rec.time
	case requeued:
		t.requeues[key]++
	case frontMerged:
		grown := key
		grown.sector += uint64(rec.sectors)
		if since, ok := t.insertion[grown]; ok {
			delete(t.insertion, grown)
			t.insertion[key] = since
		}
	default:
	}
}

// isFirstIssue also moves the record's time back to its insertion.
func (t *tracker) isFirstIssue(key requestKey, rec *record) bool {
	if since, ok := t.insertion[key]; ok {
		delete(t.insertion, key)
		if rec.time-since <= maxWait {
			rec.time = since
		}
	}
	if t.requeues[key] == 0 {
		return true
	}
	if t.requeues[key]--; t.requeues[key] == 0 {
		delete(t.requeues, key)
	}
	return false
}
