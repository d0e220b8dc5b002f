package bench

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"ac-iosched/gen/ssd"
	"ac-iosched/gen/workload"
)

// NullBlk is the device that takes no time, on which instructions are counted.
const NullBlk = "null_blk"

// NullBlkWorkload is the one that null_blk runs.
const NullBlkWorkload = "rand-read-qd32"

// device is an emulated SSD or, with no profile, null_blk.
type device struct {
	name    string
	profile *ssd.Profile
}

// cell is one measurement in a guest. Its times are the guest's.
type cell struct {
	device          device
	load            load
	scheduler       scheduler
	warmup, runtime time.Duration
	// timeScale is how many times the drive is slowed.
	timeScale int
	// aliases are other schedulers that would do the same, and share the result.
	aliases []string
}

func (c cell) String() string { return c.device.name + " " + c.load.Name + " " + c.scheduler.name }

// profile returns the drive as the cell's workload needs it.
func (c cell) profile() ssd.Profile {
	p := *c.device.profile
	p.QueueDepth = cmp.Or(c.load.DriveDepth, p.QueueDepth)
	if c.load.Layer.IsFileSystem() {
		p.CapacityMiB = 2 * fileSystemMiB
	}
	p.TimeScale = c.timeScale
	return p
}

func (c cell) target(path string) target {
	t := target{
		path: path, timeScale: c.timeScale, warmup: c.warmup, runtime: c.runtime,
		emulated: true, cgroups: c.scheduler.cost != nil,
	}
	if c.load.Layer.IsFileSystem() {
		t.warmup = 0 // it is over when fio starts
	}
	return t
}

func (o GuestOptions) devices() ([]device, error) {
	var all []device
	for _, p := range ssd.Profiles() {
		all = append(all, device{p.Name, &p})
	}
	all = append(all, device{name: NullBlk})

	var own []device
	for _, p := range o.Profiles {
		own = append(own, device{printable(p.Name), &p})
	}
	var patterns []string
	for _, name := range o.Devices {
		if !strings.ContainsAny(name, "/.") {
			patterns = append(patterns, name)
			continue
		}
		p, err := ssd.Lookup(name)
		if err != nil {
			return nil, err
		}
		d := device{printable(p.Name), &p}
		if slices.ContainsFunc(slices.Concat(all, own), func(other device) bool { return other.name == d.name }) {
			return nil, fmt.Errorf("two devices are called %q: rename the profile's file", d.name)
		}
		own = append(own, d)
	}
	if len(o.Devices)+len(o.Profiles) == 0 {
		patterns = []string{"*"}
	}
	chosen, err := choose("device", patterns, all, func(d device) string { return d.name })
	return append(chosen, own...), err
}

func (o GuestOptions) cells(ctx context.Context) ([]cell, error) {
	devices, err := o.devices()
	if err != nil {
		return nil, err
	}
	loads, err := o.loads(quickInGuests...)
	if err != nil {
		return nil, err
	}
	var cells []cell
	for _, d := range devices {
		for _, l := range loads {
			if o.leavesOut(d, l) {
				continue
			}
			schedulers, err := o.schedulersFor(l)
			if err != nil {
				return nil, err
			}
			more, err := o.cellsOf(ctx, d, l, schedulers)
			if err != nil {
				return nil, err
			}
			cells = append(cells, more...)
		}
	}
	if len(cells) == 0 {
		return nil, fmt.Errorf("nothing to measure: %s runs only %s, %s needs a drive that takes discards, and %s and %s run only the everyday workloads",
			NullBlk, NullBlkWorkload, workload.ReadsVsTrim, KyberTuned, IOCost)
	}
	return cells, nil
}

func (o GuestOptions) cellsOf(ctx context.Context, d device, l load, schedulers []scheduler) ([]cell, error) {
	l, err := o.fit(l, d.forJobs())
	if err != nil {
		return nil, err
	}
	times, err := o.timingOf(ctx, d, l)
	if err != nil {
		return nil, err
	}
	var cells []cell
	for _, s := range schedulers {
		c := cell{
			device: d, load: l, scheduler: s,
			warmup: times.warmupFor(s), runtime: cmp.Or(o.Runtime, times.runtime), timeScale: times.scale,
		}
		if same := slices.IndexFunc(cells, c.repeats); same >= 0 {
			cells[same].aliases = append(cells[same].aliases, s.name)
		} else {
			cells = append(cells, c)
		}
	}
	return cells, nil
}

// repeats is true of two variants of ac that have the same spec on this drive.
func (c cell) repeats(other cell) bool {
	return c.scheduler.isAC() && other.scheduler.isAC() && c.warmup == other.warmup &&
		c.scheduler.spec(c.device.profile) == other.scheduler.spec(c.device.profile)
}
