package bench

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"ac-iosched/gen/workload"
	"ac-iosched/kmod/disk"
)

// keptByTuning is the share of none's bandwidth that a tuned peer has to keep.
// It is what ac's own targets ask for.
const keptByTuning = 0.90

// ioCost is the settings of the io.cost controller, in a real drive's time.
type ioCost struct {
	model costModel
	// The controller keeps its rate between these percentages of the model's,
	// and slows down while the reads' p95 is over latency. It also takes its
	// period, and so the size of its bursts, from latency.
	least, most int
	latency     time.Duration
}

// costModel holds io.cost.model's figures in the order of costKeys.
type costModel [len(costKeys)]int64

var costKeys = [...]string{"rbps", "rseqiops", "rrandiops", "wbps", "wseqiops", "wrandiops"}

// files returns the contents of io.cost.model and io.cost.qos.
func (c ioCost) files(timeScale int) (model, qos string) {
	model = "ctrl=user model=linear"
	for i, key := range costKeys {
		model += fmt.Sprintf(" %s=%d", key, max(1, c.model[i]/int64(timeScale)))
	}
	us := c.latency.Microseconds() * int64(timeScale)
	return model, fmt.Sprintf("ctrl=user rpct=95 rlat=%d wpct=0 wlat=%d min=%d max=%d", us, us, c.least, c.most)
}

// modelLoads measure a costModel, in the order of its keys. The bytes of writes
// are taken over as long as the workloads last, since that speed can change.
func modelLoads() []load {
	const brief, small, large = 100 * time.Millisecond, 4 << 10, 512 << 10
	measure := func(name string, pattern workload.Pattern, readPercent, block int, duration time.Duration) load {
		job := workload.Job{Name: name, Pattern: pattern, ReadPercent: readPercent, BlockBytes: block, Depth: 64, Mode: workload.Direct}
		return load{Workload: workload.Workload{Name: name, Jobs: []workload.Job{job}, Warmup: brief, Duration: duration}}
	}
	loads := []load{
		measure(costKeys[0], workload.Sequential, 100, large, 5*brief),
		measure(costKeys[1], workload.Sequential, 100, small, brief),
		measure(costKeys[2], workload.Random, 100, small, brief),
		measure(costKeys[3], workload.Sequential, 0, large, 4*time.Second),
		measure(costKeys[4], workload.Sequential, 0, small, brief),
		measure(costKeys[5], workload.Random, 0, small, brief),
	}
	// A ramp would count requests as they are sent, which is coarse when they are large.
	loads[0].Warmup, loads[3].Warmup = 0, 0
	return loads
}

func modelFrom(results []Result) (model costModel) {
	for i, key := range costKeys {
		if model[i] = results[i].RequestsPerSecond; strings.HasSuffix(key, "bps") {
			model[i] = results[i].BytesPerSecond()
		}
	}
	return model
}

func kyberCandidates() []scheduler {
	const ms = time.Millisecond
	return []scheduler{kyberWith(KyberTuned, 2*ms, 10*ms), kyberWith(KyberTuned, ms/5, time.Second), kyberWith(KyberTuned, 10*ms, time.Second)}
}

func (c ioCost) scheduler() scheduler { return scheduler{name: IOCost, elevator: None, cost: &c} }

// latency gives a period that holds several large writes. With a shorter one, the controller overshoots.
func (m costModel) latency() time.Duration {
	const largeWrites = 4 * (512 << 10)
	return time.Duration(largeWrites * int64(time.Second) / max(1, m[slices.Index(costKeys[:], "wbps")]))
}

func (m costModel) movingRates() []scheduler {
	return []scheduler{ioCost{m, 25, 200, m.latency()}.scheduler(), ioCost{m, 25, 200, 4 * m.latency()}.scheduler()}
}

// fixedRates scales the model, since the rate starts at the model's and would
// take many periods to reach a bound.
func (m costModel) fixedRates(percents ...int64) []scheduler {
	var all []scheduler
	for _, percent := range percents {
		fixed := ioCost{m, 100, 100, m.latency()}
		for i := range fixed.model {
			fixed.model[i] = m[i] * percent / 100
		}
		all = append(all, fixed.scheduler())
	}
	return all
}

func kyberWith(name string, read, write time.Duration) scheduler {
	return scheduler{name: name, elevator: Kyber, settings: []disk.Setting{
		{File: "queue/iosched/read_lat_nsec", Value: fmt.Sprint(read.Nanoseconds())},
		{File: "queue/iosched/write_lat_nsec", Value: fmt.Sprint(write.Nanoseconds())},
	}}
}

// tunePeers gives the cells of the tuned peers the settings that do best on
// their drive, with reads beside large writes.
func (r *guestRun) tunePeers(ctx context.Context, cells []cell) error {
	byDrive := map[string][]*cell{}
	for i, c := range cells {
		if c.scheduler.isTuned() {
			byDrive[c.device.name] = append(byDrive[c.device.name], &cells[i])
		}
	}
	for _, drive := range slices.Sorted(maps.Keys(byDrive)) {
		r.notef("tuning the peers for %s", drive)
		if err := r.tune(ctx, byDrive[drive]); err != nil {
			return fmt.Errorf("tuning the peers for %s: %w", drive, err)
		}
	}
	return nil
}

func (r *guestRun) tune(ctx context.Context, cells []*cell) error {
	d, none := cells[0].device, scheduler{name: None, elevator: None}
	wanted := func(name string) bool {
		return slices.ContainsFunc(cells, func(c *cell) bool { return c.scheduler.name == name })
	}
	sweep := []scheduler{none}
	if wanted(KyberTuned) {
		sweep = append(sweep, kyberCandidates()...)
	}
	var model costModel
	if wanted(IOCost) {
		results, err := r.try(ctx, d, modelLoads(), sweep[:1])
		if err != nil {
			return err
		}
		model = modelFrom(results)
		sweep = slices.Concat(sweep, model.movingRates(), model.fixedRates(88, 91, 94, 97))
	}
	w, err := workload.Lookup(workload.ReadsVsWrites)
	if err != nil {
		return err
	}
	results, err := r.try(ctx, d, []load{{Workload: w}}, sweep)
	if err != nil {
		return err
	}
	// The model adds the costs of requests and of bytes, and so underrates a drive that limits them apart.
	if fastest := results[len(results)-1]; wanted(IOCost) && fastest.Bulk() < enoughOf(results[0]) {
		higher := model.fixedRates(101, 105, 109, 113)
		more, err := r.try(ctx, d, []load{{Workload: w}}, higher)
		if err != nil {
			return err
		}
		sweep, results = append(sweep, higher...), append(results, more...)
	}
	for _, result := range results {
		r.notef("  p99 %s ms at %s MB/s: %s %s", Milliseconds(result.Tail()), Megabytes(result.Bulk()), result.Scheduler, result.Settings)
	}
	for _, c := range cells {
		own := slices.DeleteFunc(slices.Clone(results), func(r Result) bool { return r.Scheduler != c.scheduler.name })
		c.scheduler = sweep[slices.Index(results, own[bestOfSweep(own, results[0])])]
	}
	return nil
}

func enoughOf(none Result) int64 { return int64(keptByTuning * float64(none.Bulk())) }

// bestOfSweep returns the place of the lowest tail among the results that keep
// enough bandwidth or, if none does, of the highest bandwidth.
func bestOfSweep(results []Result, none Result) int {
	enough := enoughOf(none)
	return slices.Index(results, slices.MinFunc(results, func(a, b Result) int {
		return cmp.Or(cmp.Compare(min(b.Bulk(), enough), min(a.Bulk(), enough)), cmp.Compare(a.Tail(), b.Tail()))
	}))
}

// try measures cells that are no part of the report, in their order and for
// their own time.
func (r *guestRun) try(ctx context.Context, d device, loads []load, schedulers []scheduler) ([]Result, error) {
	var cells []cell
	for _, l := range loads {
		more, err := GuestOptions{}.cellsOf(ctx, d, l, schedulers)
		if err != nil {
			return nil, err
		}
		cells = append(cells, more...)
	}
	var results []Result
	err := r.runGuest(ctx, batches(cells), func(measured []Result) { results = append(results, measured...) })
	return results, err
}
