package report

import (
	"math"
	"slices"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
	"ac-iosched/tracing/conflict"
)

const (
	// A course has at most so many slices. When it outgrows them, they are joined in pairs.
	maxSlices     = 64
	shortestSlice = time.Millisecond
	// smallSectors is the size up to which a task is taken to wait for a request.
	smallSectors = 64
)

type slice struct {
	reads, writes *hdrhistogram.Histogram // the latencies of small sync requests
	sectors       uint64
	paces, paced  float64 // a sum of percentages, and their number
}

// course is how a trace went over time, in bounded memory.
type course struct {
	origin model.Time
	length time.Duration // of a slice
	slices []slice
}

func newLatencies() *hdrhistogram.Histogram { return hdrhistogram.New(1, int64(time.Hour), 2) }

func (c *course) at(now model.Time) *slice {
	if c.length == 0 {
		c.origin, c.length = now, shortestSlice
	}
	elapsed := uint64(max(now, c.origin) - c.origin)
	for elapsed/uint64(c.length) >= maxSlices {
		c.coarsen()
	}
	i := int(elapsed / uint64(c.length))
	for len(c.slices) <= i {
		c.slices = append(c.slices, slice{reads: newLatencies(), writes: newLatencies()})
	}
	return &c.slices[i]
}

func (c *course) coarsen() {
	var joined []slice
	for pair := range slices.Chunk(c.slices, 2) {
		s := pair[0]
		for _, next := range pair[1:] {
			s.reads.Merge(next.reads)
			s.writes.Merge(next.writes)
			s.sectors, s.paces, s.paced = s.sectors+next.sectors, s.paces+next.paces, s.paced+next.paced
		}
		joined = append(joined, s)
	}
	c.slices, c.length = joined, 2*c.length
}

func (c *course) served(r conflict.Request) {
	s := c.at(r.Completed)
	s.sectors += uint64(r.Sectors)
	latencies := s.reads
	if r.Class.IsWrite() {
		latencies = s.writes
	}
	if r.Sectors <= smallSectors && r.Class != model.AsyncWrite && r.Completed >= r.Arrived {
		_ = latencies.RecordValue(int64(min(r.Completed-r.Arrived, model.Time(time.Hour)))) // it is in range
	}
}

func (c *course) pace(now model.Time, pace model.Pace) {
	s := c.at(now)
	s.paces += float64(pace.Percent)
	s.paced++
}

// points leaves out the last slice, which is incomplete, and those without a value.
func (c *course) points(value func(*slice, time.Duration) (float64, bool)) (points plotter.XYs) {
	for i := range max(len(c.slices)-1, 0) {
		if y, ok := value(&c.slices[i], c.length); ok {
			points = append(points, plotter.XY{X: (float64(i) + 0.5) * c.length.Seconds(), Y: y})
		}
	}
	return points
}

type measure struct {
	title, unit string
	logarithmic bool
	value       func(s *slice, length time.Duration) (float64, bool)
}

func tail(h *hdrhistogram.Histogram) (float64, bool) {
	return math.Log10(milliseconds(time.Duration(max(h.ValueAtPercentile(99), 1)))), h.TotalCount() > 0
}

var measures = []measure{
	{"Tail: the p99 of reads of up to 32 KiB", "ms", true, func(s *slice, _ time.Duration) (float64, bool) { return tail(s.reads) }},
	{"Tail: the p99 of sync writes of up to 32 KiB", "ms", true, func(s *slice, _ time.Duration) (float64, bool) { return tail(s.writes) }},
	{"Pace: the speed that adaptive allows bulk work while it shields", "% of the measured speed", false, func(s *slice, _ time.Duration) (float64, bool) {
		return s.paces / s.paced, s.paced > 0
	}},
	{"Bandwidth", "MB/s", false, func(s *slice, length time.Duration) (float64, bool) {
		return float64(s.sectors) * spec.SectorSize / 1e6 / length.Seconds(), true
	}},
}

func (m measure) chart(traces []*trace) (Chart, error) {
	p := newPlot("seconds", m.unit)
	p.Add(newGrid())
	var end time.Duration
	for i, t := range traces {
		end = max(end, time.Duration(len(t.course.slices))*t.course.length)
		dots, err := plotter.NewScatter(t.course.points(m.value))
		if err != nil {
			return Chart{}, err
		}
		dots.Color, dots.Shape, dots.Radius = palette[i%len(palette)], draw.CircleGlyph{}, 2
		p.Add(dots)
	}
	if p.Y.Min > p.Y.Max {
		return Chart{}, nil
	}
	p.X.Min, p.X.Max = 0, end.Seconds()
	if m.logarithmic {
		p.Y.Min, p.Y.Max, p.Y.Tick.Marker = p.Y.Min-tickRoom, p.Y.Max+tickRoom, plot.TickerFunc(roundPowers)
	} else {
		p.Y.Min, p.Y.Max = 0, 1.1*p.Y.Max
	}
	return render(p, wideWidth, 170)
}

func courseSection(traces []*trace) (Section, error) {
	section := Section{Title: "Over time", Text: "Each dot stands for an equal slice of its trace.", Legend: Legend(titlesOf(traces))}
	for _, m := range measures {
		chart, err := m.chart(traces)
		if err != nil {
			return Section{}, err
		}
		if chart != (Chart{}) {
			section.Panels = append(section.Panels, Panel{Title: m.title, Chart: chart, Wide: true})
		}
	}
	return section, nil
}
