package status

import (
	"math"
	"strconv"
	"strings"

	dto "github.com/prometheus/client_model/go"

	"ac-iosched/kmod/disk"
)

func (m metrics) addActivity(d Disk) {
	a := d.Activity
	if a == nil {
		return
	}
	add := m.forDisk(d)
	for _, state := range states {
		add("state", "What ac is doing on the disk: 1 for one state, 0 for the others.", truth(a.State == state), "state", string(state))
	}
	for _, share := range a.Shares {
		labels := []string{"cgroup", share.Cgroup, "id", strconv.FormatUint(share.ID, 10)}
		add("cgroup_weight", "The io.weight of a cgroup that competes for the disk.", float64(share.Weight), labels...)
		add("cgroup_entitled_ratio", "The part of the drive's time that a cgroup is entitled to.", share.entitled(), labels...)
		add("cgroup_used_seconds_total", "The drive's time charged to a cgroup.", share.Used.Seconds(), labels...)
	}
	if !a.Measured {
		return
	}

	tail := func(when string, t *Tail) {
		if t != nil {
			add("latency_p50_seconds", "The median delay of latency-bound requests, now or when last unshielded.", t.P50.Seconds(), "when", when)
			add("latency_p99_seconds", "The 99th percentile of that delay.", t.P99.Seconds(), "when", when)
			add("latency_requests", "The requests on which those percentiles rest.", float64(t.Requests), "when", when)
		}
	}
	tail("now", a.Now)
	tail("unshielded", a.Unshielded)
	if a.Unshielded != nil {
		add("unshielded_age_seconds", "The time since latency-bound requests last met bulk work unshielded.", a.Unshielded.Age.Seconds())
	}
	if a.Cost != nil {
		add("given_up_estimate_ratio", "An estimate of the part of its bandwidth that bulk work loses to shielding.", a.Cost.Ratio)
		add("given_up_estimate_bytes_per_second", "The same estimate as a speed.", a.Cost.BytesPerSecond)
	}
	add("bulk_paced_seconds_total", "The time for which bulk work was outstanding while shielding.", d.effectTime("bulk_busy").Seconds())
	add("bulk_unpaced_estimate_seconds_total", "An estimate of the time that this work would have taken otherwise.", d.effectTime("bulk_work").Seconds())
	m.addDelays(d, "shielded", func(b disk.DelayBucket) uint64 { return b.Shielded })
	m.addDelays(d, "unshielded", func(b disk.DelayBucket) uint64 { return b.Unshielded })
	m.addProcesses(d, "light", a.Light)
	m.addProcesses(d, "bulk", a.Bulk)
}

func (m metrics) addDelays(d Disk, mode string, count func(disk.DelayBucket) uint64) {
	histogram := &dto.Histogram{SampleSum: new(d.effectTime(mode + "_delay_sum").Seconds())}
	var total uint64
	for _, bucket := range d.Delays {
		total += count(bucket)
		if bucket.Below != math.MaxUint64 {
			histogram.Bucket = append(histogram.Bucket, &dto.Bucket{UpperBound: new(float64(bucket.Below) / 1e9), CumulativeCount: new(total)})
		}
	}
	histogram.SampleCount = &total
	m.record("delay_seconds", "The delays of latency-bound requests.", dto.MetricType_HISTOGRAM,
		&dto.Metric{Histogram: histogram}, "device", d.Name, "mode", mode)
}

// addProcesses leaves out PIDs, each of which would start a series.
func (m metrics) addProcesses(d Disk, role string, processes []Process) {
	// Names that differ only in invalid bytes get the same labels.
	var programs []Process
	counts := map[Process]float64{}
	for _, p := range processes {
		p = Process{Command: strings.ToValidUTF8(p.Command, "?"), Cgroup: strings.ToValidUTF8(p.Cgroup, "?")}
		if counts[p]++; counts[p] == 1 {
			programs = append(programs, p)
		}
	}
	for _, p := range programs {
		m.forDisk(d)("processes", "The processes that count as light or as bulk.", counts[p], "role", role, "command", p.Command, "cgroup", p.Cgroup)
	}
}
