package bench

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"ac-iosched/gen/workload"
)

// The adaptive policy's targets on the synthetic workloads, given the drive's geometry.
const (
	shieldsReads   = "reader beside a writer"
	gainsOnMix     = "90:10 beyond the device's depth"
	papersClaim    = "the paper's claim"
	costsNothing   = "every other cell"
	survivesMisuse = "wrong geometry"
	savesCPU       = "instructions"
)

var (
	// readP99Gains is how many times lower than the best peer's the read p99 must be.
	readP99Gains = map[string]float64{"nvme-striped": 5, "nvme-aged": 5, "mx100-striped": 3, "mx100-linear": 2}
	mixGains     = map[string]float64{"mx100-striped": 1.10, "mx100-linear": 1.05}
)

// Check holds one figure of one cell against a target.
type Check struct {
	Target   string `json:"target"`
	Device   string `json:"device"`
	Workload string `json:"workload"`
	Figure   string `json:"figure"`
	// Ratio is the figure over that of the scheduler Against.
	Against string  `json:"against"`
	Ratio   float64 `json:"ratio"`
	// Bound is the most that Ratio may be if AtMost, and else the least.
	Bound  float64 `json:"bound"`
	AtMost bool    `json:"at_most"`
	Met    bool    `json:"met"`
}

// Checks is a list of them.
type Checks []Check

// figure is a number of a result, and whether less of it is better.
type figure struct {
	name  string
	of    func(Result) float64
	lower bool
}

var (
	bandwidth      = figure{"bandwidth", func(r Result) float64 { return float64(r.BytesPerSecond()) }, false}
	writeBandwidth = figure{"write bandwidth", func(r Result) float64 { return float64(r.WriteBytesPerSecond) }, false}
	readMean       = figure{"mean read latency", func(r Result) float64 { return float64(r.Read.Mean) }, true}
	readP99        = figure{"read p99", func(r Result) float64 { return float64(r.Read.P99) }, true}
	tail           = figure{"p99", func(r Result) float64 { return float64(r.Tail()) }, true}
	bulkBandwidth  = figure{"bulk bandwidth", func(r Result) float64 { return float64(r.Bulk()) }, false}
	instructions   = figure{"instructions", func(r Result) float64 { return float64(r.Instructions) }, true}
)

// Targets holds the adaptive policy's cells on the built-in devices against
// its targets. A cell is left out if any of its rivals has not been measured.
func (r *Report) Targets() Checks {
	var checks Checks
	for _, c := range r.Results {
		hold := func(target string, f figure, bound float64, rivals ...string) {
			checks = r.hold(checks, c, target, f, bound, rivals...)
		}
		w, err := workload.Lookup(c.Workload)
		isBuiltIn := err == nil && w.Duration == 0 && slices.Contains(syntheticDrives, c.Device)
		hasReader := c.Workload == workload.ReaderWriter4K || c.Workload == workload.ReaderWriter64K
		switch {
		case c.Scheduler == Adaptive && c.Device == NullBlk:
			hold(savesCPU, instructions, 1, MQDeadline, Kyber, BFQ)
		case c.Scheduler == Default && w.Duration > 0:
			checks = append(checks, r.everydayChecks(c, w)...)
		case !isBuiltIn:
		case c.Scheduler == WrongGeometry:
			hold(survivesMisuse, bandwidth, 0.95, None)
		case c.Scheduler != Adaptive:
		case hasReader && readP99Gains[c.Device] > 0:
			hold(shieldsReads, readP99, 1/readP99Gains[c.Device], Peers()...)
			hold(shieldsReads, writeBandwidth, 0.90, None)
		case c.Workload == "mix-90-10-qd128" && mixGains[c.Device] > 0:
			hold(gainsOnMix, bandwidth, mixGains[c.Device], Peers()...)
		default:
			hold(costsNothing, bandwidth, 0.98, Peers()...)
		}
		// The paper does not give its queue depth.
		if c.Scheduler == Adaptive && c.Device == "mx100-linear" && (c.Workload == "mix-90-10-qd32" || c.Workload == "mix-90-10-qd128") {
			hold(papersClaim, readMean, 0.85, None)
			hold(papersClaim, bandwidth, 1.04, None)
		}
	}
	order := []string{
		neverWorse, besideWrites, besideScan, acrossSwings, commits, coldReads, syncedAppends, beatsIOCost,
		shieldsReads, gainsOnMix, papersClaim, costsNothing, survivesMisuse, savesCPU,
	}
	slices.SortStableFunc(checks, func(a, b Check) int { return slices.Index(order, a.Target) - slices.Index(order, b.Target) })
	return checks
}

// hold appends the check of a cell against the best of its rivals, if all were measured.
func (r *Report) hold(checks Checks, c Result, target string, f figure, bound float64, rivals ...string) Checks {
	check := Check{Target: target, Device: c.Device, Workload: c.Workload, Figure: f.name, Bound: bound, AtMost: f.lower}
	var best float64
	for _, name := range rivals {
		rival, found := r.Find(c.Device, c.Workload, name)
		value := f.of(rival)
		if !found || value == 0 {
			return checks
		}
		if check.Against == "" || (f.lower && value < best) || (!f.lower && value > best) {
			check.Against, best = name, value
		}
	}
	check.Ratio = f.of(c) / best
	// A latency of 0 means that no request ended.
	check.Met = check.Ratio > 0 && ((f.lower && check.Ratio <= bound) || (!f.lower && check.Ratio >= bound))
	return append(checks, check)
}

// Missed returns the checks that failed.
func (checks Checks) Missed() Checks {
	return slices.DeleteFunc(slices.Clone(checks), func(c Check) bool { return c.Met })
}

// Table returns a row for each miss. Where a target's figure has none, it shows
// the cell that came closest.
func (checks Checks) Table() Table { return checks.table(true) }

// Digest returns a row for each figure of each target, with its worst cell.
func (checks Checks) Digest() Table { return checks.table(false) }

func (checks Checks) table(everyMiss bool) Table {
	t := Table{
		Title:  fmt.Sprintf("Targets on emulated devices: %d of %d checks met", len(checks)-len(checks.Missed()), len(checks)),
		Header: []string{"target", "device", "workload", "figure", "against", "wanted", "measured", "verdict"},
		Labels: 5,
	}
	for rest := slices.Clone(checks); len(rest) > 0; {
		first := rest[0]
		alike := func(c Check) bool { return c.Target == first.Target && c.Figure == first.Figure }
		group := slices.DeleteFunc(slices.Clone(rest), func(c Check) bool { return !alike(c) })
		rest = slices.DeleteFunc(rest, alike)

		shown := group.Missed()
		target := fmt.Sprintf("%s (%d of %d met)", first.Target, len(group)-len(shown), len(group))
		if !everyMiss || len(shown) == 0 {
			shown = Checks{slices.MinFunc(group, func(a, b Check) int { return cmp.Compare(a.margin(), b.margin()) })}
		}
		for _, c := range shown {
			verdict := "missed"
			if c.Met {
				verdict = "met"
			}
			t.Rows = append(t.Rows, []string{target, c.Device, c.Workload, c.Figure, c.Against, c.format(c.Bound), c.format(c.Ratio), verdict})
		}
	}
	return t
}

// margin is 1 at the bound, and less for a miss.
func (c Check) margin() float64 {
	if c.AtMost && c.Ratio > 0 {
		return c.Bound / c.Ratio
	}
	return c.Ratio / c.Bound
}

func (c Check) format(ratio float64) string {
	if (c.Figure == readP99.name || c.Figure == tail.name) && ratio > 0 && ratio < 1 {
		return fmt.Sprintf("%.1fx lower", math.Floor(10/ratio)/10)
	}
	return fmt.Sprintf("%+.1f%%", 100*(ratio-1))
}

// WriteText prints the table.
func (checks Checks) WriteText(w io.Writer) error { return checks.Table().WriteText(w) }
