package bench

import (
	"context"
	"slices"
	"time"

	"ac-iosched/gen/sim"
	"ac-iosched/gen/ssd"
	"ac-iosched/gen/workload"
)

// The default spec's targets on the everyday workloads.
const (
	besideWrites  = "reads beside large writes"
	besideScan    = "reads beside a scan"
	acrossSwings  = "reads across an SLC cliff or bursts of collection"
	commits       = "commits beside large writes"
	coldReads     = "cold reads beside a buffered copy"
	syncedAppends = "synced appends beside a buffered copy"
	beatsIOCost   = "no worse than a tuned io.cost"
	neverWorse    = "never much worse than none"
)

const (
	// A shielding target holds where the bulk job multiplies the p99 by suffers or more.
	suffers = 20
	// No cell may multiply none's tail by more than tailSlack, and only a
	// worthwhileGain excuses keeping less than keptForNothing of its bandwidth.
	tailSlack, keptForNothing = 1.1, 0.97
)

// shielding is a target for the latency-bound job's tail and the bulk bandwidth.
type shielding struct {
	name       string
	gain, kept float64
}

func shieldingFor(w workload.Workload, p ssd.Profile) (shielding, bool) {
	const kept, keptInScan = 0.90, 0.85
	switch w.Name {
	case workload.ReadsVsWrites, workload.ReadsVsSteadyWrites, workload.ReadsVsBursts, workload.ReadsVsChange, workload.ReadsVsCopy:
		if p.SLCCacheMiB > 0 || p.CollectBurstMiB > 0 {
			return shielding{acrossSwings, 5, kept}, true
		}
		return shielding{besideWrites, 10, kept}, true
	case workload.ReadsVsScan, workload.ReadsVsSmallScan:
		return shielding{besideScan, 3, keptInScan}, true
	case workload.CommitsVsWrites:
		return shielding{commits, 4, kept}, true
	case workload.ReadsVsCopy + "-" + string(w.Layer):
		return shielding{coldReads, 5, kept}, true
	case workload.AppendsVsCopy + "-" + string(w.Layer):
		return shielding{syncedAppends, 3, kept}, true
	}
	return shielding{}, false
}

// everydayChecks holds a cell of the default spec on a built-in drive against its targets.
func (r *Report) everydayChecks(c Result, w workload.Workload) Checks {
	none, found := r.Find(c.Device, c.Workload, None)
	drive := slices.IndexFunc(ssd.Profiles(), func(p ssd.Profile) bool { return p.Name == c.Device })
	if !found || drive < 0 {
		return nil
	}
	kept := keptForNothing
	if float64(none.Tail()) >= worthwhileGain*float64(c.Tail()) {
		kept = leastKept
	}
	checks := r.hold(nil, c, neverWorse, bulkBandwidth, kept, None)
	if w.HasLatencyBoundJob() {
		checks = r.hold(checks, c, neverWorse, tail, tailSlack, None)
	}
	p := ssd.Profiles()[drive]
	if target, has := shieldingFor(w, p); has && none.Tail() >= suffers*tailAlone(w, p) {
		checks = r.hold(checks, c, target.name, tail, 1/target.gain, Peers()...)
		checks = r.hold(checks, c, target.name, bulkBandwidth, target.kept, None)
		checks = r.hold(checks, c, beatsIOCost, tail, 1, IOCost)
		checks = r.hold(checks, c, beatsIOCost, bulkBandwidth, 1, IOCost)
	}
	return checks
}

// tailAlone simulates the latency-bound job on an otherwise idle raw drive. A
// file system could only add to that, so no cell escapes a target by it.
func tailAlone(w workload.Workload, p ssd.Profile) time.Duration {
	const requests = 1000
	w.Jobs, p.TimeScale = w.Jobs[:1], 1
	// Only a bad profile or spec can fail, and this has a built-in one and none.
	alone, _ := sim.Run(context.Background(), sim.Config{Profile: p, Seed: seed, Requests: requests}, sim.Streams(w, p, seed)...)
	return alone.LatencyBound.P99
}
