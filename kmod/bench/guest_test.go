package bench_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/workload"
	"ac-iosched/kmod/bench"
	"ac-iosched/kmod/guest/guesttest"
)

const (
	device  = "mx100-striped"
	mix     = "mix-90-10-qd128"
	samples = "../../internal/fiojob/testdata/"
)

// The adaptive policy's floors, a little short of what it reaches in these brief cells.
const (
	readP99TimesLower  = 1.8
	everydayTimesLower = 4.0
	writesKept         = 0.90
	mixGain            = 0.98
	readsKept          = 0.98
	instructionsSpent  = 1.0 // of mq-deadline's
)

func measure(t *testing.T, devices []string, opts bench.Options) *bench.Report {
	t.Helper()
	kernel := guesttest.Kernel(t)
	opts.Module, opts.Runtime = guesttest.Module(t, kernel), 400*time.Millisecond
	report, err := bench.InGuests(t.Context(), bench.GuestOptions{Options: opts, Devices: devices, Kernel: kernel.Name, Guests: 1})
	require.NoError(t, err)
	require.NoError(t, report.WriteText(t.Output()))
	return report
}

func find(t *testing.T, report *bench.Report, device, workload, scheduler string) bench.Result {
	t.Helper()
	result, found := report.Find(device, workload, scheduler)
	require.True(t, found, "%s %s %s", device, workload, scheduler)
	return result
}

func ratio[T ~int64](a, b T) float64 { return float64(a) / float64(b) }

func TestInCountedTime(t *testing.T) {
	report := measure(t, []string{device, bench.NullBlk}, bench.Options{
		Workloads:  []string{workload.ReaderWriter64K, mix, bench.NullBlkWorkload},
		Schedulers: []string{bench.MQDeadline, bench.Adaptive},
	})

	t.Run("adaptive keeps its lead", func(t *testing.T) {
		both := func(device, workload string) (ours, peer bench.Result) {
			return find(t, report, device, workload, bench.Adaptive), find(t, report, device, workload, bench.MQDeadline)
		}
		ours, peer := both(device, workload.ReaderWriter64K)
		require.Greater(t, ours.Read.Requests, int64(100))
		assert.Greater(t, ratio(peer.Read.P99, ours.Read.P99), readP99TimesLower)
		assert.Greater(t, ratio(ours.WriteBytesPerSecond, peer.WriteBytesPerSecond), writesKept)
		ours, peer = both(device, mix)
		assert.Greater(t, ratio(ours.BytesPerSecond(), peer.BytesPerSecond()), mixGain)
		ours, peer = both(device, bench.NullBlkWorkload)
		assert.Greater(t, ratio(ours.BytesPerSecond(), peer.BytesPerSecond()), readsKept)
		ours, peer = both(bench.NullBlk, bench.NullBlkWorkload)
		assert.Less(t, ratio(ours.Instructions, peer.Instructions), instructionsSpent)
	})

	t.Run("figures are the real drive's", func(t *testing.T) {
		const ratedReadsPerSecond, depth = 85000, 32
		reads := find(t, report, device, bench.NullBlkWorkload, bench.MQDeadline)
		assert.InEpsilon(t, ratedReadsPerSecond*4096, reads.ReadBytesPerSecond, 0.15)
		assert.InEpsilon(t, depth, float64(reads.RequestsPerSecond)*reads.Read.Mean.Seconds(), 0.03, "Little's law")
	})

	t.Run("the default spec shields from the first second", func(t *testing.T) {
		const drive = "cloud-volume"
		loads, kernel := []string{workload.ReadsVsWrites, workload.ReadsVsScan, workload.CommitsVsWrites}, guesttest.Kernel(t)
		opts := bench.Options{Workloads: loads, Schedulers: []string{bench.None, bench.Default}, Module: guesttest.Module(t, kernel)}
		everyday, err := bench.InGuests(t.Context(), bench.GuestOptions{Options: opts, Devices: []string{drive}, Kernel: kernel.Name, Guests: 1})
		require.NoError(t, err)
		require.NoError(t, everyday.WriteText(t.Output()))
		for _, load := range loads {
			ours, none := find(t, everyday, drive, load, bench.Default), find(t, everyday, drive, load, bench.None)
			gain := ratio(none.Read.P99, ours.Read.P99)
			if load == workload.CommitsVsWrites {
				gain = ratio(none.Write.P99, ours.Write.P99)
			}
			assert.Greater(t, gain, everydayTimesLower, load)
			assert.Greater(t, ratio(ours.BulkBytesPerSecond, none.BulkBytesPerSecond), writesKept, load)
		}
	})

	again := measure(t, []string{device}, bench.Options{
		Workloads: []string{mix}, Schedulers: []string{bench.MQDeadline},
		JobFiles: []string{"testdata/two.fio", samples + "job-offload.fio", samples + "job-verify.fio"},
	})

	t.Run("a cell repeats, whatever ran before it", func(t *testing.T) {
		first, second := find(t, report, device, mix, bench.MQDeadline), find(t, again, device, mix, bench.MQDeadline)
		assert.InEpsilon(t, first.ReadBytesPerSecond, second.ReadBytesPerSecond, 0.01)
		assert.InEpsilon(t, first.WriteBytesPerSecond, second.WriteBytesPerSecond, 0.01)
		assert.InEpsilon(t, first.Read.Mean, second.Read.Mean, 0.01)
	})

	t.Run("a job file has a result for each group", func(t *testing.T) {
		assert.Positive(t, find(t, again, device, "two.fio:1:reader", bench.MQDeadline).Read.P99)
		assert.Positive(t, find(t, again, device, "two.fio:2:writer", bench.MQDeadline).Write.P99)
	})

	t.Run("offloaded and verifying jobs end well", func(t *testing.T) {
		// Behind the writer, a depth of 4 falls short of the reader's rate of 800.
		reads := find(t, again, device, "job-offload.fio", bench.MQDeadline)
		assert.InDelta(t, 4, float64(reads.ReadBytesPerSecond)/4096*reads.Read.Mean.Seconds(), 0.5, "the depth is kept")
		assert.Greater(t, find(t, again, device, "job-verify.fio", bench.MQDeadline).Write.Requests, int64(128), "two backlogs are checked")
	})
}

func TestSlowJobsKeepTheirRates(t *testing.T) {
	opts := bench.Options{JobFiles: []string{samples + "job-low-rate.fio"}, Schedulers: []string{bench.None}}
	report, err := bench.InGuests(t.Context(), bench.GuestOptions{Options: opts, Devices: []string{"nvme-striped"}, Kernel: guesttest.Kernel(t).Name})
	require.NoError(t, err)
	result := find(t, report, "nvme-striped", "job-low-rate.fio", bench.None)
	assert.InEpsilon(t, 5*4096, result.ReadBytesPerSecond, 0.06)
	assert.InEpsilon(t, 2*65536, result.WriteBytesPerSecond, 0.06)
}
