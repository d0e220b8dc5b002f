package ssd_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/ssd"
)

// timed is a request and when it is submitted.
type timed struct {
	at int64
	ssd.Request
}

// completions returns when each request ends.
func completions(t *testing.T, p ssd.Profile, requests ...timed) []int64 {
	t.Helper()
	d := newDevice(t, p)
	ends := make([]int64, len(requests))
	reap := func(limit int64) {
		for done, ok := d.Next(limit); ok; done, ok = d.Next(limit) {
			ends[done.ID] = done.At
		}
	}
	for i, r := range requests {
		reap(r.at)
		r.ID = uint64(i)
		require.NoError(t, d.Submit(r.at, r.Request))
	}
	reap(ssd.Forever)
	return ends
}

func TestOptions(t *testing.T) {
	var (
		flush    = ssd.Request{Flush: true}
		fua      = ssd.Request{Sector: 8, Sectors: 8, Write: true, FUA: true}
		discard  = ssd.Request{Sectors: 2048, Discard: true}
		buffered = func(p *ssd.Profile) { p.WriteBufferKiB = 32 }
		volatile = func(p *ssd.Profile) { p.WriteBufferKiB, p.VolatileCache = 32, true }
		suspends = func(p *ssd.Profile) { p.ReadsFirst, p.ProgramSuspend, p.EraseSuspend, p.BlockPages = true, 5, 50, 1 }
	)
	tests := map[string]struct {
		change   func(*ssd.Profile)
		requests []timed
		want     []int64
	}{
		"power-loss protection": {buffered, []timed{{0, write(0)}, {0, flush}, {0, fua}}, []int64{1, 1, 1}},
		"a flush waits for earlier writes alone": {
			volatile, []timed{{0, write(0)}, {0, write(0)}, {0, flush}, {0, write(0)}, {400, flush}}, []int64{1, 1, 201, 1, 401},
		},
		"FUA waits for the buffer": {volatile, []timed{{0, write(0)}, {0, write(0)}, {0, fua}}, []int64{1, 1, 201}},
		"a flush programs part of a page": {
			volatile, []timed{{0, ssd.Request{Sectors: 1, Write: true}}, {500, flush}}, []int64{1, 601},
		},
		"a read suspends a program": {suspends, []timed{{0, write(0)}, {20, read(0)}, {22, read(0)}}, []int64{121, 36, 46}},
		"a program about to end":    {suspends, []timed{{0, write(0)}, {97, read(0)}}, []int64{101, 111}},
		"a read suspends an erase":  {suspends, []timed{{0, write(0)}, {200, read(0)}, {200, write(0)}}, []int64{101, 261, 1211}},
		"the SLC cache fills and recovers": {
			func(p *ssd.Profile) {
				p.PageKiB, p.StripeKiB, p.SLCCacheMiB, p.SLCProgram, p.SLCIdle, p.SLCRecoveryMBPerS = 1024, 1024, 1, 20, 500, 1<<19
			},
			[]timed{{0, write(0)}, {0, write(0)}, {2600, write(0)}, {5200, write(0)}}, []int64{21, 121, 2701, 5221},
		},
		"random writes cost copies": {
			func(p *ssd.Profile) { p.RandomWriteCopyKiB = 8 },
			[]timed{{0, write(2)}, {0, write(3)}, {0, read(2)}, {0, read(3)}}, []int64{101, 101, 331, 111},
		},
		"collection in bursts": {
			func(p *ssd.Profile) {
				p.PageKiB, p.StripeKiB, p.WriteAmplification, p.CollectBurstMiB, p.CollectBurstPages = 512, 512, 2, 1, 1
			},
			[]timed{{0, write(0)}, {0, write(0)}, {0, write(0)}, {0, write(0)}, {0, write(0)}}, []int64{101, 201, 521, 621, 941},
		},
		"a discard holds the links": {
			func(p *ssd.Profile) { p.DiscardCommand, p.DiscardPerGiB, p.WriteLinkMBPerS = 30, 1024*20, 4096 },
			[]timed{{0, discard}, {0, read(1)}, {0, write(0)}}, []int64{51, 51, 1151},
		},
		"reads pass writes on their own link": {
			func(p *ssd.Profile) { p.WriteLinkMBPerS = 4096 }, []timed{{0, write(0)}, {0, read(1)}}, []int64{1101, 11},
		},
		"slots": {func(p *ssd.Profile) { p.ControllerSlots = 1 }, []timed{{0, write(0)}, {0, read(1)}}, []int64{101, 111}},
		"a cap on requests, with a burst": {
			func(p *ssd.Profile) { p.CapIOPS, p.CapBurst = 1e6, 1000 },
			[]timed{{5000, read(0)}, {5000, read(1)}, {5000, read(2)}}, []int64{5011, 5011, 6011},
		},
		"a cap on bytes": {
			func(p *ssd.Profile) { p.CapIOPS, p.CapMBPerS = 1e7, 4096 }, []timed{{0, write(0)}, {0, read(1)}}, []int64{101, 1011},
		},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			p := tiny()
			test.change(&p)
			assert.Equal(t, test.want, completions(t, p, test.requests...))
		})
	}
}

func TestOptionsRefuseWhatMakesNoSense(t *testing.T) {
	d := newDevice(t, tiny())
	require.ErrorContains(t, d.Submit(0, ssd.Request{Sectors: 8, Discard: true}), "set discard_command")
	require.ErrorContains(t, d.Submit(0, ssd.Request{Sectors: 8, Flush: true}), "apart")

	p := tiny()
	p.EraseSuspend, p.CollectBurstMiB = 1, 1
	require.ErrorContains(t, p.Validate(), "set reads_first")
	require.ErrorContains(t, p.Validate(), "collect_burst_pages is 0: use 1 to")
}
