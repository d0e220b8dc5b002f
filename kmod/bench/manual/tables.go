package main

import (
	"fmt"
	"slices"

	"ac-iosched/gen/workload"
	"ac-iosched/kmod/bench"
)

const missing = "-"

// blocks makes the text for each marker.
var blocks = map[string]func(*bench.Report) string{
	"method":       method,
	"summary":      func(r *bench.Report) string { return markdown(r.Summary().Table()) },
	"everyday":     everyday,
	"tuning":       tuning,
	"targets":      func(r *bench.Report) string { return markdown(r.Targets().Digest()) },
	"two-jobs":     twoJobs,
	"paper":        paperClaims,
	"instructions": func(r *bench.Report) string { return markdown(r.InstructionTable()) },
}

func method(r *bench.Report) string {
	return fmt.Sprintf("The %d cells were measured on %s.\n", len(r.Results), r.Method)
}

// columns returns a text for each scheduler's cell.
func columns(r *bench.Report, device, workload string, schedulers []string, text func(bench.Result) string) []string {
	row := make([]string, len(schedulers))
	for i, scheduler := range schedulers {
		row[i] = missing
		if c, found := r.Find(device, workload, scheduler); found {
			row[i] = text(c)
		}
	}
	return row
}

func tailAndBulk(c bench.Result) string {
	p99, writeP99 := c.P99Texts()
	if c.Read.Requests == 0 {
		p99 = writeP99
	}
	return p99 + " / " + bench.Megabytes(c.Bulk())
}

// tails has a row for each drive on which one of the workloads was measured.
// Beside none stands the best of the kernel's schedulers, and then the others.
func tails(r *bench.Report, workloads []workload.Workload, others ...string) string {
	t := bench.Table{
		Title:  "The p99 in ms / the bulk bandwidth in MB/s, emulated",
		Header: append([]string{"workload", "drive", bench.None, "best default"}, others...), Labels: 2,
	}
	for _, w := range workloads {
		for _, device := range r.Devices() {
			none, _ := r.Find(device, w.Name, bench.None)
			if standing, ok := r.Standing(none); ok {
				cells := columns(r, device, w.Name, append([]string{bench.None, standing.BestPeer}, others...), tailAndBulk)
				cells[1] = standing.BestPeer + " " + cells[1]
				t.Rows = append(t.Rows, append([]string{w.Name, device}, cells...))
			}
		}
	}
	return markdown(t)
}

func everyday(r *bench.Report) string {
	return tails(r, workload.Everyday(), bench.KyberTuned, bench.IOCost, bench.Default)
}

func twoJobs(r *bench.Report) string {
	workloads := slices.DeleteFunc(workload.Synthetic(), func(w workload.Workload) bool { return !w.HasLatencyBoundJob() })
	return tails(r, workloads, bench.KyberReads, bench.Paper, bench.Default, bench.Adaptive, bench.WrongGeometry)
}

func tuning(r *bench.Report) string {
	peers := []string{bench.KyberTuned, bench.IOCost}
	t := bench.Table{Title: "The settings that won", Header: append([]string{"drive"}, peers...), Labels: 3}
	for _, device := range r.Devices() {
		if _, found := r.Find(device, workload.ReadsVsWrites, bench.IOCost); found {
			settings := columns(r, device, workload.ReadsVsWrites, peers, func(c bench.Result) string { return "`" + c.Settings + "`" })
			t.Rows = append(t.Rows, append([]string{device}, settings...))
		}
	}
	return markdown(t)
}

func paperClaims(r *bench.Report) string {
	const device = "mx100-linear"
	ours := []string{bench.Paper, bench.Adaptive}
	t := bench.Table{
		Title:  "Change in bandwidth / in mean read latency at 90:10; all but the paper's on the emulated `" + device + "`",
		Header: []string{"against", "the paper", "ac-paper, depth 32", "ac-adaptive, depth 32", "ac-paper, depth 128", "ac-adaptive, depth 128"},
		Labels: 1,
	}
	for _, claim := range []struct{ then, now, figures string }{
		{"noop", bench.None, "+4% / -15%"},
		{"deadline", bench.MQDeadline, "+7% / -7%"},
		{"CFQ", bench.BFQ, "+34% / -40%"},
	} {
		row := []string{claim.then + ", now " + claim.now, claim.figures}
		for _, w := range []string{"mix-90-10-qd32", "mix-90-10-qd128"} {
			rival, found := r.Find(device, w, claim.now)
			row = slices.Concat(row, columns(r, device, w, ours, func(c bench.Result) string {
				if !found {
					return missing
				}
				return change(c.BytesPerSecond(), rival.BytesPerSecond()) + " / " + change(c.Read.Mean, rival.Read.Mean)
			}))
		}
		t.Rows = append(t.Rows, row)
	}
	return markdown(t)
}

func change[T ~int64](ours, theirs T) string {
	return fmt.Sprintf("%+.1f%%", 100*(float64(ours)/float64(theirs)-1))
}
