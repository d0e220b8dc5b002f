package status

import (
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"

	"ac-iosched/kmod/disk"
)

// counterMetrics maps the module's counters to metrics.
var counterMetrics = []struct{ counter, name, help string }{
	{"inserted", "requests_inserted_total", "Requests that entered the scheduler."},
	{"dispatched", "requests_dispatched_total", "Requests handed to the driver."},
	{"completed", "requests_completed_total", "Dispatched requests that finished."},
	{"merged", "requests_merged_total", "Queued requests that were merged into another."},
	{"requeued", "requests_requeued_total", "Dispatched requests that the driver gave back."},
	{"expired", "requests_expired_total", "Requests dispatched because their deadline had passed."},
	{"passed", "requests_passed_total", "Requests that took the fast path."},
	{"held", "dispatches_held_total", "Times that waiting requests were held back."},
	{"queued", "requests_queued", "Requests waiting in the scheduler."},
	{"in_flight", "requests_in_flight", "Requests dispatched and not yet finished."},
}

// WritePrometheus prints the status in Prometheus's text format, with no
// timestamps, as node_exporter's textfile collector wants it.
func (s *Status) WritePrometheus(w io.Writer) error {
	m := metrics{}
	m.add("module_loaded", "Whether the module is loaded.", truth(s.Module.Loaded))
	if s.Module.Loaded {
		m.add("module_info", "The loaded module's build.", 1, "build_id", s.Module.BuildID, "kernel", s.Kernel)
	}
	m.add("problems", "Problems that actool status reports.", float64(len(s.Problems)))
	if s.Install != nil {
		for _, kernel := range s.Install.Kernels {
			m.add("module_built", "Whether an installed kernel has the module.", truth(kernel.Problem == ""), "kernel", kernel.Release)
		}
	}
	if next, found := s.nextKernel(); found {
		m.add("next_kernel_module_built", "Whether the installed kernel with the highest version has the module.", truth(next.Problem == ""), "kernel", next.Release)
	}
	for _, d := range s.Disks {
		m.addDisk(d)
		m.addActivity(d)
	}
	for _, name := range slices.Sorted(maps.Keys(m)) {
		if _, err := expfmt.MetricFamilyToText(w, m[name]); err != nil {
			return err
		}
	}
	return nil
}

// forDisk returns an add that labels each sample with the disk.
func (m metrics) forDisk(d Disk) func(name, help string, value float64, labels ...string) {
	return func(name, help string, value float64, labels ...string) {
		m.add(name, help, value, append([]string{"device", d.Name}, labels...)...)
	}
}

func (m metrics) addDisk(d Disk) {
	add := m.forDisk(d)
	add("disk_info", "The disk's scheduler and model.", 1, "scheduler", d.Scheduler, "model", d.Model)
	add("active", "Whether the disk runs ac.", truth(d.Scheduler == disk.AC))
	add("installed", "Whether a udev rule selects ac for the disk.", truth(d.Installed))
	if d.Spec == nil {
		return
	}

	s := d.Spec
	add("spec_info", "The policy and the mapping in force.", 1, "policy", string(s.Policy), "mapping", string(s.Mapping))
	add("spec_channels", "The channels setting.", float64(s.Channels))
	add("spec_stripe_bytes", "The stripe setting.", float64(s.Stripe))
	add("spec_batch", "The batch setting.", float64(s.Batch))
	add("spec_writes_starved", "The writes_starved setting.", float64(s.WritesStarved))
	add("spec_read_bias", "The read_bias setting.", float64(s.ReadBias))
	deadline := func(class string, value time.Duration) {
		add("spec_deadline_seconds", "The deadline of a class of requests.", value.Seconds(), "class", class)
	}
	deadline("sync_read", s.Deadlines.SyncRead)
	deadline("async_read", s.Deadlines.AsyncRead)
	deadline("sync_write", s.Deadlines.SyncWrite)
	deadline("async_write", s.Deadlines.AsyncWrite)

	for _, metric := range counterMetrics {
		if value, found := d.Counters[metric.counter]; found {
			add(metric.name, metric.help, float64(value))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(d.Limits)) {
		value := float64(d.Limits[name])
		add("learnt", "What the adaptive policy has learnt, in mixed units: prefer the other learnt metrics.", value, "name", name)
		name, value = inBaseUnit(name, value)
		add("learnt_"+name, "An estimate of the adaptive policy; the names can change.", value)
	}
	for g, c := range d.Channels {
		channel := func(name, help string, value uint64) {
			add("channel_"+name, help, float64(value), "channel", strconv.Itoa(g))
		}
		channel("reads_total", "Reads dispatched to a channel.", c.Reads)
		channel("writes_total", "Writes dispatched to a channel.", c.Writes)
		channel("conflicts_total", "Requests dispatched to a channel that had one in flight.", c.Conflicts)
		channel("queued", "Requests waiting for a channel.", c.Queued)
		channel("in_flight", "Requests in flight on a channel.", c.InFlight)
	}
}

// inBaseUnit converts a value whose name ends in a unit to the one that Prometheus wants.
func inBaseUnit(name string, value float64) (string, float64) {
	for _, unit := range []struct {
		suffix, base string
		perBase      float64
	}{{"_ns", "_seconds", 1e9}, {"_us", "_seconds", 1e6}, {"_per_s", "_per_second", 1}, {"_percent", "_ratio", 100}} {
		if stem, found := strings.CutSuffix(name, unit.suffix); found {
			return stem + unit.base, value / unit.perBase
		}
	}
	return name, value
}

type metrics map[string]*dto.MetricFamily

// add records a sample, which is a counter's if its name says so. The labels
// are names and values in turn.
func (m metrics) add(name, help string, value float64, labels ...string) {
	kind, metric := dto.MetricType_GAUGE, &dto.Metric{Gauge: &dto.Gauge{Value: &value}}
	if strings.HasSuffix(name, "_total") {
		kind, metric = dto.MetricType_COUNTER, &dto.Metric{Counter: &dto.Counter{Value: &value}}
	}
	m.record(name, help, kind, metric, labels...)
}

func (m metrics) record(name, help string, kind dto.MetricType, metric *dto.Metric, labels ...string) {
	name = "ac_iosched_" + name
	for label := range slices.Chunk(labels, 2) {
		metric.Label = append(metric.Label, &dto.LabelPair{Name: &label[0], Value: new(strings.ToValidUTF8(label[1], "?"))})
	}
	if m[name] == nil {
		m[name] = &dto.MetricFamily{Name: &name, Help: &help, Type: &kind}
	}
	m[name].Metric = append(m[name].Metric, metric)
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
