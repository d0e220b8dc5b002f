package bench

import (
	"fmt"
	"io"
	"slices"

	"ac-iosched/gen/workload"
	"ac-iosched/tracing/report"
)

// WriteHTML writes a page that opens with the summary and a plot of tail against
// bandwidth. Folded below it, each device has its bar charts and every figure.
func (r *Report) WriteHTML(w io.Writer) error {
	page := report.Page{Title: "I/O schedulers compared", Text: r.Caption()}
	schedulers := distinct(r.Results, func(c Result) string { return c.Scheduler })
	if summary := r.Summary(); len(summary.Loads) > 0 {
		section, err := r.summarySection(summary, schedulers)
		if err != nil {
			return err
		}
		page.Sections = append(page.Sections, section)
	}
	folded, tables := len(page.Sections) > 0, r.Tables()
	for i, device := range r.Devices() {
		section := report.Section{Title: r.deviceTitle(device), Legend: report.Legend(schedulers), Folded: folded}
		for _, c := range r.charts(device) {
			panel, err := r.draw(c, device, schedulers)
			if err != nil {
				return err
			}
			section.Panels = append(section.Panels, panel)
		}
		section.Panels = append(section.Panels, tables[i].panel())
		page.Sections = append(page.Sections, section)
	}
	return page.Write(w)
}

func (t Table) panel() report.Panel {
	return report.Panel{Title: t.Title, Table: append([][]string{t.Header}, t.Rows...), Wide: true}
}

func (r *Report) summarySection(summary Summary, schedulers []string) (report.Section, error) {
	// The paper's patterns would bury the rest under one dot at 100%.
	onlyPatterns := summary.Loads[0].Workload == paperPatterns
	shown := append(Peers(), KyberTuned, IOCost, summary.Scheduler)
	series := make([][]report.Point, len(schedulers))
	for _, c := range r.Results {
		standing, ok := r.Standing(c)
		if ok && slices.Contains(shown, c.Scheduler) && (onlyPatterns || summaryRow(c.Workload) != paperPatterns) {
			none, _ := r.Find(c.Device, c.Workload, None)
			i := slices.Index(schedulers, c.Scheduler)
			series[i] = append(series[i], report.Point{X: 100 * standing.Kept, Y: float64(c.Tail()) / float64(none.Tail())})
		}
	}
	plot, err := report.Scatter("bulk bandwidth, % of none's", "p99, as a multiple of none's", report.Point{X: 100, Y: 1}, series)
	return report.Section{
		Title: "Summary", Text: r.Verdict(),
		Panels: []report.Panel{summary.Table().panel(), {
			Title: "Tail against bandwidth, with a dot for each drive and workload: lower and further right is better, and the lines cross at none",
			Chart: plot, Wide: true,
			Legend: slices.DeleteFunc(report.Legend(schedulers), func(k report.Key) bool { return !slices.Contains(shown, k.Name) }),
		}},
	}, err
}

// chart is a group of bars for each workload, with a bar for each scheduler.
type chart struct {
	title, unit string
	workloads   []string
	height      func(Result) float64
	// relative divides by the first scheduler, as latencies differ a
	// hundredfold between workloads.
	relative bool
}

func (r *Report) charts(device string) []chart {
	rest := workloadsOf(r.On(device))
	if r.Emulated && device == NullBlk {
		return []chart{{title: "CPU cost", unit: "instructions per request", workloads: rest, height: instructions.of}}
	}
	megabytes := func(c Result) float64 { return float64(c.BytesPerSecond()) / 1e6 }
	mean := func(c Result) float64 { return float64(c.MeanLatency()) }

	var charts []chart
	for _, depth := range workload.Depths() {
		var names []string
		for _, w := range workload.PaperPatterns(depth) {
			if i := slices.Index(rest, w.Name); i >= 0 {
				names, rest = append(names, w.Name), slices.Delete(rest, i, i+1)
			}
		}
		charts = append(charts,
			chart{fmt.Sprintf("Mean bandwidth at queue depth %d", depth), "MB/s", names, megabytes, false},
			chart{fmt.Sprintf("Mean latency at queue depth %d", depth), "", names, mean, true})
	}
	const mostGroups = 6 // more, and their names would overlap
	for names := range slices.Chunk(rest, mostGroups) {
		charts = append(charts,
			chart{"Mean bandwidth of other workloads", "MB/s", names, megabytes, false},
			chart{"Their p99 latency: of reads, or else of sync writes", "", names, tail.of, true})
	}
	return slices.DeleteFunc(charts, func(c chart) bool { return len(c.workloads) == 0 })
}

func (r *Report) draw(c chart, device string, schedulers []string) (report.Panel, error) {
	heights := make([][]float64, len(schedulers))
	for i, scheduler := range schedulers {
		for _, w := range c.workloads {
			cell, _ := r.Find(device, w, scheduler)
			height := c.height(cell)
			if c.relative {
				first, _ := r.Find(device, w, schedulers[0])
				c.unit = "% of " + schedulers[0]
				if base := c.height(first); base > 0 {
					height *= 100 / base
				} else {
					height = 0
				}
			}
			heights[i] = append(heights[i], height)
		}
	}
	bars, err := report.Bars(c.unit, c.workloads, heights)
	return report.Panel{Title: c.title + " on " + r.deviceTitle(device), Chart: bars, Wide: true}, err
}
