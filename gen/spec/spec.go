// Package spec parses, defaults and validates the scheduler's settings.
package spec

import "time"

// Version is the spec format that this release writes.
const Version = 1

// Policy names the rules that choose the next request.
type Policy string

// The policies.
const (
	Paper    Policy = "paper"
	Adaptive Policy = "adaptive"
)

// Mapping names the way in which addresses fall on channels.
type Mapping string

// The mappings.
const (
	Linear  Mapping = "linear"  // equal contiguous ranges
	Striped Mapping = "striped" // (offset / stripe) mod channels
	None    Mapping = "none"    // addresses say nothing: one group
)

// The ranges of the values. The module enforces the same ones in sysfs.
const (
	SectorSize       = 512
	MaxChannels      = 64
	MaxStripe        = 1 << 30
	MaxBatch         = 65535
	MaxWritesStarved = 65535
	MaxReadBias      = 100
	MinDeadline      = time.Microsecond
	MaxDeadline      = time.Hour
)

// Deadlines is how long a request of each class may wait, in whole microseconds.
type Deadlines struct {
	SyncRead   time.Duration `json:"sync_read_ns"`
	AsyncRead  time.Duration `json:"async_read_ns"`
	SyncWrite  time.Duration `json:"sync_write_ns"`
	AsyncWrite time.Duration `json:"async_write_ns"`
}

// Spec is a complete set of settings, with every default filled in.
type Spec struct {
	Policy   Policy  `json:"policy"`
	Channels int     `json:"channels"`
	Mapping  Mapping `json:"mapping"`
	// Stripe is in bytes, a multiple of SectorSize.
	Stripe        int64 `json:"stripe_bytes"`
	Batch         int   `json:"batch"`
	WritesStarved int   `json:"writes_starved"`
	// ReadBias trades the bandwidth of bulk work for the latency of light requests under Adaptive.
	ReadBias  int       `json:"read_bias"`
	Deadlines Deadlines `json:"deadlines"`
}

// Default returns the spec of a file that gives only its version.
func Default() Spec {
	return DefaultFor(Adaptive)
}

// DefaultFor returns the spec of a file that gives only its version and policy.
func DefaultFor(policy Policy) Spec {
	mapping := None
	if policy == Paper {
		mapping = Linear
	}
	return Spec{
		Policy:        policy,
		Channels:      8,
		Mapping:       mapping,
		Stripe:        16 << 10,
		Batch:         8,
		WritesStarved: 2,
		ReadBias:      50,
		Deadlines: Deadlines{
			SyncRead:   500 * time.Millisecond,
			AsyncRead:  4 * time.Second,
			SyncWrite:  2 * time.Second,
			AsyncWrite: 16 * time.Second,
		},
	}
}
