package bench

import (
	"slices"
	"time"
)

// medians reduces the rounds of each cell to one result.
func medians(measured []Result) []Result {
	key := func(r Result) string { return r.Workload + "\n" + r.Scheduler }
	var results []Result
	for _, cell := range distinct(measured, key) {
		rounds := slices.DeleteFunc(slices.Clone(measured), func(r Result) bool { return key(r) != cell })
		r := rounds[0]
		r.ReadBytesPerSecond, _ = median(rounds, func(r Result) int64 { return r.ReadBytesPerSecond })
		r.WriteBytesPerSecond, _ = median(rounds, func(r Result) int64 { return r.WriteBytesPerSecond })
		r.RequestsPerSecond, _ = median(rounds, func(r Result) int64 { return r.RequestsPerSecond })
		r.BulkBytesPerSecond, _ = median(rounds, func(r Result) int64 { return r.BulkBytesPerSecond })
		r.Read, r.Spread.ReadP99 = medianLatency(rounds, func(r Result) Latency { return r.Read })
		r.Write, r.Spread.WriteP99 = medianLatency(rounds, func(r Result) Latency { return r.Write })
		_, r.Spread.Bandwidth = median(rounds, Result.BytesPerSecond)
		r.Spread.Rounds = len(rounds)
		results = append(results, r)
	}
	return results
}

func medianLatency(rounds []Result, of func(Result) Latency) (l Latency, p99Spread float64) {
	l.Requests, _ = median(rounds, func(r Result) int64 { return of(r).Requests })
	l.Mean, _ = median(rounds, func(r Result) time.Duration { return of(r).Mean })
	l.P99, p99Spread = median(rounds, func(r Result) time.Duration { return of(r).P99 })
	l.P999, _ = median(rounds, func(r Result) time.Duration { return of(r).P999 })
	return l, p99Spread
}

// median also returns the range as a share of the median.
func median[R any, T ~int64 | ~float64](rounds []R, figure func(R) T) (middle T, spread float64) {
	values := make([]T, len(rounds))
	for i, r := range rounds {
		values[i] = figure(r)
	}
	slices.Sort(values)
	last := len(values) - 1
	middle = (values[last/2] + values[(last+1)/2]) / 2
	return middle, float64(values[last]-values[0]) / float64(max(1, middle))
}
