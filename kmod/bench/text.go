package bench

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"ac-iosched/gen/workload"
)

// Table is figures laid out for a terminal, a web page or the manual.
type Table struct {
	Title  string
	Header []string
	Rows   [][]string
	// Labels is the number of leading columns that hold text.
	Labels int
}

// WriteText prints the table with its figures aligned on the right.
func (t Table) WriteText(w io.Writer) error {
	rows := append([][]string{t.Header}, t.Rows...)
	widths := make([]int, len(t.Header))
	for _, row := range rows {
		for i, text := range row {
			widths[i] = max(widths[i], len([]rune(text)))
		}
	}
	var out strings.Builder
	out.WriteString(t.Title + "\n")
	for _, row := range rows {
		line := ""
		for i, text := range row {
			width := widths[i]
			if i < t.Labels {
				width = -width
			}
			line += fmt.Sprintf("  %*s", width, text)
		}
		out.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	_, err := io.WriteString(w, out.String()+"\n")
	return err
}

// Tables returns a table of every figure for each device.
func (r *Report) Tables() []Table {
	var tables []Table
	for _, device := range r.Devices() {
		if r.Emulated && device == NullBlk {
			tables = append(tables, r.InstructionTable())
		} else {
			tables = append(tables, r.deviceTable(device))
		}
	}
	return tables
}

// InstructionTable returns the instructions per request on null_blk.
func (r *Report) InstructionTable() Table {
	t := Table{Title: NullBlk + " (emulated CPU)", Header: []string{"scheduler", "instructions per request"}, Labels: 1}
	for _, c := range r.On(NullBlk) {
		t.Rows = append(t.Rows, []string{c.Scheduler, strconv.FormatInt(c.Instructions, 10)})
	}
	return t
}

func (r *Report) deviceTable(device string) Table {
	t := Table{
		Title:  r.deviceTitle(device) + ": MB/s, and latency in ms",
		Header: []string{"workload", "scheduler", "read", "mean", "p99", "p99.9", "write", "mean", "p99", "p99.9"},
		Labels: 2,
	}
	if !r.Emulated {
		t.Header = append(t.Header, "spread: MB/s", "read p99", "write p99")
	}
	previous := ""
	for _, c := range r.On(device) {
		row := []string{c.Workload, c.Scheduler}
		if c.Workload == previous {
			row[0] = ""
		}
		previous = c.Workload
		reads, writes := c.samples()
		row = append(row, directionColumns(c.ReadBytesPerSecond, c.Read, reads)...)
		row = append(row, directionColumns(c.WriteBytesPerSecond, c.Write, writes)...)
		if !r.Emulated {
			row = append(row, c.Spread.columns(c)...)
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

func (r *Report) deviceTitle(device string) string {
	if r.Emulated {
		return device + " (emulated)"
	}
	return device
}

func directionColumns(bytesPerSecond int64, l Latency, samples int64) []string {
	if l.Requests == 0 && bytesPerSecond == 0 {
		return []string{"-", "-", "-", "-"}
	} else if l.Requests == 0 {
		return []string{Megabytes(bytesPerSecond), "-", "-", "-"}
	}
	return []string{Megabytes(bytesPerSecond), Milliseconds(l.Mean), percentile(l.P99, samples >= 100), percentile(l.P999, samples >= 1000)}
}

func (s Spread) columns(c Result) []string {
	column := func(share float64, measured bool) string {
		if !measured || s.Rounds < 2 {
			return "-"
		}
		return fmt.Sprintf("%.1f%%", 100*share)
	}
	return []string{column(s.Bandwidth, true), column(s.ReadP99, c.Read.Requests > 0), column(s.WriteP99, c.Write.Requests > 0)}
}

// P99Texts returns the 99th percentiles in milliseconds, marked if they have too few samples.
func (r Result) P99Texts() (read, write string) {
	reads, writes := r.samples()
	return percentile(r.Read.P99, reads >= 100), percentile(r.Write.P99, writes >= 100)
}

// samples returns the requests of each direction over its share of the queue
// depth. fio reaps its last queueful at once, which lengthens their latencies.
func (r Result) samples() (reads, writes int64) {
	reads, writes = r.Read.Requests, r.Write.Requests
	w, err := workload.Lookup(r.Workload)
	if err != nil {
		return reads, writes
	}
	overDepth := func(requests int64, percent func(workload.Job) int) int64 {
		for _, job := range w.Jobs {
			if share := percent(job); share > 0 && job.LatencyBound && w.Duration > 0 {
				return requests // it seldom has a queue
			} else if share > 0 {
				return requests / int64(max(1, job.Depth*share/100))
			}
		}
		return requests
	}
	return overDepth(reads, func(job workload.Job) int { return job.ReadPercent }),
		overDepth(writes, func(job workload.Job) int { return 100 - job.ReadPercent })
}

func percentile(latency time.Duration, enoughSamples bool) string {
	if !enoughSamples {
		return "~" + Milliseconds(latency)
	}
	return Milliseconds(latency)
}

// Megabytes formats a bandwidth in MB/s.
func Megabytes(bytesPerSecond int64) string { return threeDigits(float64(bytesPerSecond) / 1e6) }

// Milliseconds formats a latency in ms.
func Milliseconds(latency time.Duration) string { return threeDigits(latency.Seconds() * 1e3) }

func threeDigits(x float64) string {
	if x <= 0 {
		return "0"
	}
	return strconv.FormatFloat(x, 'f', max(0, 2-int(math.Floor(math.Log10(x)))), 64)
}

// Caption says where the figures come from and how to read them.
func (r *Report) Caption() string {
	text := fmt.Sprintf("Measured on %s.\n", r.Method)
	if !r.Emulated && len(r.Results) > 0 {
		text += fmt.Sprintf("Figures are medians of %d interleaved rounds; a spread is their range over the median.\n", r.Results[0].Spread.Rounds)
	}
	return text + "~ marks a percentile with too few samples for its queue depth, which may be too high: --runtime gives more."
}

// WriteText prints the summary and every figure, and for a real disk ends in the verdict.
func (r *Report) WriteText(w io.Writer) error {
	tables := r.Tables()
	if summary := r.Summary(); len(summary.Loads) > 0 {
		tables = slices.Insert(tables, 0, summary.Table())
	}
	for _, t := range tables {
		if err := t.WriteText(w); err != nil {
			return err
		}
	}
	_, err := fmt.Fprintln(w, strings.TrimSpace(r.Caption()+"\n\n"+r.Verdict()))
	return err
}
