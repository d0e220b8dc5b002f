package spec

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"ac-iosched/internal/quantity"
)

// deadlinesKey is the only key that holds other keys.
const deadlinesKey = "deadlines"

// A key is one setting: its names, its range and its place in a Spec.
type key struct {
	name    string // in a file, with a dot for nesting
	tunable string // in sysfs
	help    string
	allowed string
	// set stores text as a file gives it, and tells whether that is allowed.
	set func(s *Spec, text string) bool
	// text and sysfs give the value as a file and as sysfs hold it.
	text, sysfs func(s *Spec) string
	// sysfsUnit is the unit that sysfs leaves out.
	sysfsUnit string
}

// keys is in the order of a written spec and of writes to sysfs.
var keys = []key{
	wordKey("policy", "adaptive: watches the device, and holds writes back to keep reads fast.\n"+
		"paper: the published rules, exactly.",
		func(s *Spec) *Policy { return &s.Policy }, Adaptive, Paper),
	countKey("channels", "The units of the SSD that work in parallel. `actool probe` can find them.",
		func(s *Spec) *int { return &s.Channels }, 1, MaxChannels),
	wordKey("mapping", "How addresses fall on channels.\n"+
		"linear: equal contiguous ranges; the default under paper.\n"+
		"striped: (offset / stripe) mod channels.\n"+
		"none: addresses say nothing, one group; the default under adaptive.",
		func(s *Spec) *Mapping { return &s.Mapping }, Linear, Striped, None),
	stripeKey(),
	countKey("batch", "Dispatches between deadline checks.",
		func(s *Spec) *int { return &s.Batch }, 1, MaxBatch),
	countKey("writes_starved", "Reads in a row before writes go first.",
		func(s *Spec) *int { return &s.WritesStarved }, 0, MaxWritesStarved),
	countKey("read_bias", "Under adaptive: higher gives up more bulk bandwidth for a shorter tail; 0 turns shielding off.",
		func(s *Spec) *int { return &s.ReadBias }, 0, MaxReadBias),
	deadlineKey("sync_read", func(s *Spec) *time.Duration { return &s.Deadlines.SyncRead }),
	deadlineKey("async_read", func(s *Spec) *time.Duration { return &s.Deadlines.AsyncRead }),
	deadlineKey("sync_write", func(s *Spec) *time.Duration { return &s.Deadlines.SyncWrite }),
	deadlineKey("async_write", func(s *Spec) *time.Duration { return &s.Deadlines.AsyncWrite }),
}

func wordKey[T ~string](name, help string, field func(*Spec) *T, words ...T) key {
	names := make([]string, len(words))
	for i, word := range words {
		names[i] = string(word)
	}
	text := func(s *Spec) string { return string(*field(s)) }
	return key{
		name: name, tunable: name, help: help, allowed: oneOf(names), text: text, sysfs: text,
		set: func(s *Spec, text string) bool {
			*field(s) = T(quantity.Word(text))
			return slices.Contains(words, *field(s))
		},
	}
}

func countKey(name, help string, field func(*Spec) *int, lowest, highest int64) key {
	text := func(s *Spec) string { return strconv.Itoa(*field(s)) }
	return key{
		name: name, tunable: name, help: help, text: text, sysfs: text,
		allowed: fmt.Sprintf("a whole number from %d to %d", lowest, highest),
		set: func(s *Spec, text string) bool {
			count, err := quantity.Count(text)
			*field(s) = int(count)
			return err == nil && count >= lowest && count <= highest
		},
	}
}

func stripeKey() key {
	return key{
		name: "stripe", tunable: "stripe_bytes",
		help:    "Under the striped mapping: the bytes on one channel before the next begins.",
		allowed: fmt.Sprintf("a multiple of %d bytes up to %s, such as 16KiB", SectorSize, FormatSize(MaxStripe)),
		text:    func(s *Spec) string { return FormatSize(s.Stripe) },
		sysfs:   func(s *Spec) string { return strconv.FormatInt(s.Stripe, 10) },
		set: func(s *Spec, text string) bool {
			size, err := ParseSize(text)
			s.Stripe = size
			return err == nil && size > 0 && size <= MaxStripe && size%SectorSize == 0
		},
	}
}

func deadlineKey(class string, field func(*Spec) *time.Duration) key {
	return key{
		name: deadlinesKey + "." + class, tunable: class + "_deadline_us", sysfsUnit: "us",
		allowed: fmt.Sprintf("a time from %s to %s in whole microseconds, with its unit, such as 500ms",
			formatDuration(int64(MinDeadline)), formatDuration(int64(MaxDeadline))),
		text:  func(s *Spec) string { return formatDuration(int64(*field(s))) },
		sysfs: func(s *Spec) string { return strconv.FormatInt(field(s).Microseconds(), 10) },
		set: func(s *Spec, text string) bool {
			deadline, err := ParseDuration(text)
			*field(s) = deadline
			return err == nil && deadline >= MinDeadline && deadline <= MaxDeadline && deadline%time.Microsecond == 0
		},
	}
}

func (k *key) refuse(text string) error {
	if err := quantity.Misspelt(text); err != nil {
		return fmt.Errorf("%s: %.40q is not allowed: %w, and use %s", k.name, text, err, k.allowed)
	}
	return fmt.Errorf("%s: %.40q is not allowed: use %s", k.name, text, k.allowed)
}

func oneOf(words []string) string {
	last := len(words) - 1
	return strings.Join(words[:last], ", ") + " or " + words[last]
}

// Validate reports every value that is out of its range.
func (s Spec) Validate() error {
	var problems []error
	for _, k := range keys {
		parsed := s
		if text := k.text(&s); !k.set(&parsed, text) || parsed != s {
			problems = append(problems, k.refuse(text))
		}
	}
	return errors.Join(problems...)
}

// Warnings names the values that differ from their defaults to no effect.
func (s Spec) Warnings() []string {
	var warnings []string
	standard := DefaultFor(s.Policy)
	if s.Stripe != standard.Stripe && s.Mapping != Striped {
		warnings = append(warnings, fmt.Sprintf("stripe has no effect with mapping %s: set mapping to striped", s.Mapping))
	}
	if s.Channels != standard.Channels && s.Channels > 1 && s.Mapping == None && s.Policy == Paper {
		warnings = append(warnings, "channels has no effect with mapping none: set mapping to linear or striped")
	}
	if s.ReadBias != standard.ReadBias && s.Policy == Paper {
		warnings = append(warnings, "read_bias has no effect with policy paper")
	}
	return warnings
}

// Tunable is a file in /sys/block/DEV/queue/iosched and its contents.
type Tunable struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// Tunables returns the spec as sysfs holds it.
func (s Spec) Tunables() []Tunable {
	tunables := make([]Tunable, len(keys))
	for i, k := range keys {
		tunables[i] = Tunable{Name: k.tunable, Value: k.sysfs(&s)}
	}
	return tunables
}

// FromTunables assembles a spec from the sysfs files that read returns.
func FromTunables(read func(name string) (string, error)) (Spec, error) {
	var s Spec
	for _, k := range keys {
		text, err := read(k.tunable)
		if err != nil {
			return Spec{}, err
		}
		if text = strings.TrimSpace(text); !k.set(&s, text+k.sysfsUnit) {
			return Spec{}, fmt.Errorf("tunable %s holds %.40q, which this actool does not know", k.tunable, text)
		}
	}
	return s, nil
}
