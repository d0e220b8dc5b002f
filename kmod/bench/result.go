package bench

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"ac-iosched/gen/safefile"
	"ac-iosched/gen/ssd"
	"ac-iosched/gen/textfile"
	"ac-iosched/gen/workload"
)

const (
	formatVersion  = 1
	maxReportBytes = 16 << 20
)

// Report is a set of results that were measured in the same way.
type Report struct {
	Version int `json:"version"`
	Method
	Results []Result `json:"results"`
}

// Method is what results must share to be compared.
type Method struct {
	// Emulated results come from emulated devices in counted time, and are
	// converted to the real drive's time.
	Emulated bool   `json:"emulated"`
	Kernel   string `json:"kernel"`
	Fio      string `json:"fio"`
	// Runtime is 0 unless it was chosen for all cells.
	Runtime time.Duration `json:"runtime_ns,omitzero"`
}

// Result is one cell. On a real disk each figure is the median of the rounds.
type Result struct {
	Device    string `json:"device"`
	Workload  string `json:"workload"`
	Scheduler string `json:"scheduler"`
	// BuildID names the build of ac.
	BuildID string `json:"build_id,omitzero"`
	// Settings are those that were chosen for a tuned peer.
	Settings string `json:"settings,omitzero"`

	ReadBytesPerSecond  int64   `json:"read_bytes_per_s"`
	WriteBytesPerSecond int64   `json:"write_bytes_per_s"`
	RequestsPerSecond   int64   `json:"requests_per_s"`
	Read                Latency `json:"read_latency"`
	Write               Latency `json:"write_latency"`
	// BulkBytesPerSecond leaves out the latency-bound job. Only the everyday workloads have it.
	BulkBytesPerSecond int64 `json:"bulk_bytes_per_s,omitzero"`
	// Instructions is per request, for the whole stack. Only null_blk has it.
	Instructions int64 `json:"instructions_per_request,omitzero"`
	// Spread is only for a real disk.
	Spread Spread `json:"spread,omitzero"`
}

// Latency runs from fio's submission to its seeing the completion.
type Latency struct {
	// Requests is the number of samples.
	Requests int64         `json:"requests"`
	Mean     time.Duration `json:"mean_ns"`
	P99      time.Duration `json:"p99_ns"`
	P999     time.Duration `json:"p999_ns"`
}

// Spread holds, for some figures, the range over the rounds as a share of the median.
type Spread struct {
	Rounds    int     `json:"rounds"`
	Bandwidth float64 `json:"bandwidth"`
	ReadP99   float64 `json:"read_p99"`
	WriteP99  float64 `json:"write_p99"`
}

// BytesPerSecond returns the bandwidth of both directions together.
func (r Result) BytesPerSecond() int64 { return r.ReadBytesPerSecond + r.WriteBytesPerSecond }

// Tail returns the p99 of the latency-bound job, or else of the reads, or else of the writes.
func (r Result) Tail() time.Duration { return cmp.Or(r.Read.P99, r.Write.P99) }

// Bulk returns the bandwidth of the jobs that are not latency-bound.
func (r Result) Bulk() int64 {
	switch w, _ := workload.Lookup(r.Workload); {
	case w.Duration > 0:
		return r.BulkBytesPerSecond
	case w.HasLatencyBoundJob():
		return r.WriteBytesPerSecond
	}
	return r.BytesPerSecond()
}

// MeanLatency returns the mean over the samples of both directions.
func (r Result) MeanLatency() time.Duration {
	sum := int64(r.Read.Mean)*r.Read.Requests + int64(r.Write.Mean)*r.Write.Requests
	return time.Duration(sum / max(1, r.Read.Requests+r.Write.Requests))
}

// Find returns a cell.
func (r *Report) Find(device, workload, scheduler string) (Result, bool) {
	for _, result := range r.Results {
		if result.Device == device && result.Workload == workload && result.Scheduler == scheduler {
			return result, true
		}
	}
	return Result{}, false
}

// Devices returns the devices' names in the order of the results.
func (r *Report) Devices() []string {
	return distinct(r.Results, func(r Result) string { return r.Device })
}

// On returns the results of one device.
func (r *Report) On(device string) []Result {
	return slices.DeleteFunc(slices.Clone(r.Results), func(r Result) bool { return r.Device != device })
}

func distinct(results []Result, key func(Result) string) []string {
	var keys []string
	seen := map[string]bool{}
	for _, result := range results {
		if k := key(result); !seen[k] {
			seen[k], keys = true, append(keys, k)
		}
	}
	return keys
}

func workloadsOf(results []Result) []string {
	return distinct(results, func(r Result) string { return r.Workload })
}

// sort puts the built-in names in their order, and others after them.
func (r *Report) sort() {
	devices, workloads := ssd.Names(), workload.Names()
	var schedulers []string
	for _, s := range allSchedulers() {
		schedulers = append(schedulers, s.name)
	}
	order := func(known []string, a, b string) int {
		// As unsigned, the -1 of an unknown name is last.
		return cmp.Or(cmp.Compare(uint(slices.Index(known, a)), uint(slices.Index(known, b))), cmp.Compare(a, b))
	}
	slices.SortFunc(r.Results, func(a, b Result) int {
		return cmp.Or(order(devices, a.Device, b.Device), order(workloads, a.Workload, b.Workload), order(schedulers, a.Scheduler, b.Scheduler))
	})
}

// Merge adds newer's cells, in place of any of the same names.
func (r *Report) Merge(newer *Report) error {
	method := newer.Method
	method.Fio = cmp.Or(method.Fio, r.Fio) // launches are timed without it
	r.Fio = cmp.Or(r.Fio, method.Fio)
	if len(r.Results) > 0 && r.Method != method {
		return fmt.Errorf("results from %s cannot join those from %s: use another file", newer.Method, r.Method)
	}
	r.Version, r.Method = formatVersion, method
	r.Results = append(slices.DeleteFunc(r.Results, func(old Result) bool {
		_, replaced := newer.Find(old.Device, old.Workload, old.Scheduler)
		return replaced
	}), newer.Results...)
	r.sort()
	return nil
}

func (m Method) String() string {
	text := "a real disk"
	if m.Emulated {
		text = "emulated devices in counted time"
	}
	text += fmt.Sprintf(", Linux %s, %s", m.Kernel, m.Fio)
	if m.Runtime > 0 {
		text += fmt.Sprintf(", %v a cell", m.Runtime)
	}
	return text
}

// Load reads what Save or --json wrote.
func Load(path string) (*Report, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	var r Report
	err = json.NewDecoder(io.LimitReader(textfile.NewReader(file), maxReportBytes)).Decode(&r)
	if err == nil && r.Version != formatVersion {
		err = fmt.Errorf("version %d, where %d is known", r.Version, formatVersion)
	}
	if err != nil {
		return nil, fmt.Errorf("%s does not hold results of actool bench, of at most %d MiB: %w", path, maxReportBytes>>20, err)
	}
	r.Kernel, r.Fio = printable(r.Kernel), printable(r.Fio)
	for i := range r.Results {
		c := &r.Results[i]
		c.Device, c.Workload, c.Scheduler = printable(c.Device), printable(c.Workload), printable(c.Scheduler)
		c.Settings = printable(c.Settings)
	}
	return &r, nil
}

// Save writes the report as JSON with a line for each cell, which suits diff.
func (r *Report) Save(path string) error {
	head, err := json.Marshal(Report{Version: r.Version, Method: r.Method, Results: []Result{}})
	if err != nil {
		return err
	}
	const tail = "]}"
	text := head[:len(head)-len(tail)]
	for i, result := range r.Results {
		line, err := json.Marshal(result)
		if err != nil {
			return err
		}
		if i > 0 {
			text = append(text, ',')
		}
		text = append(append(text, '\n'), line...)
	}
	return safefile.WriteFile(path, append(text, "\n"+tail+"\n"...), 0o644)
}

// CheckOutputs finds, before the measuring, what would make WriteOutputs fail.
func CheckOutputs(results, page string) error {
	if results != "" {
		if _, err := Load(results); err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		}
	}
	for _, path := range []string{results, page} {
		if path == "" {
			continue
		}
		file, err := safefile.Create(path, 0o644)
		if err != nil {
			return err
		}
		_ = file.Close()
	}
	return nil
}

// WriteOutputs merges the report into a file of results and writes it as a web
// page. Either path may be empty.
func (r *Report) WriteOutputs(results, page string) error {
	var errs []error
	if results != "" {
		errs = append(errs, r.mergeInto(results))
	}
	if page != "" {
		errs = append(errs, safefile.Write(page, 0o644, r.WriteHTML))
	}
	return errors.Join(errs...)
}

func (r *Report) mergeInto(path string) error {
	saved, err := Load(path)
	if errors.Is(err, os.ErrNotExist) {
		saved = &Report{}
	} else if err != nil {
		return err
	}
	if err := saved.Merge(r); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return saved.Save(path)
}
