package model

import (
	"errors"
	"fmt"
	"math/bits"

	"ac-iosched/gen/spec"
)

// groupSet has a bit for each group.
type groupSet uint64

func only(group int) groupSet         { return 1 << group }
func (s groupSet) has(group int) bool { return s&only(group) != 0 }
func (s groupSet) lowest() int        { return bits.TrailingZeros64(uint64(s)) }

var (
	readsFirst  = [Classes]Class{SyncRead, AsyncRead, SyncWrite, AsyncWrite}
	writesFirst = [Classes]Class{SyncWrite, AsyncWrite, SyncRead, AsyncRead}
)

// The variables of paper in a snapshot.
const (
	varSinceCheck = iota
	varReadsInARow
	varReadFlag
	varWriteFlag
)

// paper is the policy of the paper. A group's flags are not stored: one that
// holds requests is PEND unless it is in ended or proc.
type paper struct {
	sched *Scheduler

	byGroup    [Classes][spec.MaxChannels]fifo
	byDeadline [Classes]fifo
	holding    [Classes]groupSet
	ended      groupSet
	proc       groupSet // one group at most

	sinceCheck  uint64
	readsInARow uint64
}

func (p *paper) reading() groupSet { return p.holding[SyncRead] | p.holding[AsyncRead] }
func (p *paper) writing() groupSet { return p.holding[SyncWrite] | p.holding[AsyncWrite] }

func (p *paper) enqueue(r *request) {
	p.byGroup[r.class][r.group].push(byGroup, r)
	p.byDeadline[r.class].push(byClass, r)
	p.holding[r.class] |= only(r.group)
	if r.class.IsWrite() {
		p.proc &^= only(r.group)
	} else {
		p.ended &^= only(r.group)
	}
}

func (p *paper) remove(r *request) {
	p.unlink(r)
	p.settle()
}

func (p *paper) unlink(r *request) {
	group := &p.byGroup[r.class][r.group]
	group.remove(byGroup, r)
	p.byDeadline[r.class].remove(byClass, r)
	if group.len == 0 {
		p.holding[r.class] &^= only(r.group)
	}
}

// settle makes emptied groups ZERO and, if no read group is PEND, every END
// PEND. It reports whether it did the latter.
func (p *paper) settle() bool {
	p.proc &= p.writing()
	p.ended &= p.reading()
	if p.ended == 0 || p.ended != p.reading() {
		return false
	}
	p.ended = 0
	return true
}

func (p *paper) dispatch(now Time, d *Decision) *request {
	order := &readsFirst
	if p.readsInARow >= uint64(p.sched.spec.WritesStarved) {
		order = &writesFirst
	}
	var r *request
	if p.sinceCheck >= uint64(p.sched.spec.Batch) {
		p.sinceCheck = 0
		r = p.expired(order, now)
		d.Rule = RuleDeadline
	}
	if r == nil {
		r = p.offered(order, d)
		d.Starved = order == &writesFirst && r.class.IsWrite() && p.reading() != 0
	}

	p.sinceCheck++
	p.unlink(r)
	if r.class.IsWrite() {
		p.readsInARow = 0
		p.proc = only(r.group)
	} else {
		p.readsInARow++
		p.ended |= only(r.group)
	}
	d.EndReset = p.settle()
	return r
}

func (p *paper) expired(order *[Classes]Class, now Time) *request {
	for _, class := range order {
		if r := p.byDeadline[class].head; r != nil && r.deadline <= now {
			return r
		}
	}
	return nil
}

// offered returns the head of the first class that offers a group. One always
// does: if reads wait some group is PEND, and if that is PROC it holds a write.
func (p *paper) offered(order *[Classes]Class, d *Decision) *request {
	for _, class := range order {
		groups := p.holding[class]
		switch {
		case !class.IsWrite():
			groups &^= p.ended
			d.AvoidedProc = d.AvoidedProc || p.proc.has(groups.lowest())
			groups &^= p.proc
			d.Rule = RuleReadTurn
		case groups&p.proc != 0:
			groups = p.proc
			d.Rule = RuleWriteProc
		default:
			d.Rule = RuleWriteLowest
		}
		if groups != 0 {
			return p.byGroup[class][groups.lowest()].head
		}
	}
	return nil
}

func (*paper) grown(*request, uint32)  {}
func (*paper) complete(Time, *request) {}
func (*paper) forget(Time, *request)   {}
func (*paper) flushed(_, _ Time)       {}
func (*paper) release()                {}

func (p *paper) matrices() Matrices {
	groups := p.sched.geometry.Groups()
	matrix := func(sync, async Class, marked groupSet, mark GroupFlag) []Cell {
		cells := make([]Cell, groups)
		for g := range cells {
			cells[g].Count = p.byGroup[sync][g].len + p.byGroup[async][g].len
			if marked.has(g) {
				cells[g].Flag = mark
			} else if cells[g].Count > 0 {
				cells[g].Flag = Pend
			}
		}
		return cells
	}
	return Matrices{
		Read:  matrix(SyncRead, AsyncRead, p.ended, End),
		Write: matrix(SyncWrite, AsyncWrite, p.proc, Proc),
	}
}

func (p *paper) state() []variable {
	m := p.matrices()
	state := []variable{{varSinceCheck, 0, p.sinceCheck}, {varReadsInARow, 0, p.readsInARow}}
	for g, cell := range m.Read {
		state = append(state, variable{varReadFlag, uint8(g), uint64(cell.Flag)})
	}
	for g, cell := range m.Write {
		state = append(state, variable{varWriteFlag, uint8(g), uint64(cell.Flag)})
	}
	return state
}

func (p *paper) restore(state []variable) error {
	for r := range p.sched.placed() {
		p.enqueue(r)
	}
	for _, v := range state {
		switch {
		case v.number == varSinceCheck:
			p.sinceCheck = v.value
		case v.number == varReadsInARow:
			p.readsInARow = v.value
		case v.number == varReadFlag && v.value == uint64(End):
			p.ended |= only(int(v.element))
		case v.number == varWriteFlag && v.value == uint64(Proc):
			p.proc |= only(int(v.element))
		}
	}
	if bits.OnesCount64(uint64(p.proc)) > 1 {
		return errors.New("more than one group is PROC")
	}
	p.settle()
	for i, v := range p.state() {
		if v != state[i] {
			return fmt.Errorf("a flag of group %d does not fit the queued requests", v.element)
		}
	}
	return nil
}
