package main

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"ac-iosched/internal/doctable"
	"ac-iosched/kmod/bench"
)

// result is one program on one drive under one scheduler.
type result struct {
	Program   string `json:"program"`
	Drive     string `json:"drive"`
	Scheduler string `json:"scheduler"`

	// These are the program's own figures.
	Operations int           `json:"operations"`
	PerSecond  float64       `json:"per_second"`
	P50        time.Duration `json:"p50_ns"`
	P99        time.Duration `json:"p99_ns"`
	Max        time.Duration `json:"max_ns"`

	ReadBytesPerSecond  int64 `json:"read_bytes_per_second"`
	WriteBytesPerSecond int64 `json:"write_bytes_per_second"`
	CPUPercent          int   `json:"cpu_percent"`
}

var dbBenchReport = regexp.MustCompile(`(?s)readwhilewriting +:[^\n]* (\d+) ops/sec.*Microseconds per read:\n` +
	`Count: (\d+).*?Max: (\d+)\nPercentiles: P50: ([\d.]+) P75: [\d.]+ P99: ([\d.]+)`)

func (r *result) readDBBench(output string) error {
	match := dbBenchReport.FindStringSubmatch(output)
	if match == nil {
		return fmt.Errorf("db_bench printed no histogram of reads:\n%s", output)
	}
	var longest, p50, p99 float64
	_, err := fmt.Sscan(strings.Join(match[1:], " "), &r.PerSecond, &r.Operations, &longest, &p50, &p99)
	r.P50, r.P99, r.Max = time.Duration(p50*1e3), time.Duration(p99*1e3), time.Duration(longest*1e3)
	return err
}

// readPGBench reads a log of transactions. Their latency leaves out the wait
// for a free client, which grows without end if the rate cannot be kept.
func (r *result) readPGBench(log string) error {
	var latencies []time.Duration
	var first, last int64 // in microseconds
	for line := range strings.Lines(log) {
		var client, number, took, script, seconds, micros, lag int64
		if _, err := fmt.Sscan(line, &client, &number, &took, &script, &seconds, &micros, &lag); err != nil {
			return fmt.Errorf("pgbench logged %q: %w", line, err)
		}
		last = seconds*1e6 + micros
		first = min(cmp.Or(first, last), last-took)
		latencies = append(latencies, time.Duration(took-lag)*time.Microsecond)
	}
	n := len(latencies)
	if n == 0 {
		return errors.New("pgbench finished no transaction")
	}
	slices.Sort(latencies)
	r.Operations, r.PerSecond = n, float64(n)*1e6/float64(last-first)
	r.P50, r.P99, r.Max = latencies[n/2], latencies[n*99/100], latencies[n-1]
	return nil
}

// readSamples reads two lines of guest.sh's sample.
func (r *result) readSamples(text string) error {
	var read, written, seconds, idle [2]float64
	_, err := fmt.Sscan(text, &read[0], &written[0], &seconds[0], &idle[0], &read[1], &written[1], &seconds[1], &idle[1])
	if err != nil {
		return fmt.Errorf("the guest's samples %q: %w", text, err)
	}
	rate := func(counter [2]float64) float64 { return (counter[1] - counter[0]) / (seconds[1] - seconds[0]) }
	r.ReadBytesPerSecond, r.WriteBytesPerSecond = int64(512*rate(read)), int64(512*rate(written))
	r.CPUPercent = int(100 - 100*rate(idle))
	return nil
}

func compare(a, b result) int {
	return cmp.Or(cmp.Compare(a.Program, b.Program), cmp.Compare(a.Drive, b.Drive),
		cmp.Compare(slices.Index(schedulers, a.Scheduler), slices.Index(schedulers, b.Scheduler)))
}

// merge puts a result in its place among sorted ones, over any of the same cell.
func merge(results []result, r result) []result {
	i, found := slices.BinarySearchFunc(results, r, compare)
	if found {
		results = slices.Delete(results, i, i+1)
	}
	return slices.Insert(results, i, r)
}

func table(results []result) string {
	rows := [][]string{{
		"program", "drive", "scheduler", "operations", "a second", "p50, ms", "p99, ms", "longest, ms", "read MB/s", "write MB/s", "CPU",
	}}
	for _, r := range results {
		rows = append(rows, []string{
			r.Program, r.Drive, r.Scheduler, strconv.Itoa(r.Operations), fmt.Sprintf("%.0f", r.PerSecond),
			bench.Milliseconds(r.P50), bench.Milliseconds(r.P99), bench.Milliseconds(r.Max),
			bench.Megabytes(r.ReadBytesPerSecond), bench.Megabytes(r.WriteBytesPerSecond), fmt.Sprintf("%d%%", r.CPUPercent),
		})
	}
	return doctable.Markdown(3, rows)
}
