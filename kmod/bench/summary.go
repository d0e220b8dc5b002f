package bench

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"ac-iosched/gen/workload"
)

// paperPatterns is the row of a summary that stands for all of them.
const paperPatterns = "the paper's patterns"

// Summary says, for each workload, how one variant of ac stands against the
// kernel's schedulers.
type Summary struct {
	// Scheduler is the variant, which has the default spec if that was measured.
	Scheduler string `json:"scheduler"`
	// Peers are those of the kernel's schedulers that were measured.
	Peers []string      `json:"peers"`
	Loads []LoadSummary `json:"loads"`
}

// LoadSummary holds the medians of a workload's cells, one for each drive.
type LoadSummary struct {
	Workload string  `json:"workload"`
	Cells    int     `json:"cells"`
	Gain     float64 `json:"gain"`
	Kept     float64 `json:"kept"`
	// Worst has the least product of Gain and Kept.
	Worst Standing `json:"worst"`
}

// Standing compares one cell with its peers.
type Standing struct {
	Device   string `json:"device"`
	Workload string `json:"workload"`
	// Gain is how many times lower the tail is than under BestPeer, whose tail
	// is the lowest. Kept is the share of the bulk bandwidth under none, and
	// PeerKept is BestPeer's share.
	BestPeer string  `json:"best_peer"`
	Gain     float64 `json:"gain"`
	Kept     float64 `json:"kept"`
	PeerKept float64 `json:"peer_kept"`
}

// Summary has no loads unless ac and none were measured on the same cell.
func (r *Report) Summary() Summary {
	measured := distinct(r.Results, func(c Result) string { return c.Scheduler })
	absent := func(name string) bool { return !slices.Contains(measured, name) }
	variants := slices.DeleteFunc([]string{Default, OwnSpec, Adaptive, OneGroup, Paper, WrongGeometry}, absent)
	s := Summary{Scheduler: cmp.Or(variants...), Peers: slices.DeleteFunc(Peers(), absent)}

	rows := map[string][]Standing{}
	for _, c := range r.Results {
		if standing, ok := r.Standing(c); ok && c.Scheduler == s.Scheduler {
			rows[summaryRow(c.Workload)] = append(rows[summaryRow(c.Workload)], standing)
		}
	}
	var order []string
	for _, w := range slices.Concat(workload.Everyday(), workload.Synthetic()) {
		order = append(order, w.Name)
	}
	for _, name := range slices.Concat(order, workloadsOf(r.Results), []string{paperPatterns}) {
		if cells := rows[name]; cells != nil {
			s.Loads = append(s.Loads, summarize(name, cells))
			delete(rows, name)
		}
	}
	return s
}

func summaryRow(name string) string {
	if w, err := workload.Lookup(name); err == nil && w.Duration == 0 && len(w.Jobs) == 1 {
		return paperPatterns
	}
	return name
}

func summarize(name string, cells []Standing) LoadSummary {
	// Of logarithms, so that midway between 10 times lower and 10 times higher is the same.
	logGain, _ := median(cells, func(s Standing) float64 { return math.Log(s.Gain) })
	kept, _ := median(cells, func(s Standing) float64 { return s.Kept })
	worst := slices.MinFunc(cells, func(a, b Standing) int { return cmp.Compare(a.Gain*a.Kept, b.Gain*b.Kept) })
	return LoadSummary{Workload: name, Cells: len(cells), Gain: math.Exp(logGain), Kept: kept, Worst: worst}
}

// Standing compares a cell with those of its peers that were measured, which
// must include none.
func (r *Report) Standing(c Result) (Standing, bool) {
	none, ok := r.Find(c.Device, c.Workload, None)
	if !ok || none.Bulk() == 0 || none.Tail() == 0 || c.Tail() == 0 || c.Instructions > 0 {
		return Standing{}, false
	}
	best := none
	for _, name := range Peers() {
		if peer, _ := r.Find(c.Device, c.Workload, name); peer.Tail() > 0 && peer.Tail() < best.Tail() {
			best = peer
		}
	}
	return Standing{
		Device: c.Device, Workload: c.Workload, BestPeer: best.Scheduler, Gain: float64(best.Tail()) / float64(c.Tail()),
		Kept: float64(c.Bulk()) / float64(none.Bulk()), PeerKept: float64(best.Bulk()) / float64(none.Bulk()),
	}, true
}

// Table lays the summary out.
func (s Summary) Table() Table {
	t := Table{
		Title: fmt.Sprintf("%s: its p99 against the best of %s, and its bulk bandwidth against none",
			s.Scheduler, strings.Join(s.Peers, ", ")),
		Header: []string{"workload", "p99", "bandwidth"}, Labels: 1,
	}
	several := slices.ContainsFunc(s.Loads, func(l LoadSummary) bool { return l.Cells > 1 })
	if several {
		t.Header = []string{"workload", "cells", "median p99", "median bandwidth", "worst cell", "its p99", "its bandwidth"}
	}
	t.Header = append(t.Header, "its best peer")
	for _, l := range s.Loads {
		row := []string{l.Workload, timesLower(l.Gain), percentOf(l.Kept)}
		if several {
			worst := l.Worst.Device
			if l.Worst.Workload != l.Workload {
				worst += " " + l.Worst.Workload
			}
			row = append(slices.Insert(row, 1, fmt.Sprint(l.Cells)), worst, timesLower(l.Worst.Gain), percentOf(l.Worst.Kept))
		}
		t.Rows = append(t.Rows, append(row, l.Worst.BestPeer+" at "+percentOf(l.Worst.PeerKept)))
	}
	return t
}

func timesLower(gain float64) string {
	factor, way := fmt.Sprintf("%.1f", gain), "lower"
	if gain < 1 {
		factor, way = fmt.Sprintf("%.1f", 1/gain), "higher"
	}
	if factor == "1.0" {
		return "the same"
	}
	return factor + "x " + way
}

func percentOf(share float64) string { return fmt.Sprintf("%.0f%%", 100*share) }
