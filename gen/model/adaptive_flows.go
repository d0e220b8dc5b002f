package model

// kmod/elevator gives the reason for each of these numbers.
const (
	flowSlots = 64
	flowWays  = 4

	smallSectors = 64
	shallowDepth = 4
	lightShare   = 16
	allowance    = 1024 * lightShare
)

// flow is what is known of one task.
type flow struct {
	name uint32
	// deep is the number of requests for which it still counts as deep.
	deep uint32
	// paidAt is the disk's traffic at which the flow's debt is paid off.
	paidAt      uint64
	outstanding int
	// lanes hold its bulk reads and its bulk writes.
	lanes [2]fifo // byClass
}

// flowTable tells light flows from heavy ones.
type flowTable struct {
	traffic uint64 // sectors that have arrived
	slots   [flowSlots]flow
}

func (t *flowTable) debt(f *flow) uint64 { return max(f.paidAt, t.traffic) - t.traffic }
func (t *flowTable) heavy(f *flow) bool  { return t.debt(f) > allowance }

func homeSlot(name uint32) int { return int(name*0x9e3779b9>>28) * flowWays }

func (t *flowTable) find(name uint32) (slot int, found bool) {
	for slot = homeSlot(name); slot < homeSlot(name)+flowWays; slot++ {
		if t.slots[slot].name == name {
			return slot, true
		}
	}
	return 0, false
}

func (t *flowTable) isHeavy(name uint32) bool {
	slot, found := t.find(name)
	return found && t.heavy(&t.slots[slot])
}

// slotOf finds a flow, or else gives it the slot that has the least to remember.
// If that one is in use, the two flows count as one.
func (t *flowTable) slotOf(name uint32) int {
	if slot, found := t.find(name); found {
		return slot
	}
	best := homeSlot(name)
	for slot := best + 1; slot < homeSlot(name)+flowWays; slot++ {
		f, least := &t.slots[slot], &t.slots[best]
		if f.outstanding < least.outstanding || f.outstanding == least.outstanding && f.paidAt < least.paidAt {
			best = slot
		}
	}
	if f := &t.slots[best]; f.outstanding == 0 {
		f.name, f.paidAt, f.deep = name, 0, 0
	}
	return best
}

// arrive counts a flow's new sectors. Unless they are free, they add to its debt.
func (t *flowTable) arrive(f *flow, sectors uint64, free bool) {
	t.traffic += sectors
	if !free {
		f.paidAt = t.traffic + min(t.debt(f)+lightShare*sectors, 2*allowance)
	}
}
