package tracefile

import (
	"fmt"
	"time"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
)

// Header says where a trace comes from. Its text is as untrusted as the file.
type Header struct {
	Kernel string `json:"kernel"`
	Disk   Disk   `json:"disk"`
	// Scheduler is the one that the disk had when recording began.
	Scheduler string `json:"scheduler"`
	// Spec and Module, the build ID, are set if that was ac.
	Spec   *spec.Spec `json:"spec,omitempty"`
	Module string     `json:"module,omitempty"`
	// Revision numbers the rules that ac followed. If it is absent, they are the first.
	Revision int       `json:"rules_revision,omitempty"`
	Started  time.Time `json:"started"`
}

// Disk describes the disk that was traced.
type Disk struct {
	Name           string `json:"name"`
	Sectors        uint64 `json:"sectors"`
	HardwareQueues int    `json:"hardware_queues"`
}

// Source is a trace that is being read, from a file or live.
type Source interface {
	// Next reads an event into e. After the End event it returns io.EOF.
	Next(e *Event) error
}

// Patience is how long a recorder that is told to stop goes on waiting for the
// requests that ac has in flight.
const Patience = 10 * time.Second

// Kind says what an Event is. Stored traces hold these numbers.
type Kind uint8

// The first five are the kernel's block_rq tracepoints.
const (
	Insert Kind = iota + 1
	Merge       // the request was absorbed by another
	Issue
	Requeue
	Complete
	AC   // the scheduler's own tracepoint
	Lost // the recorder missed events, here or earlier
	End  // recording stopped
)

func (k Kind) String() string {
	if k == 0 || k > End {
		return fmt.Sprintf("kind %d", uint8(k))
	}
	return [...]string{"insert", "merge", "issue", "requeue", "complete", "ac", "lost", "end"}[k-1]
}

// Op is what a request asks of the device.
type Op uint8

// The operations.
const (
	OpRead Op = iota
	OpWrite
	OpFlush
	OpDiscard
	OpWriteZeroes
	OpPassthrough
	OpOther
)

func (o Op) String() string {
	return [...]string{"read", "write", "flush", "discard", "write-zeroes", "passthrough", "other"}[min(o, OpOther)]
}

// Marks are the circumstances of an event.
type Marks uint8

// The marks.
const (
	// MarkPartial is on a completion that leaves part of the request to do.
	MarkPartial Marks = 1 << iota
	// MarkError is on a completion that failed.
	MarkError
	// MarkSpecial is on a request that the core may route around the
	// scheduler and complete twice: FUA, a flush sequence, a multipath clone.
	MarkSpecial
	// MarkBusy is on an issue to a hardware queue that lately ran out of room.
	MarkBusy
	// MarkAnyDisk is on a Lost event for probes that the kernel skipped. It does
	// not say which disk those were for.
	MarkAnyDisk
)

// DriverTag is set in the ID of a request that has no scheduler tag.
const DriverTag model.ID = 1 << 31

// Event is one record of a trace.
type Event struct {
	Kind Kind
	// Op, Marks and Request belong to block events. The ID is the one that ac
	// uses, and is reused once the request is done. A flush borrows the ID of
	// another request. For Complete, Sectors is how many were completed,
	// and there are no Flags. Priority is only on a request's first event: its
	// Insert or, with a DriverTag, its Issue.
	Op    Op
	Marks Marks
	// Task is the thread that made an Issue, or a dispatch under AC.
	Task uint32
	// Time is monotonic. Events are in causal order, so those of different
	// CPUs can be slightly out of time order.
	Time model.Time
	model.Request
	// Step belongs to AC. Its Now is Time.
	Step model.Event
	// Count belongs to Lost, which has Marks too.
	Count uint64
}

// IsIO reports whether e is a block event of a request that has an address.
func (e *Event) IsIO() bool {
	return e.Kind <= Complete && e.Op != OpFlush && e.Op != OpPassthrough
}

// String describes the event in one line, without its time.
func (e *Event) String() string {
	switch e.Kind {
	case AC:
		return fmt.Sprintf("ac #%d %s", e.Step.Seq, e.Step)
	case Lost:
		return fmt.Sprintf("%d events lost", e.Count)
	case End:
		return "end of recording"
	}
	text := fmt.Sprintf("block %s %d %s %d+%d", e.Kind, e.ID, e.Op, e.Sector, e.Sectors)
	for bit, name := range []string{"partial", "error", "special", "busy"} {
		if e.Marks&(1<<bit) != 0 {
			text += " " + name
		}
	}
	return text
}
