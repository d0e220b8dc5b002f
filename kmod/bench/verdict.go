package bench

import (
	"fmt"
	"slices"
	"strings"
)

const (
	// worthwhileGain is the least fall of the tail that is worth any bandwidth.
	worthwhileGain = 1.5
	// ac does harm if it keeps less of none's bandwidth, or multiplies its tail by more.
	leastKept, mostTailRise = 0.85, 1.25
)

// finding is what the rounds of one workload show.
type finding int

const (
	noGain finding = iota
	unclear
	helps
	harms
)

// Verdict says in a sentence whether ac helps on a real disk. It is empty for
// emulated devices, and if there is nothing to compare.
func (r *Report) Verdict() string {
	summary := r.Summary()
	if r.Emulated || len(summary.Loads) == 0 {
		return ""
	}
	found := map[finding][]string{}
	for _, c := range r.Results {
		standing, ok := r.Standing(c)
		if !ok || c.Scheduler != summary.Scheduler {
			continue
		}
		if c.Spread.Rounds < 2 {
			return "One round cannot tell a difference from noise: give --rounds 3."
		}
		none, _ := r.Find(c.Device, c.Workload, None)
		best, _ := r.Find(c.Device, c.Workload, standing.BestPeer)
		f, gain := judge(c, none, best), standing.Gain
		if f == harms {
			gain = float64(none.Tail()) / float64(c.Tail())
		}
		found[f] = append(found[f], fmt.Sprintf("%s (p99 %s, %s of the bandwidth)", c.Workload, timesLower(gain), percentOf(standing.Kept)))
	}
	list := func(f finding) string { return strings.Join(found[f], ", ") }
	switch {
	case found[harms] != nil && found[helps] != nil:
		return fmt.Sprintf("ac does not help here overall: it is better in %s, but worse than none in %s.", list(helps), list(harms))
	case found[harms] != nil:
		return fmt.Sprintf("ac does not help here: it is worse than none in %s.", list(harms))
	case found[helps] != nil:
		return fmt.Sprintf("ac helps here: in %s, and it does no clear harm elsewhere.", list(helps))
	case found[unclear] != nil:
		return "The noise is too large to tell whether ac helps here: stop other work on the disk, or raise --rounds and --runtime."
	case !slices.ContainsFunc(r.Results, func(c Result) bool { return c.WriteBytesPerSecond > 0 }):
		return "ac does not help here while the disk is only read: give --scratch-file to try it beside writes."
	}
	return fmt.Sprintf("ac does not help here: in no workload is its p99 %.1f times lower than under the kernel's best scheduler.", worthwhileGain)
}

// judge believes a ratio only as far as it survives the spread of both its sides.
func judge(ours, none, best Result) finding {
	tailNoise := func(other Result) float64 { return (1 + ours.tailSpread()) * (1 + other.tailSpread()) }
	gain, rise := float64(best.Tail())/float64(ours.Tail()), float64(ours.Tail())/float64(none.Tail())
	kept := float64(ours.Bulk()) / float64(none.Bulk())
	switch {
	case kept*(1+ours.Spread.Bandwidth)*(1+none.Spread.Bandwidth) < leastKept || rise/tailNoise(none) > mostTailRise:
		return harms
	case gain/tailNoise(best) >= worthwhileGain && kept >= leastKept:
		return helps
	case gain*tailNoise(best) < worthwhileGain:
		return noGain
	}
	return unclear
}

func (r Result) tailSpread() float64 {
	if r.Read.P99 > 0 {
		return r.Spread.ReadP99
	}
	return r.Spread.WriteP99
}
