package main

import (
	"context"
	"fmt"
	"time"

	"ac-iosched/gen/sim"
	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
	"ac-iosched/gen/workload"
)

// floorShare is the bandwidth at which the floor is taken.
const floorShare = 0.9

// floorsTable sets the policy beside a FIFO whose bulk job is evenly spaced by foreknowledge.
func floorsTable(ctx context.Context) ([][]string, error) {
	names := []string{workload.ReadsVsSteadyWrites, workload.ReadsVsCopy, workload.ReadsVsScan, workload.CommitsVsWrites}
	rows := [][]string{append([]string{"drive"}, names...)}
	for _, p := range ssd.Profiles() {
		row := []string{p.Name}
		for _, name := range names {
			w, err := workload.Lookup(name)
			if err != nil {
				return nil, err
			}
			cell, err := floorCell(ctx, p, w)
			if err != nil {
				return nil, err
			}
			row = append(row, cell)
		}
		rows = append(rows, row)
	}
	return rows, nil
}

func floorCell(ctx context.Context, p ssd.Profile, w workload.Workload) (string, error) {
	run := func(s *spec.Spec, gap time.Duration) (sim.Result, error) {
		config, err := sim.Config{Profile: p, Spec: s, Seed: 1}.For(w)
		if err != nil {
			return sim.Result{}, err
		}
		streams := sim.Streams(w, p, 1)
		next, at := streams[1].Next, time.Duration(0)
		streams[1].Next = func() (sim.Request, error) {
			r, err := next()
			r.At, at = at, at+gap
			return r, err
		}
		return sim.Run(ctx, config, streams...)
	}
	fifo, err := run(nil, 0)
	if err != nil {
		return "", err
	}
	ours, err := run(new(spec.Default()), 0)
	if err != nil {
		return "", err
	}
	even, err := run(nil, time.Duration(float64(fifo.Elapsed)/float64(fifo.Bulk.Requests)/floorShare))
	gain := func(r sim.Result) float64 { return float64(fifo.LatencyBound.P99) / float64(r.LatencyBound.P99) }
	return fmt.Sprintf("%.1f at %.0f%% (%.1f)", gain(ours), 100*ours.Bulk.BytesPerSecond/fifo.Bulk.BytesPerSecond, gain(even)), err
}
