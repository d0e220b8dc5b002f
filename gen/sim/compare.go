package sim

import (
	"context"
	"errors"
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"golang.org/x/sync/errgroup"

	"ac-iosched/gen/spec"
)

// Outcome is one scheduler's result.
type Outcome struct {
	// Scheduler is "fifo", or "ac" with its Spec.
	Scheduler string     `json:"scheduler"`
	Spec      *spec.Spec `json:"spec,omitempty"`
	Result
}

// Comparison holds the outcome of the plain FIFO, then that of the model.
type Comparison [2]Outcome

// Compare runs the model and the plain FIFO, each on the streams that it gets
// from a call of its own.
func Compare(ctx context.Context, config Config, streams func() []Stream) (Comparison, error) {
	group, ctx := errgroup.WithContext(ctx)
	c := startComparison(ctx, group, config, [2][]Stream{streams(), streams()})
	err := group.Wait()
	return *c, err
}

// CompareTrace runs the model and the plain FIFO over the whole of a trace,
// which it reads once. The depth is that of Stream.
func CompareTrace(ctx context.Context, config Config, trace Source, depth int) (Comparison, error) {
	const batchesAhead = 4
	config.Duration, config.Requests = 0, 0 // a run that ended early would block the other
	group, ctx := errgroup.WithContext(ctx)
	var copies [2]chan []Request
	var streams [2][]Stream
	for i := range copies {
		copies[i] = make(chan []Request, batchesAhead)
		streams[i] = []Stream{{Next: receive(ctx, copies[i]), Depth: depth}}
	}
	group.Go(func() error { return broadcast(ctx, trace, copies) })
	c := startComparison(ctx, group, config, streams)
	err := group.Wait()
	return *c, err
}

func startComparison(ctx context.Context, group *errgroup.Group, config Config, streams [2][]Stream) *Comparison {
	c := &Comparison{{Scheduler: "fifo"}, {Scheduler: "ac", Spec: config.Spec}}
	for i := range c {
		own := config
		own.Spec = c[i].Spec
		group.Go(func() (err error) {
			c[i].Result, err = Run(ctx, own, streams[i]...)
			return err
		})
	}
	return c
}

func broadcast(ctx context.Context, trace Source, copies [2]chan []Request) error {
	const batchRequests = 2048
	for ended := false; !ended; {
		batch := make([]Request, 0, batchRequests)
		for len(batch) < batchRequests {
			r, err := trace()
			if err != nil {
				if ended = errors.Is(err, io.EOF); ended {
					break
				}
				return err
			}
			batch = append(batch, r)
		}
		for _, out := range copies {
			select {
			case out <- batch:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	}
	for _, out := range copies {
		close(out)
	}
	return nil
}

func receive(ctx context.Context, batches <-chan []Request) Source {
	var batch []Request
	return func() (Request, error) {
		for len(batch) == 0 {
			select {
			case next, open := <-batches:
				if !open {
					return Request{}, io.EOF
				}
				batch = next
			case <-ctx.Done():
				return Request{}, ctx.Err()
			}
		}
		r := batch[0]
		batch = batch[1:]
		return r, nil
	}
}

// WriteText prints a table with a row for each scheduler and direction, and
// for the latency-bound and the bulk jobs.
func (c Comparison) WriteText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintln(table, "\tscheduler\trequests\tbandwidth\tmean\tp99\tp99.9\tmax")
	for i, part := range []string{"read", "write", "latency-bound", "bulk"} {
		for _, o := range c {
			s, name := [...]Stats{o.Read, o.Write, o.LatencyBound, o.Bulk}[i], o.Scheduler
			if o.Spec != nil {
				name += " (" + string(o.Spec.Policy) + ")"
			}
			if s.Requests > 0 {
				_, _ = fmt.Fprintf(table, "%s\t%s\t%d\t%s\t%s\t%s\t%s\t%s\n", part, name, s.Requests, FormatBandwidth(s.BytesPerSecond),
					FormatLatency(s.Mean), FormatLatency(s.P99), FormatLatency(s.P999), FormatLatency(s.Max))
			}
		}
	}
	return table.Flush()
}

// FormatBandwidth writes bytes a second as MB/s, or as kB/s below one.
func FormatBandwidth(bytesPerSecond float64) string {
	if bytesPerSecond < 1e6 {
		return fmt.Sprintf("%.1f kB/s", bytesPerSecond/1e3)
	}
	return fmt.Sprintf("%.1f MB/s", bytesPerSecond/1e6)
}

// FormatLatency writes a time with three significant digits.
func FormatLatency(d time.Duration) string {
	unit := time.Duration(1)
	for d/unit >= 1000 {
		unit *= 10
	}
	return d.Round(unit).String()
}
