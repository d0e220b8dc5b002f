package model

import "strings"

// Rule names the rule that made a decision.
type Rule string

// The rules of both policies, and those of paper.
const (
	RuleIdle        Rule = "idle"
	RuleHead        Rule = "head"
	RuleDeadline    Rule = "deadline"
	RuleReadTurn    Rule = "read-turn"
	RuleWriteProc   Rule = "write-proc"
	RuleWriteLowest Rule = "write-lowest"
)

// The rules of adaptive.
const (
	RuleRealtime  Rule = "realtime"
	RuleLight     Rule = "light"
	RuleBulk      Rule = "bulk"
	RuleIdleClass Rule = "idle-class"
	RuleHoldPace  Rule = "hold-pace"
	RuleHoldYield Rule = "hold-yield"
	RuleShare     Rule = "share"
	RuleHoldShare Rule = "hold-share"
	// RulePass is for a request that took the fast path.
	RulePass Rule = "pass"
	// RuleLeastLoaded is for a request that passed older ones of its lane.
	RuleLeastLoaded Rule = "least-loaded"
	// RuleSequential occurs only under revision 1 of the rules.
	RuleSequential Rule = "sequential"
)

var ruleReasons = map[Rule]string{
	RuleIdle:        "nothing is queued",
	RuleHead:        "it was inserted at the head",
	RuleDeadline:    "its deadline has passed",
	RuleReadTurn:    "its group is the lowest that holds the class, is PEND for reads and is not PROC for writes",
	RuleWriteProc:   "writes stay on the PROC group",
	RuleWriteLowest: "no PROC group holds the class, and its group is the lowest that does",
	RuleLeastLoaded: "its group has the least work of those for which its lane holds requests",
	RuleRealtime:    "it is the oldest of the real-time class",
	RuleLight:       "it is the oldest light read or write, and those are never held",
	RuleBulk:        "it is bulk work, its flow has the turn, and the pace allows it",
	RuleIdleClass:   "it is the oldest bulk request of the idle class, and the pace allows it",
	RuleSequential:  "it is the oldest of its class and continues the last write",
	RuleHoldPace:    "bulk work is paced, and the next request is not due or its group is still busy",
	RuleShare:       "it is bulk work, and its owner is the furthest behind its share",
	RuleHoldShare:   "its owner is ahead of its share, and others keep the drive busy",
	RulePass:        "the latest requests were all like it, and none had to wait",
	RuleHoldYield:   "a higher priority is using the device",
}

// Decision is the answer to one call of Dispatch.
type Decision struct {
	// ID is the request to issue, or NoRequest.
	ID ID
	// Wake is set when requests wait but are held back: ask again by then,
	// and after any insertion or completion.
	Wake Time
	Rule Rule

	// The place that the request had.
	Group    int
	Class    Class
	Deadline Time

	// Starved says that a write went ahead of waiting reads because
	// writes_starved was reached.
	Starved bool
	// AvoidedProc says that a read was passed over because its group is PROC.
	AvoidedProc bool
	// EndReset says that every END became PEND afterwards.
	EndReset bool
}

// Reason says in words why the decision was made.
func (d Decision) Reason() string {
	reason, ok := ruleReasons[d.Rule]
	if !ok {
		reason = string(d.Rule)
	}
	parts := []string{reason}
	if d.Starved {
		parts = append(parts, "writes went first because writes_starved was reached")
	}
	if d.AvoidedProc {
		parts = append(parts, "a read in the PROC group was passed over")
	}
	if d.EndReset {
		parts = append(parts, "no read group was left PEND, so every END became PEND")
	}
	return strings.Join(parts, "; ")
}

// Coverage counts how often each rule was reached. The zero value is ready.
type Coverage struct {
	Rules       map[Rule]uint64 `json:"rules"`
	Starved     uint64          `json:"starved"`
	AvoidedProc uint64          `json:"avoided_proc"`
	EndReset    uint64          `json:"end_reset"`
}

// Add counts one decision.
func (c *Coverage) Add(d Decision) {
	if c.Rules == nil {
		c.Rules = make(map[Rule]uint64)
	}
	c.Rules[d.Rule]++
	if d.Starved {
		c.Starved++
	}
	if d.AvoidedProc {
		c.AvoidedProc++
	}
	if d.EndReset {
		c.EndReset++
	}
}
