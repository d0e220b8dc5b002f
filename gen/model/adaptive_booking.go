package model

// tier says how a request is treated. Lower tiers go first.
type tier uint8

const (
	tierRealtime tier = iota
	tierLight
	tierBulk
	tierIdle
	tiers = 4
)

// costKind is a kind of request that has a cost of its own.
type costKind uint8

const (
	smallRead costKind = iota
	largeRead
	smallWrite
	largeWrite
	noData
	costKinds = 5
)

const (
	// A request's size counts as no less than a page.
	minSize = 8
	// Beyond 32 MiB size says nothing new, and products could overflow.
	maxSize = 1<<16 - 1
	// A discard's time grows little with its length.
	maxNoDataSize = 1024
)

// booking is what adaptive notes of a request. A snapshot carries it as the charge.
type booking uint32

const (
	booked booking = 1 << 8
	owned  booking = 1 << 9
	// demoted marks a request that would have been light, had its owner kept within its share.
	demoted booking = 1 << 16
)

func newBooking(slot int, t tier) booking { return booked | booking(t)<<6 | booking(slot) }
func bookingOf(r *request) booking        { return booking(r.charge) }

func (b booking) slot() int  { return int(b % flowSlots) }
func (b booking) tier() tier { return tier(b >> 6 % tiers) }

func (b booking) isOwned() bool            { return b&owned != 0 }
func (b booking) owner() int               { return int(b >> 10 % ownerSlots) }
func (b booking) ownedBy(slot int) booking { return b | owned | booking(slot)<<10 }

func sizeOf(r *request) uint64 {
	if r.Flags&FlagNoData != 0 {
		return uint64(min(max(r.Sectors, minSize), maxNoDataSize))
	}
	return uint64(min(max(r.Sectors, minSize), maxSize))
}

func kindOf(r *request) costKind {
	kind := smallRead
	switch {
	case r.Flags&FlagNoData != 0:
		return noData
	case r.class.IsWrite():
		kind = smallWrite
	}
	if r.Sectors > smallSectors {
		kind++
	}
	return kind
}
