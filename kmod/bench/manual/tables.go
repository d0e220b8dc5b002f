package main

import (
	"fmt"
	"slices"
	"strings"

	"ac-iosched/gen/ssd"
	"ac-iosched/gen/workload"
	"ac-iosched/kmod/bench"
)

const missing = "-"

var compared = []string{bench.None, bench.MQDeadline, bench.Kyber, bench.KyberReads, bench.BFQ, bench.Paper, bench.Adaptive}

// blocks makes the text for each marker.
var blocks = map[string]func(*bench.Report) string{
	"method":       method,
	"targets":      func(r *bench.Report) string { return markdown(r.Targets().Table()) },
	"paper":        paperClaims,
	"reader":       readerBesideWriter,
	"writeback":    syncBesideWriteback,
	"ablation":     ablation,
	"bandwidth":    bandwidths,
	"instructions": func(r *bench.Report) string { return markdown(r.InstructionTable()) },
}

func method(r *bench.Report) string {
	return fmt.Sprintf("The %d cells were measured on %s.\n", len(r.Results), r.Method)
}

// drives returns the profiles on which the synthetic workloads were measured.
func drives(r *bench.Report) []string {
	return slices.DeleteFunc(ssd.Names(), func(name string) bool {
		_, found := r.Find(name, workload.ReaderWriter4K, bench.None)
		return !found
	})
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

func totalBandwidth(c bench.Result) string { return bench.Megabytes(c.BytesPerSecond()) }

func readTailAndWrites(c bench.Result) string {
	p99, _ := c.P99Texts()
	return p99 + " / " + bench.Megabytes(c.WriteBytesPerSecond)
}

func readerBesideWriter(r *bench.Report) string {
	t := bench.Table{Title: "Read p99 in ms / write MB/s, emulated", Header: append([]string{"device", "writes"}, compared...), Labels: 2}
	for _, device := range drives(r) {
		for _, w := range [][2]string{{workload.ReaderWriter4K, "4 KiB"}, {workload.ReaderWriter64K, "64 KiB"}} {
			t.Rows = append(t.Rows, append([]string{device, w[1]}, columns(r, device, w[0], compared, readTailAndWrites)...))
		}
	}
	return markdown(t)
}

func syncBesideWriteback(r *bench.Report) string {
	t := bench.Table{Title: "Sync write p99 in ms / all writes in MB/s, emulated", Header: append([]string{"device"}, compared...), Labels: 1}
	for _, device := range drives(r) {
		t.Rows = append(t.Rows, append([]string{device}, columns(r, device, workload.SyncWriteback, compared, func(c bench.Result) string {
			_, p99 := c.P99Texts()
			return p99 + " / " + totalBandwidth(c)
		})...))
	}
	return markdown(t)
}

func ablation(r *bench.Report) string {
	variants := []string{bench.None, bench.OneGroup, bench.Adaptive, bench.WrongGeometry}
	t := bench.Table{
		Title:  "Read p99 in ms / write MB/s beside a writer, and otherwise MB/s, emulated",
		Header: append([]string{"device", "workload"}, variants...), Labels: 2,
	}
	for _, p := range ssd.Profiles() {
		if p.Mapping == ssd.WriteOrder {
			continue
		}
		for _, w := range []string{workload.ReaderWriter4K, workload.ReaderWriter64K} {
			t.Rows = append(t.Rows, append([]string{p.Name, w}, columns(r, p.Name, w, variants, readTailAndWrites)...))
		}
		for _, w := range []string{"rand-read-qd128", "rand-write-qd128", "mix-90-10-qd128"} {
			t.Rows = append(t.Rows, append([]string{p.Name, w}, columns(r, p.Name, w, variants, totalBandwidth)...))
		}
	}
	return markdown(t)
}

func bandwidths(r *bench.Report) string {
	var text strings.Builder
	for _, device := range drives(r) {
		t := bench.Table{Title: "MB/s on the emulated `" + device + "`", Header: append([]string{"workload"}, compared...), Labels: 1}
		for _, depth := range workload.Depths() {
			for _, w := range workload.PaperPatterns(depth) {
				t.Rows = append(t.Rows, append([]string{w.Name}, columns(r, device, w.Name, compared, totalBandwidth)...))
			}
		}
		text.WriteString(markdown(t))
	}
	return text.String()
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
