// Package snapshot puts together a snapshot that the module has reported in
// steps, between which requests came and went.
package snapshot

import (
	"cmp"
	"slices"

	"ac-iosched/gen/model"
)

// opening is how many records come before the first request.
const opening = 1 + model.Settings

// Assembler collects one snapshot at a time. The zero value is ready.
type Assembler struct {
	records []model.Event
	at      map[model.ID]int
}

// Len returns the number of records so far, which is 0 outside a snapshot.
func (a *Assembler) Len() int { return len(a.records) }

// Reset drops the snapshot that is arriving.
func (a *Assembler) Reset() { a.records, a.at = a.records[:0], nil }

// Add must see every event. It reports whether e is a record of a snapshot, and
// with the last one returns the state at that moment, valid until the next call.
func (a *Assembler) Add(e *model.Event) (whole []model.Event, isRecord bool) {
	if len(a.records) == 0 {
		if e.Kind != model.KindSnapshotBegin {
			return nil, false
		}
		a.at = make(map[model.ID]int)
	}
	switch e.Kind {
	case model.KindDispatch, model.KindComplete, model.KindRequeue:
		if i, ok := a.at[e.ID]; ok {
			a.records[i].Kind = 0
		}
		return nil, false
	case model.KindInsert, model.KindRelease, model.KindFlush, model.KindPass, model.KindDrain, model.KindWeigh:
		return nil, false
	case model.KindQueued, model.KindInFlight:
		a.at[e.ID] = len(a.records)
	default:
	}
	if a.records = append(a.records, *e); e.Kind == model.KindSnapshotEnd {
		whole = a.assemble(e.Now)
		a.Reset()
	}
	return whole, true
}

func (a *Assembler) assemble(now model.Time) []model.Event {
	whole := slices.DeleteFunc(a.records, func(e model.Event) bool { return e.Kind == 0 })
	slices.SortStableFunc(whole[min(opening, len(whole)):], func(a, b model.Event) int { return cmp.Compare(a.Kind, b.Kind) })
	for i := range whole {
		whole[i].Now = now
	}
	return whole
}
