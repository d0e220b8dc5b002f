package model

import "fmt"

var kindNames = [...]string{
	KindInsert: "insert", KindDispatch: "dispatch", KindGrow: "grow", KindMerge: "merge",
	KindComplete: "complete", KindRequeue: "requeue", KindSet: "set",
	KindSnapshotBegin: "snapshot-begin", KindQueued: "queued", KindInFlight: "in-flight",
	KindState: "state", KindSnapshotEnd: "snapshot-end", KindExit: "exit",
	KindRelease: "release", KindFlush: "flush", KindPass: "pass", KindDrain: "drain", KindWeigh: "weigh",
}

func (k Kind) String() string {
	if k == 0 || int(k) >= len(kindNames) {
		return fmt.Sprintf("unknown(%d)", uint8(k))
	}
	return kindNames[k]
}

func (p Priority) String() string {
	if p >= Priorities {
		return fmt.Sprintf("priority %d", uint8(p))
	}
	return [Priorities]string{"best-effort", "realtime", "idle"}[p]
}

func unlessZero(format string, value uint32) string {
	if value == 0 {
		return ""
	}
	return fmt.Sprintf(format, value)
}

// String describes the event in one line, without Seq and Now.
func (e Event) String() string {
	extent := fmt.Sprintf("%d+%d", e.Sector, e.Sectors)
	request := func(class Class) string {
		return fmt.Sprintf("%s %d %s %s flags %#02x %s", e.Kind, e.ID, class, extent, uint8(e.Flags), e.Priority)
	}
	switch e.Kind {
	case KindInsert, KindPass:
		return request(e.Flags.Class()) + unlessZero(" flow %#x", e.Other) + unlessZero(" owner %#x", uint32(e.Value)) + unlessZero(" run %d", uint32(e.Group))
	case KindDrain:
		return fmt.Sprintf("drain %d sectors flags %#02x", e.Sectors, uint8(e.Flags))
	case KindWeigh:
		return fmt.Sprintf("weigh owner %d with %d", e.Group, e.Value)
	case KindQueued:
		return fmt.Sprintf("%s group %d deadline %d", request(e.Class), e.Group, e.Value) + unlessZero(" charge %d", e.Other)
	case KindInFlight:
		return fmt.Sprintf("%s group %d since %d charge %d", request(e.Class), e.Group, e.Value, e.Other)
	case KindDispatch:
		if e.ID != NoRequest {
			return fmt.Sprintf("dispatch %d", e.ID)
		}
		if e.Value != 0 {
			return fmt.Sprintf("dispatch none until %d", e.Value)
		}
		return "dispatch none"
	case KindGrow:
		return fmt.Sprintf("grow %d to %s", e.ID, extent) + unlessZero(" flags %#02x", uint32(e.Flags))
	case KindMerge:
		return fmt.Sprintf("merge %d into %d, now %s", e.Other, e.ID, extent) + unlessZero(" flags %#02x", uint32(e.Flags))
	case KindComplete, KindRequeue:
		return fmt.Sprintf("%s %d", e.Kind, e.ID) + unlessZero(" failed %d", e.Other)
	case KindFlush:
		return fmt.Sprintf("flush took %d", e.Value)
	case KindSnapshotBegin:
		return e.Kind.String() + unlessZero(" revision %d", uint32(e.Value))
	case KindSet:
		return fmt.Sprintf("set %s %d", Setting(e.Other), e.Value)
	case KindState:
		return fmt.Sprintf("state %d[%d] = %d", e.Other, e.Group, e.Value)
	default:
		return e.Kind.String()
	}
}
