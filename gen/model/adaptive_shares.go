package model

import (
	"fmt"
	"iter"
	"math/bits"
	"time"
)

// WholeShare is the share of an owner that has the drive to itself.
const WholeShare = 1 << 20

// kmod/elevator gives the reason for each of these numbers.
const (
	ownerSlots    = 64
	sharingMemory = Time(250 * time.Millisecond)
	requestCost   = 8
	writeFactor   = 2
	greedyStreak  = 16
	grace         = Time(8 * time.Millisecond)
	lead          = 2048
	maxLead       = 1 << 24
)

// owner is a cgroup's tasks of one ionice level.
type owner struct {
	name, share                uint32
	vtime, lightVtime          uint64
	greedyUntil                Time
	streak                     uint64 // requests since it last had none outstanding
	outstanding, bulk, waiting int
}

// shares divides the drive between the owners that compete for it.
type shares struct {
	lastOwner uint64
	until     Time
	competing uint64 // a set of slots
	least     uint64 // the least virtual time among them
	served    uint64 // that of the owner whose bulk request went last
	guard     guard
	flying    uint64 // the cost of the booked requests in flight
	slots     [ownerSlots]owner
}

func costOf(r *request) uint64 {
	if r.class.IsWrite() {
		return writeFactor * (sizeOf(r) + requestCost)
	}
	return sizeOf(r) + requestCost
}

func (o *owner) virtualCost(r *request) uint64 { return costOf(r) * WholeShare / uint64(o.share) }

func (s *shares) contested() bool           { return bits.OnesCount64(s.competing) > 1 }
func (s *shares) competes(slot int) bool    { return s.competing>>slot&1 != 0 }
func (s *shares) ownerOf(r *request) *owner { return &s.slots[bookingOf(r).owner()] }

func (s *shares) competitors() iter.Seq2[int, *owner] {
	return func(yield func(int, *owner) bool) {
		for rest := s.competing; rest != 0; rest &= rest - 1 {
			if slot := bits.TrailingZeros64(rest); !yield(slot, &s.slots[slot]) {
				return
			}
		}
	}
}

// notice reports whether a request is to be booked. A disk with one owner books none.
func (s *shares) notice(now Time, name uint32) bool {
	if uint64(name) != s.lastOwner {
		if name == 0 {
			return false
		}
		if s.lastOwner != 0 {
			s.until = now + sharingMemory
		}
		s.lastOwner = uint64(name)
	}
	return name != 0 && now < s.until
}

func (s *shares) slotOf(name uint32) int {
	home, idle := int(name*0x9e3779b9>>26), -1
	for i := range ownerSlots {
		slot := (home + i) % ownerSlots
		if o := &s.slots[slot]; o.name == name {
			return slot
		} else if o.outstanding == 0 && (idle < 0 || o.greedyUntil < s.slots[idle].greedyUntil) {
			idle = slot
		}
	}
	if idle < 0 {
		return home
	}
	s.slots[idle] = owner{name: name, share: WholeShare, greedyUntil: 1}
	s.competing &^= 1 << idle
	return idle
}

// book adds a request's owner to its booking. It makes a light request bulk if the owner
// competes, and the request streams or is over the owner's share.
func (s *shares) book(now Time, r *request, b booking, streams bool) booking {
	slot := s.slotOf(r.Owner)
	o, t := &s.slots[slot], b.tier()
	if o.streak++; o.outstanding == 0 {
		o.streak = 0
	}
	if t == tierBulk || t == tierLight && o.streak >= greedyStreak {
		if o.greedyUntil = now + grace; !s.competes(slot) {
			if bits.OnesCount64(s.competing) == 1 {
				s.guard.skipPause(now)
			}
			o.vtime = max(o.vtime, s.least)
			s.competing |= 1 << slot
		}
	}
	switch {
	case t != tierLight || r.Flags&awaited != 0 || !s.contested() || !s.competes(slot):
	case streams:
		b = newBooking(b.slot(), tierBulk)
	case o.lightVtime > s.least+lead && o.outstanding == o.bulk: // it comes singly
	default:
		if o.lightVtime > s.least+lead {
			b = newBooking(b.slot(), tierBulk) | demoted
		}
		o.lightVtime = min(max(o.lightVtime, s.least)+o.virtualCost(r), s.least+maxLead)
	}
	return b.ownedBy(slot)
}

// count adds a request to those that wait or fly, or with a sign of -1 takes it off.
func (s *shares) count(r *request, waiting bool, sign int) {
	if !bookingOf(r).isOwned() {
		return
	}
	o := s.ownerOf(r)
	o.outstanding += sign
	if b := bookingOf(r); b.tier() == tierBulk && b&demoted == 0 {
		o.bulk += sign
	}
	if waiting {
		o.waiting += sign
	} else {
		s.flying += uint64(sign) * costOf(r)
	}
}

func (s *shares) review(now Time) {
	least := ^uint64(0)
	for slot, o := range s.competitors() {
		if o.bulk > 0 || o.outstanding > 0 && o.streak >= greedyStreak || now < o.greedyUntil {
			least = min(least, o.vtime)
		} else {
			s.competing &^= 1 << slot
		}
	}
	if s.competing != 0 {
		s.least = least
	}
	if !s.contested() {
		return
	}
	if s.until = now + sharingMemory; s.flying == 0 {
		s.guard.skipPause(now)
	}
}

func (s *shares) vtimeOf(r *request) uint64 {
	if !bookingOf(r).isOwned() {
		return 0
	}
	return s.ownerOf(r).vtime
}

func (s *shares) holds(r *request) bool {
	return s.contested() && bookingOf(r).tier() == tierBulk && s.vtimeOf(r) > s.least+lead && s.guard.allowsHold(s.flying)
}

// greedy reports whether a light request is only part of a greedy load, and so nobody to shield.
func (s *shares) greedy(r *request, deep bool) bool {
	b, o := bookingOf(r), s.ownerOf(r)
	return b.isOwned() && s.contested() && s.competes(b.owner()) &&
		(deep || o.lightVtime > s.least+lead && o.outstanding-o.bulk >= shallowDepth)
}

func (s *shares) charge(r *request) {
	b := bookingOf(r)
	if !b.isOwned() || !s.contested() || !s.competes(b.owner()) {
		return
	}
	o := s.ownerOf(r)
	if b.tier() == tierBulk {
		s.served = o.vtime
	}
	o.vtime = min(o.vtime+o.virtualCost(r), s.least+maxLead)
}

func (s *shares) complete(now Time, r *request, pacing bool) {
	if !bookingOf(r).isOwned() {
		return
	}
	if bookingOf(r).tier() == tierBulk {
		s.ownerOf(r).greedyUntil = now + grace
	}
	if s.contested() && s.guard.served(now, costOf(r), s.flying, pacing) {
		// What an owner could not use while the drive had room, it is not owed.
		for _, o := range s.competitors() {
			o.vtime = max(o.vtime, max(s.served, 2*lead)-2*lead)
		}
	}
}

// Weigh gives the owner in a slot a share, from 1 to WholeShare.
func (s *Scheduler) Weigh(slot int, share uint64) error {
	if slot < 0 || slot >= ownerSlots || share == 0 || share > WholeShare {
		return fmt.Errorf("owner %d cannot have a share of %d", slot, share)
	}
	if a, ok := s.policy.(*adaptive); ok {
		a.shares.slots[slot].share = uint32(share)
	}
	return nil
}

// OwnerSlot returns the slot of the owner to which a request is booked, if it is.
func (s *Scheduler) OwnerSlot(id ID) (slot int, owned bool) {
	r := s.requests.find(id)
	if _, ok := s.policy.(*adaptive); !ok || r == nil {
		return 0, false
	}
	return bookingOf(r).owner(), bookingOf(r).isOwned()
}
