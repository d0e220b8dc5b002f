// Package draw makes up drives and loads from a seed,
// and holds the policy against a FIFO on them.
package draw

import (
	"fmt"
	"math/rand/v2"
	"time"

	"ac-iosched/gen/ssd"
	"ac-iosched/gen/workload"
)

type dice struct{ *rand.Rand }

func (d dice) oneOf(values ...int) int { return values[d.IntN(len(values))] }
func (d dice) oneIn(n int) bool        { return d.IntN(n) == 0 }

func (d dice) microseconds(least, most int) time.Duration {
	return time.Duration(least+d.IntN(most-least)) * time.Microsecond
}

// Drive draws a drive from between eMMC and NVMe.
func Drive(seed uint64) ssd.Profile {
	d := dice{rand.New(rand.NewPCG(seed, 7))}
	p := ssd.Profile{
		Name: fmt.Sprint("drive-", seed), CapacityMiB: 2048, HardwareQueues: 1, TimeScale: 1,
		QueueDepth: d.oneOf(1, 16, 32, 32, 32, 256, 1023, 1023), Channels: d.oneOf(2, 4, 4, 6, 8, 8, 16), DiesPerChannel: d.oneOf(1, 2, 4),
		PageKiB: d.oneOf(8, 16, 16, 32), Fill: ssd.Sequential, NoisePercent: d.oneOf(0, 10, 30),
		Mapping:  []ssd.Mapping{ssd.Linear, ssd.Striped, ssd.WriteOrder, ssd.WriteOrder}[d.IntN(4)],
		PageRead: d.microseconds(25, 125), PageProgram: d.microseconds(200, 2000), ControllerLatency: d.microseconds(5, 45),
		ChannelMBPerS: d.oneOf(200, 400, 1200), LinkMBPerS: d.oneOf(300, 560, 560, 3500),
		WriteCommand: d.microseconds(2, 10), ReadCommand: d.microseconds(2, 10), VolatileCache: d.oneIn(2),
	}
	p.StripeKiB = p.PageKiB
	p.WriteBufferKiB = d.oneOf(0, 4, 16, 16, 64) * p.Dies() * p.PageKiB
	if p.Mapping == ssd.WriteOrder && d.oneIn(2) {
		p.Fill, p.WriteAmplification, p.BlockPages, p.BlockErase = ssd.Random, 1+3*d.Float64(), 256, d.microseconds(2000, 5000)
		if d.oneIn(3) {
			p.CollectBurstMiB, p.CollectBurstPages = d.oneOf(32, 128), d.oneOf(1, 3)
		}
	}
	if d.oneIn(5) {
		p.SLCCacheMiB, p.SLCProgram, p.SLCIdle, p.SLCRecoveryMBPerS = d.oneOf(128, 512), p.PageProgram/4, 100*time.Millisecond, 200
	}
	if p.ReadsFirst = d.oneIn(5); p.ReadsFirst && d.oneIn(2) {
		p.ProgramSuspend, p.EraseSuspend = d.microseconds(20, 100), d.microseconds(100, 700)
	}
	if d.oneIn(12) {
		p.CapIOPS, p.CapMBPerS = d.oneOf(3000, 16000), d.oneOf(125, 500)
	}
	return p
}

// Load draws a latency-bound job, and one or two bulk jobs beside it.
func Load(seed uint64) workload.Workload {
	d := dice{rand.New(rand.NewPCG(seed, 8))}
	light := workload.Job{
		Name: "light", Mode: workload.Direct, Pattern: workload.Random, ReadPercent: 100, BlockBytes: d.oneOf(4, 4, 8, 16) << 10,
		Depth: d.oneOf(1, 1, 4), Rate: d.oneOf(250, 500, 2000, 0), LatencyBound: true,
	}
	if light.Rate == 0 {
		light.Depth = 1
	}
	if d.oneIn(5) {
		light.ReadPercent, light.Mode, light.Depth, light.Rate = 0, workload.Commit, 1, 250
	}
	w := workload.Workload{Name: fmt.Sprint("load-", seed), Jobs: []workload.Job{light}, Duration: 4 * time.Second}
	for i := range d.oneOf(1, 1, 1, 2) {
		bulk := workload.Job{
			Name: fmt.Sprint("bulk-", i), Mode: workload.Direct, Pattern: workload.Sequential, ReadPercent: d.oneOf(0, 0, 0, 50, 100),
			BlockBytes: d.oneOf(16, 64, 128, 512, 512) << 10, Depth: d.oneOf(1, 4, 32, 32, 128),
		}
		if d.oneIn(2) {
			bulk.Pattern = workload.Random
		}
		if bulk.ReadPercent == 0 && d.oneIn(3) {
			bulk.Mode = workload.Buffered
		}
		if d.oneIn(5) {
			bulk.Length, bulk.Pause = d.microseconds(200_000, 1_000_000), d.microseconds(200_000, 1_000_000)
		}
		w.Jobs = append(w.Jobs, bulk)
	}
	return w
}
