package bench

import (
	"path"
	"slices"
	"strings"
	"time"

	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
	"ac-iosched/kmod/disk"
)

// The schedulers' names in results.
const (
	None          = "none"
	MQDeadline    = "mq-deadline"
	Kyber         = "kyber"
	KyberReads    = "kyber-reads"
	BFQ           = "bfq"
	Paper         = "ac-paper"
	Adaptive      = "ac-adaptive"
	OneGroup      = "ac-one-group"
	WrongGeometry = "ac-wrong-geometry"
	OwnSpec       = "ac-spec"
	// Default is ac with the default spec. OneGroup is another name for it.
	Default = "ac-default"
	// KyberTuned and IOCost have the settings that did best on the drive.
	KyberTuned = "kyber-tuned"
	IOCost     = "io.cost"
)

// Peers returns the in-tree schedulers at their defaults.
func Peers() []string { return []string{None, MQDeadline, Kyber, BFQ} }

// scheduler is one of the kernel's, with settings.
type scheduler struct {
	name     string
	elevator string
	// settings replace defaults. Their times are a real drive's.
	settings []disk.Setting
	// spec returns ac's settings for a drive, whose profile is nil if unknown.
	spec func(*ssd.Profile) spec.Spec
	// cost, if set, turns on the io.cost controller.
	cost *ioCost
}

// timeTunables are the in-tree schedulers' settings that are times.
var timeTunables = map[string][]string{
	MQDeadline: {"read_expire", "write_expire", "prio_aging_expire"},
	Kyber:      {"read_lat_nsec", "write_lat_nsec"},
	BFQ:        {"fifo_expire_sync", "fifo_expire_async", "slice_idle_us", "timeout_sync"},
}

func allSchedulers() []scheduler {
	return []scheduler{
		{name: None, elevator: None},
		{name: MQDeadline, elevator: MQDeadline},
		{name: Kyber, elevator: Kyber},
		kyberWith(KyberReads, 200*time.Microsecond, time.Second),
		{name: KyberTuned, elevator: Kyber},
		{name: BFQ, elevator: BFQ},
		{name: IOCost, elevator: None},
		{name: Paper, elevator: disk.AC, spec: trueGeometry(spec.Paper)},
		{name: Adaptive, elevator: disk.AC, spec: trueGeometry(spec.Adaptive)},
		{name: Default, elevator: disk.AC, spec: defaultSpec},
		{name: OneGroup, elevator: disk.AC, spec: defaultSpec},
		{name: WrongGeometry, elevator: disk.AC, spec: wrongGeometry},
	}
}

func defaultSpec(*ssd.Profile) spec.Spec { return spec.Default() }

func trueGeometry(policy spec.Policy) func(*ssd.Profile) spec.Spec {
	return func(p *ssd.Profile) spec.Spec {
		if p == nil {
			return spec.DefaultFor(policy)
		}
		return p.Spec(policy)
	}
}

// wrongGeometry takes the other mapping. Linear is the harsher mistake: it puts
// a sequential stream that uses every die into one group.
func wrongGeometry(p *ssd.Profile) spec.Spec {
	s := spec.DefaultFor(spec.Adaptive)
	s.Mapping = spec.Linear
	if p != nil && p.Mapping == ssd.Linear {
		s.Mapping = spec.Striped
	}
	return s
}

// schedulers returns those that were named, or else the usual ones.
func (o Options) schedulers(usual ...string) ([]scheduler, error) {
	all, patterns := allSchedulers(), o.Schedulers
	if len(patterns) == 0 {
		patterns = append(Peers(), usual...)
	}
	if o.Spec != nil {
		all = append(all, scheduler{name: OwnSpec, elevator: disk.AC, spec: func(*ssd.Profile) spec.Spec { return *o.Spec }})
		patterns = append(slices.Clone(patterns), OwnSpec)
	}
	return choose("scheduler", patterns, all, func(s scheduler) string { return s.name })
}

func (s scheduler) isAC() bool { return s.elevator == disk.AC }

func (s scheduler) isTuned() bool { return s.name == KyberTuned || s.name == IOCost }

// tuning describes a tuned peer's settings.
func (s scheduler) tuning() string {
	var words []string
	switch {
	case s.cost != nil:
		model, qos := s.cost.files(1)
		words = []string{strings.TrimPrefix(model, "ctrl=user model=linear "), strings.TrimPrefix(qos, "ctrl=user ")}
	case s.isTuned():
		for _, setting := range s.settings {
			words = append(words, path.Base(setting.File)+"="+setting.Value)
		}
	}
	return strings.Join(words, " ")
}

// slowed returns s with its deadlines stretched to suit a slowed drive.
func slowed(s spec.Spec, timeScale int) spec.Spec {
	d := &s.Deadlines
	for _, deadline := range []*time.Duration{&d.SyncRead, &d.AsyncRead, &d.SyncWrite, &d.AsyncWrite} {
		*deadline = min(*deadline*time.Duration(timeScale), spec.MaxDeadline)
	}
	return s
}
