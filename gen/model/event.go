package model

// ID names a request while it is queued or in flight.
type ID uint32

// NoRequest is the ID of a refusal to dispatch.
const NoRequest ID = 0xffffffff

// Time is the policy's clock, in nanoseconds.
type Time uint64

// Kind says what an Event is. kmod/elevator/ac_event.h lists the fields that
// each kind uses.
type Kind uint8

// The kinds of event.
const (
	KindInsert Kind = iota + 1
	KindDispatch
	KindGrow
	KindMerge
	KindComplete
	KindRequeue
	KindSet
	KindSnapshotBegin
	KindQueued
	KindInFlight
	KindState
	KindSnapshotEnd
	KindExit
	KindRelease
	KindFlush
	KindPass
	KindDrain
	KindWeigh
)

// Class is one of the four kinds of request that have a deadline of their own.
type Class uint8

// The classes.
const (
	SyncRead Class = iota
	AsyncRead
	SyncWrite
	AsyncWrite
	Classes = 4
)

// Priority is a request's I/O priority class, as ionice sets it.
type Priority uint8

// The priorities.
const (
	BestEffort Priority = iota
	Realtime
	Idle
	Priorities = 3
)

// Flags is what the kernel said of a request.
type Flags uint8

// The flags.
const (
	FlagWrite Flags = 1 << iota
	FlagSync
	FlagReadAhead
	FlagNoData
	FlagAtHead
	// FlagUrgent marks I/O that others wait for: REQ_META, REQ_PRIO or REQ_SWAP.
	FlagUrgent
	// FlagJoined marks an async request into which a sync bio was merged.
	FlagJoined
)

// Event is one step of a scheduler, or one part of a snapshot of its state. It
// has the layout of the module's struct ac_event.
type Event struct {
	Seq      uint64
	Now      Time
	Sector   uint64
	Value    uint64
	ID       ID
	Other    uint32
	Sectors  uint32
	Kind     Kind
	Flags    Flags
	Priority Priority
	Class    Class
	Group    uint8
	_        [7]byte
}
