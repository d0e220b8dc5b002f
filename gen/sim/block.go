package sim

import (
	"fmt"
	"slices"
	"time"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
)

// MaxSectors is the size of the largest request, as on the emulated SSD.
const MaxSectors = 1024

const (
	// Linux gives a scheduler twice the device's tags, but at most twice this.
	defaultRequests = 128
	mergeBuckets    = 1 << 9
	smallSectors    = 64
)

// tag is a block-layer request: one submission, or several that were merged.
type tag struct {
	model.Request
	members []submission
	queued  bool
	tier    int
	made    int64
	// passed marks one that took the fast path, and passedBulk one that was bulk too.
	passed, passedBulk bool
}

func (t *tag) end() uint64 { return t.Sector + uint64(t.Sectors) }

func (t *tag) isFlush() bool { return t.members[0].flush }

// blockLayer does what blk-mq does on one hardware queue: it hands out tags,
// merges, and asks the scheduler for requests while the device takes them.
type blockLayer struct {
	device   *ssd.Device
	sched    *model.Scheduler // nil for a plain FIFO
	adaptive bool
	observe  func(time.Duration, *model.Scheduler, model.Decision)

	tags    []tag
	free    []*tag
	room    [tiers]int // how many more tags each tier and those after it may take
	tickets uint64
	byEnd   [mergeBuckets]*tag
	// blk-mq learns that the device is full only once it has dispatched one
	// request too many, which then waits here.
	bounced *tag
	// flushes bypass the scheduler, and go to the device before all else.
	flushes []*tag
	// bypass is the fast path's FIFO, and passing what that knows of each flow.
	bypass  []*tag
	passing map[uint32]*passingFlow
	// wake is when to ask a scheduler that holds requests back, or Forever.
	wake int64
}

type passingFlow struct{ outstanding, run int }

func newBlockLayer(config Config, device *ssd.Device) *blockLayer {
	tags := config.Profile.QueueDepth
	b := &blockLayer{device: device, observe: config.Observe, room: [tiers]int{tags, tags, tags, tags}, wake: ssd.Forever, passing: map[uint32]*passingFlow{}}
	if config.Spec != nil {
		b.sched = model.New(*config.Spec, config.Profile.Sectors())
		tags = 2 * min(tags, defaultRequests)
		heavy := tags * 3 / 4
		b.room = [tiers]int{tags, (tags + heavy) / 2, heavy, max(1, heavy*3/4)} // as the module's limit_depth
		b.adaptive = config.Spec.Policy == spec.Adaptive
	}
	b.tags = make([]tag, tags)
	for i := range b.tags {
		b.tags[i].ID = model.ID(i)
		b.free = append(b.free, &b.tags[i])
	}
	return b
}

// The limits on tags. Each tier may take fewer than the last.
const (
	tierSyncRead = iota
	tierLight
	tierHeavy
	tierAsyncWrite
	tiers
)

func (b *blockLayer) tierOf(sub *submission) int {
	favoured := b.adaptive && !b.sched.IsHeavy(sub.flow())
	switch class := sub.Flags.Class(); {
	case class == model.SyncRead && (favoured || !b.adaptive || b.sched.Queued() == 0):
		return tierSyncRead
	case class == model.AsyncWrite && !favoured:
		return tierAsyncWrite
	case class != model.AsyncWrite && favoured:
		return tierLight
	default:
		return tierHeavy
	}
}

func (b *blockLayer) addRoom(last, tags int) {
	for tier := range last + 1 {
		b.room[tier] += tags
	}
}

func (b *blockLayer) nextTicket() uint64 {
	b.tickets++
	return b.tickets
}

// run takes in submissions, the longest waiting first, and runs the queue
// after each one.
func (b *blockLayer) run(now int64, feeds []*feed) error {
	if b.wake <= now {
		if err := b.dispatch(now); err != nil {
			return err
		}
	}
	for {
		l := b.nextLane(feeds)
		if l == nil {
			return nil
		}
		sub := l.first()
		if err := b.submit(now, sub); err != nil {
			return err
		}
		l.head++
		if sub.feed.OneThread && l.len() > 0 {
			l.first().ticket = b.nextTicket() // the thread goes to the back of the line
		}
	}
}

func (b *blockLayer) nextLane(feeds []*feed) *lane {
	var next *lane
	for _, f := range feeds {
		for i := range f.lanes {
			l := &f.lanes[i]
			if l.len() == 0 || (next != nil && next.first().ticket < l.first().ticket) {
				continue
			}
			if sub := l.first(); b.hasTagFor(sub) || b.absorber(sub) != nil {
				next = l
			}
		}
	}
	return next
}

func (b *blockLayer) hasTagFor(sub *submission) bool {
	return !slices.Contains(b.room[:b.tierOf(sub)+1], 0)
}

func (b *blockLayer) bucket(sector uint64) **tag {
	const golden = 0x9e3779b97f4a7c15 // Fibonacci hashing
	return &b.byEnd[sector*golden>>32%mergeBuckets]
}

// absorber returns a queued request that ends where the submission starts.
func (b *blockLayer) absorber(sub *submission) *tag {
	t := *b.bucket(sub.Sector)
	if t == nil || sub.flush || !t.queued || t.end() != sub.Sector || t.Flags != sub.Flags || t.Priority != sub.Priority ||
		uint64(t.Sectors)+uint64(sub.Sectors) > MaxSectors {
		return nil
	}
	return t
}

func (b *blockLayer) submit(now int64, sub *submission) error {
	if t := b.absorber(sub); t != nil {
		t.members = append(t.members, *sub)
		t.Sectors += sub.Sectors
		*b.bucket(t.end()) = t
		return b.sched.Grow(t.ID, t.Sector, t.Sectors)
	}

	t := b.free[len(b.free)-1]
	b.free = b.free[:len(b.free)-1]
	t.tier, t.made, t.Flow, t.Owner, t.passed = b.tierOf(sub), now, sub.flow(), sub.feed.Owner, false
	b.addRoom(t.tier, -1)
	t.Sector, t.Sectors, t.Flags, t.Priority = sub.Sector, sub.Sectors, sub.Flags, sub.Priority
	t.members = append(t.members[:0], *sub)
	if b.sched == nil {
		return b.issue(now, t)
	}
	if t.isFlush() {
		b.flushes = append(b.flushes, t)
		return b.dispatch(now)
	}
	if b.pass(now, t) {
		return b.dispatch(now)
	}
	t.queued = true
	*b.bucket(t.end()) = t
	if err := b.sched.Insert(model.Time(now), t.Request); err != nil {
		return err
	}
	if slot, owned := b.sched.OwnerSlot(t.ID); owned {
		if err := b.sched.Weigh(slot, uint64(sub.feed.Share)); err != nil {
			return err
		}
	}
	return b.dispatch(now)
}

// pass does what the module's fast path does.
func (b *blockLayer) pass(now int64, t *tag) bool {
	const backlog, shallowDepth = 8, 4
	if !b.sched.Leased() || len(b.bypass) >= backlog {
		return false
	}
	flow := b.passing[t.Flow]
	if flow == nil {
		flow = &passingFlow{}
		b.passing[t.Flow] = flow
	}
	if flow.run++; t.Sectors > smallSectors || flow.outstanding >= shallowDepth {
		flow.run = 0
	}
	if t.passed, t.passedBulk = b.sched.Passes(model.Time(now), t.Request, flow.run); t.passed {
		flow.outstanding++
		b.bypass = append(b.bypass, t)
		if b.observe != nil {
			b.observe(time.Duration(now), b.sched, model.Decision{ID: t.ID, Rule: model.RulePass, Class: t.Flags.Class()})
		}
	}
	return t.passed
}

func (b *blockLayer) issue(now int64, t *tag) error {
	if t.isFlush() {
		return b.device.Submit(now, ssd.Request{ID: uint64(t.ID), Flush: true})
	}
	discard := t.Flags&model.FlagNoData != 0
	return b.device.Submit(now, ssd.Request{
		ID: uint64(t.ID), Sector: t.Sector, Sectors: t.Sectors, Write: t.Flags&model.FlagWrite != 0 && !discard, Discard: discard,
	})
}

func (b *blockLayer) dispatch(now int64) error {
	b.wake = ssd.Forever
	for ; len(b.flushes) > 0; b.flushes = slices.Delete(b.flushes, 0, 1) {
		if b.device.Full() {
			return nil
		}
		if err := b.issue(now, b.flushes[0]); err != nil {
			return err
		}
	}
	for {
		if b.bounced != nil {
			if b.device.Full() {
				return nil
			}
			if err := b.issue(now, b.bounced); err != nil {
				return err
			}
			b.bounced = nil
		}
		if len(b.bypass) > 0 {
			b.bounced = b.bypass[0]
			b.bypass = slices.Delete(b.bypass, 0, 1)
			continue
		}
		if b.sched.Queued() == 0 {
			return nil
		}
		d := b.sched.Dispatch(model.Time(now))
		if b.observe != nil {
			b.observe(time.Duration(now), b.sched, d)
		}
		if d.ID == model.NoRequest {
			if b.wake = int64(d.Wake); b.wake <= now {
				return fmt.Errorf("the policy stalled: at %d ns it holds requests until %d ns", now, d.Wake)
			}
			return nil
		}
		b.bounced = &b.tags[d.ID]
		b.bounced.queued = false
	}
}

// complete frees a tag and returns its submissions, which are valid until the
// next call of run.
func (b *blockLayer) complete(now int64, id uint64) ([]submission, error) {
	t := &b.tags[id]
	b.free = append(b.free, t)
	b.addRoom(t.tier, 1)
	if b.sched == nil {
		return t.members, nil
	}
	if t.isFlush() {
		b.sched.Flushed(model.Time(now), model.Time(now-t.made))
	} else if t.passed {
		if b.passing[t.Flow].outstanding--; t.passedBulk && !b.sched.Leased() {
			b.sched.Drained(model.Time(now), t.Sectors, t.Flags)
		}
	} else if err := b.sched.Complete(model.Time(now), t.ID); err != nil {
		return nil, err
	}
	return t.members, b.dispatch(now)
}
