package sim

import (
	"slices"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
)

// Stats describes the requests that ended while measuring. Latency is the
// application's: it includes the waits for a tag and in the scheduler.
type Stats struct {
	Requests       uint64        `json:"requests"`
	Bytes          uint64        `json:"bytes"`
	BytesPerSecond float64       `json:"bytes_per_s"`
	Mean           time.Duration `json:"mean_ns"`
	P99            time.Duration `json:"p99_ns"`
	P999           time.Duration `json:"p999_ns"`
	Max            time.Duration `json:"max_ns"`
}

// Result is what one run measured.
type Result struct {
	Elapsed time.Duration `json:"elapsed_ns"`
	Read    Stats         `json:"read"`
	Write   Stats         `json:"write"`
	// LatencyBound is the streams that are marked so, and Bulk the others. Both
	// are zero if none is marked.
	LatencyBound Stats `json:"latency_bound,omitzero"`
	Bulk         Stats `json:"bulk,omitzero"`
	// Classes is indexed by model.Class.
	Classes [model.Classes]Stats `json:"-"`
	// Device counts from the start, warm-up included.
	Device ssd.Counters `json:"device"`
}

// BytesPerSecond returns the bandwidth of both directions together.
func (r Result) BytesPerSecond() float64 { return r.Read.BytesPerSecond + r.Write.BytesPerSecond }

const (
	// A longer latency counts as this one in the percentiles.
	longestLatency = int64(1000 * time.Hour)
	latencyDigits  = 3
)

type tally struct {
	latencies *hdrhistogram.Histogram
	sum       float64
	longest   int64
	sectors   uint64
}

func newTally() tally {
	return tally{latencies: hdrhistogram.New(1, longestLatency, latencyDigits)}
}

func (t *tally) add(latency int64, sectors uint32) {
	_ = t.latencies.RecordValue(min(latency, longestLatency)) // it fails only out of range
	t.sum += float64(latency)
	t.longest = max(t.longest, latency)
	t.sectors += uint64(sectors)
}

func stats(elapsed time.Duration, parts ...tally) Stats {
	t := newTally()
	for _, part := range parts {
		t.latencies.Merge(part.latencies)
		t.sum += part.sum
		t.longest = max(t.longest, part.longest)
		t.sectors += part.sectors
	}
	n := t.latencies.TotalCount()
	if n == 0 {
		return Stats{}
	}
	percentile := func(p float64) time.Duration {
		return time.Duration(min(t.latencies.ValueAtPercentile(p), t.longest))
	}
	bytes := t.sectors * spec.SectorSize
	return Stats{
		Requests: uint64(n), Bytes: bytes, BytesPerSecond: float64(bytes) / max(elapsed, 1).Seconds(),
		Mean: time.Duration(t.sum / float64(n)), P99: percentile(99), P999: percentile(99.9), Max: time.Duration(t.longest),
	}
}

// meter measures between the end of the warm-up and the end of the run.
type meter struct {
	config     Config
	start, end int64
	warming    uint64 // requests of the warm-up that have yet to end
	measured   uint64
	classes    [model.Classes]tally
	// These are kept only if a stream is latency-bound.
	latencyBound, bulk *tally
}

func newMeter(config Config, streams []Stream) *meter {
	m := &meter{config: config, warming: config.WarmupRequests, end: ssd.Forever}
	for i := range m.classes {
		m.classes[i] = newTally()
	}
	if slices.ContainsFunc(streams, func(s Stream) bool { return s.LatencyBound }) {
		m.latencyBound, m.bulk = new(newTally()), new(newTally())
	}
	if m.warming == 0 {
		m.warm(0)
	}
	return m
}

func (m *meter) warm(now int64) {
	m.start = max(now, int64(m.config.Warmup))
	if m.config.Duration > 0 {
		m.end = m.start + int64(m.config.Duration)
	}
}

func (m *meter) record(now int64, sub *submission) {
	if m.warming > 0 {
		if m.warming--; m.warming == 0 {
			m.warm(now)
		}
		return
	}
	if now < m.start {
		return
	}
	latency := now - sub.issued
	m.classes[sub.Flags.Class()].add(latency, sub.Sectors)
	if sub.feed.LatencyBound {
		m.latencyBound.add(latency, sub.Sectors)
	} else if m.bulk != nil {
		m.bulk.add(latency, sub.Sectors)
	}
	m.measured++
}

func (m *meter) full() bool { return m.config.Requests > 0 && m.measured >= m.config.Requests }

func (m *meter) result(now int64, device ssd.Counters) Result {
	r := Result{Elapsed: time.Duration(max(0, now-m.start)), Device: device}
	r.Read = stats(r.Elapsed, m.classes[model.SyncRead], m.classes[model.AsyncRead])
	r.Write = stats(r.Elapsed, m.classes[model.SyncWrite], m.classes[model.AsyncWrite])
	for class, t := range m.classes {
		r.Classes[class] = stats(r.Elapsed, t)
	}
	if m.bulk != nil {
		r.LatencyBound, r.Bulk = stats(r.Elapsed, *m.latencyBound), stats(r.Elapsed, *m.bulk)
	}
	return r
}
