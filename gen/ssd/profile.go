package ssd

import (
	"errors"
	"fmt"
	"math"
	"time"

	"ac-iosched/gen/spec"
)

// Mapping names the way in which a drive assigns addresses to dies.
type Mapping string

// The mappings.
const (
	// Linear gives each channel one contiguous range, striped over its dies.
	Linear Mapping = "linear"
	// Striped puts an address on die (offset / stripe) mod dies.
	Striped Mapping = "striped"
	// WriteOrder puts each page on the next die, whatever its address.
	WriteOrder Mapping = "write-order"
)

// Fill names what was written to a drive before it is first used.
type Fill string

// The fills. Sequential and Random differ only under WriteOrder.
const (
	Empty      Fill = "empty"      // nothing: reads of unwritten blocks never reach the flash
	Sequential Fill = "sequential" // every block, in order
	Random     Fill = "random"     // every block, in random order
)

// MaxDies is the most dies that a drive can have.
const MaxDies = 255

// Profile describes a drive. Times and rates are the real drive's, before
// TimeScale. The zero value of a time, a rate or a mechanism turns it off.
type Profile struct {
	// Name is the built-in profile's name, or the file's without its extension.
	Name        string `yaml:"-" json:"name"`
	Description string `yaml:"description" json:"description"`

	CapacityMiB int64 `yaml:"capacity_mib" json:"capacity_mib"`
	// QueueDepth is per hardware queue. Device models one queue.
	QueueDepth     int `yaml:"queue_depth" json:"queue_depth"`
	HardwareQueues int `yaml:"hardware_queues" json:"hardware_queues"`

	Channels       int     `yaml:"channels" json:"channels"`
	DiesPerChannel int     `yaml:"dies_per_channel" json:"dies_per_channel"`
	PageKiB        int     `yaml:"page_kib" json:"page_kib"`
	Mapping        Mapping `yaml:"mapping" json:"mapping"`
	StripeKiB      int     `yaml:"stripe_kib" json:"stripe_kib"`
	Fill           Fill    `yaml:"fill" json:"fill"`

	PageRead      time.Duration `yaml:"page_read" json:"page_read_ns"`
	PageProgram   time.Duration `yaml:"page_program" json:"page_program_ns"`
	BlockErase    time.Duration `yaml:"block_erase" json:"block_erase_ns"`
	ChannelMBPerS int           `yaml:"channel_mb_per_s" json:"channel_mb_per_s"`
	LinkMBPerS    int           `yaml:"link_mb_per_s" json:"link_mb_per_s"`
	// ReadCommand and WriteCommand occupy the host link, on top of the data.
	ReadCommand  time.Duration `yaml:"read_command" json:"read_command_ns"`
	WriteCommand time.Duration `yaml:"write_command" json:"write_command_ns"`
	// ControllerLatency delays every request and occupies nothing.
	ControllerLatency time.Duration `yaml:"controller_latency" json:"controller_latency_ns"`
	// WriteLinkMBPerS gives writes a link of their own, which reads do not wait for.
	WriteLinkMBPerS int `yaml:"write_link_mb_per_s" json:"write_link_mb_per_s,omitempty"`
	// ControllerSlots is how many requests the drive works on. The rest wait in order.
	ControllerSlots int `yaml:"controller_slots" json:"controller_slots,omitempty"`
	// CapIOPS and CapMBPerS limit all requests together, which wait in order.
	CapIOPS   int `yaml:"cap_iops" json:"cap_iops,omitempty"`
	CapMBPerS int `yaml:"cap_mb_per_s" json:"cap_mb_per_s,omitempty"`
	// CapBurst is how much unused time under the caps can be saved up.
	CapBurst time.Duration `yaml:"cap_burst" json:"cap_burst_ns,omitempty"`
	// DiscardCommand and DiscardPerGiB occupy both links. Without the first,
	// the drive takes no discards.
	DiscardCommand time.Duration `yaml:"discard_command" json:"discard_command_ns,omitempty"`
	DiscardPerGiB  time.Duration `yaml:"discard_per_gib" json:"discard_per_gib_ns,omitempty"`

	// WriteBufferKiB is 0, or at least one page more than one for each die.
	WriteBufferKiB int `yaml:"write_buffer_kib" json:"write_buffer_kib"`
	// VolatileCache makes a flush and a FUA write wait until the buffer is
	// programmed. Without it the drive has power-loss protection.
	VolatileCache bool `yaml:"volatile_cache" json:"volatile_cache,omitempty"`
	// ReadsFirst lets a read pass the programs and collection waiting at its die.
	ReadsFirst bool `yaml:"reads_first" json:"reads_first"`
	// ProgramSuspend and EraseSuspend are how long a die takes to set that work
	// aside for a read. They need ReadsFirst.
	ProgramSuspend time.Duration `yaml:"program_suspend" json:"program_suspend_ns,omitempty"`
	EraseSuspend   time.Duration `yaml:"erase_suspend" json:"erase_suspend_ns,omitempty"`

	// SLCCacheMiB is how much can be programmed at SLCProgram a page, with no
	// write amplification. Once nothing has been programmed for SLCIdle, the
	// cache empties at SLCRecoveryMBPerS.
	SLCCacheMiB       int           `yaml:"slc_cache_mib" json:"slc_cache_mib,omitempty"`
	SLCProgram        time.Duration `yaml:"slc_program" json:"slc_program_ns,omitempty"`
	SLCIdle           time.Duration `yaml:"slc_idle" json:"slc_idle_ns,omitempty"`
	SLCRecoveryMBPerS int           `yaml:"slc_recovery_mb_per_s" json:"slc_recovery_mb_per_s,omitempty"`

	// WriteAmplification is the pages programmed for each page of the host's.
	WriteAmplification float64 `yaml:"write_amplification" json:"write_amplification"`
	// RandomWriteCopyKiB is what collection copies, besides, for each write that
	// does not start where a recent one ended.
	RandomWriteCopyKiB int `yaml:"random_write_copy_kib" json:"random_write_copy_kib,omitempty"`
	// CollectBurstMiB puts collection off until that much is owed. Each program
	// then pays for itself and for CollectBurstPages more, until nothing is.
	CollectBurstMiB   int `yaml:"collect_burst_mib" json:"collect_burst_mib,omitempty"`
	CollectBurstPages int `yaml:"collect_burst_pages" json:"collect_burst_pages,omitempty"`
	// BlockPages is the number of programs after which a die erases a block.
	BlockPages int `yaml:"block_pages" json:"block_pages"`
	// NoisePercent varies each flash operation's time, uniformly, up and down.
	NoisePercent int `yaml:"noise_percent" json:"noise_percent"`

	// TimeScale slows the whole drive, so that an emulated CPU can saturate it.
	TimeScale int `yaml:"time_scale" json:"time_scale"`
}

// Dies returns the number of dies.
func (p Profile) Dies() int { return p.Channels * p.DiesPerChannel }

// Discards reports whether the drive takes discards.
func (p Profile) Discards() bool { return p.DiscardCommand > 0 }

// Sectors returns the capacity in 512-byte sectors.
func (p Profile) Sectors() uint64 { return uint64(p.CapacityMiB) * sectorsPerMiB }

// Spec returns the policy's default spec with the drive's true geometry.
// Deadlines are not scaled.
func (p Profile) Spec(policy spec.Policy) spec.Spec {
	s := spec.DefaultFor(policy)
	switch {
	case p.Mapping == Linear:
		s.Mapping, s.Channels = spec.Linear, p.Channels
	case p.Mapping == Striped:
		s.Mapping, s.Channels, s.Stripe = spec.Striped, p.Dies(), int64(p.StripeKiB)<<10
		if s.Channels > spec.MaxChannels {
			s.Channels = p.Channels
		}
	case policy == spec.Paper:
		// The paper assumes its ranges whatever the drive does.
		s.Channels = p.Channels
	}
	return s
}

// Validate reports every value that is out of range.
func (p Profile) Validate() error {
	errs := []error{
		inRange("capacity_mib", p.CapacityMiB, 1, 1<<30),
		inRange("queue_depth", p.QueueDepth, 1, 4096),
		inRange("hardware_queues", p.HardwareQueues, 1, 64),
		inRange("channels", p.Channels, 1, spec.MaxChannels),
		inRange("dies_per_channel", p.DiesPerChannel, 1, MaxDies/max(p.Channels, 1)),
		wholeUnits("page_kib", p.PageKiB, 1<<10),
		wholeUnits("stripe_kib", p.StripeKiB, spec.MaxStripe>>10),
		inRange("page_read", p.PageRead, 0, time.Second),
		inRange("page_program", p.PageProgram, 0, time.Second),
		inRange("block_erase", p.BlockErase, 0, time.Second),
		inRange("channel_mb_per_s", p.ChannelMBPerS, 0, 1e6),
		inRange("link_mb_per_s", p.LinkMBPerS, 0, 1e6),
		inRange("read_command", p.ReadCommand, 0, time.Second),
		inRange("write_command", p.WriteCommand, 0, time.Second),
		inRange("controller_latency", p.ControllerLatency, 0, time.Second),
		inRange("write_link_mb_per_s", p.WriteLinkMBPerS, 0, 1e6),
		inRange("controller_slots", p.ControllerSlots, 0, 4096),
		inRange("cap_iops", p.CapIOPS, 0, 1e8),
		inRange("cap_mb_per_s", p.CapMBPerS, 0, 1e6),
		inRange("cap_burst", p.CapBurst, 0, time.Second),
		inRange("discard_command", p.DiscardCommand, 0, time.Second),
		inRange("discard_per_gib", p.DiscardPerGiB, 0, time.Second),
		inRange("program_suspend", p.ProgramSuspend, 0, time.Second),
		inRange("erase_suspend", p.EraseSuspend, 0, time.Second),
		inRange("slc_cache_mib", p.SLCCacheMiB, 0, 1<<20),
		inRange("slc_program", p.SLCProgram, 0, time.Second),
		inRange("slc_idle", p.SLCIdle, 0, time.Minute),
		inRange("slc_recovery_mb_per_s", p.SLCRecoveryMBPerS, 0, 1e6),
		inRange("random_write_copy_kib", p.RandomWriteCopyKiB, 0, 1<<14),
		inRange("collect_burst_mib", p.CollectBurstMiB, 0, 1<<20),
		inRange("collect_burst_pages", p.CollectBurstPages, min(max(p.CollectBurstMiB, 0), 1), 1000),
		inRange("block_pages", p.BlockPages, 0, 1<<16),
		inRange("noise_percent", p.NoisePercent, 0, 100),
		inRange("time_scale", p.TimeScale, 1, 1000),
	}
	if p.Mapping != Linear && p.Mapping != Striped && p.Mapping != WriteOrder {
		errs = append(errs, fmt.Errorf("mapping is %q: use linear, striped or write-order", p.Mapping))
	}
	if p.Fill != Empty && p.Fill != Sequential && p.Fill != Random {
		errs = append(errs, fmt.Errorf("fill is %q: use empty, sequential or random", p.Fill))
	}
	if p.WriteBufferKiB != 0 {
		// Any smaller, and half-filled pages could take all of it for ever.
		errs = append(errs, inRange("write_buffer_kib", p.WriteBufferKiB, (p.Dies()+1)*p.PageKiB, 1<<20))
	}
	if p.WriteAmplification != 0 {
		errs = append(errs, inRange("write_amplification", p.WriteAmplification, 1, 100))
	}
	if (p.ProgramSuspend > 0 || p.EraseSuspend > 0) && !p.ReadsFirst {
		errs = append(errs, errors.New("program_suspend and erase_suspend let reads go first: set reads_first to true"))
	}
	return errors.Join(errs...)
}

func inRange[T ~int | ~int64 | ~float64](key string, value, low, high T) error {
	if value >= low && value <= high {
		return nil
	}
	return fmt.Errorf("%s is %v: use %v to %v", key, value, low, high)
}

func wholeUnits(key string, kib, high int) error {
	if kib%4 != 0 {
		return fmt.Errorf("%s is %d: use a multiple of 4", key, kib)
	}
	return inRange(key, kib, 4, high)
}

// CopyPercent returns the pages that garbage collection moves for every
// hundred that the host writes.
func (p Profile) CopyPercent() int {
	return max(0, int(math.Round((p.WriteAmplification-1)*100)))
}
