package sim

import (
	"fmt"
	"math/rand/v2"
	"time"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
	"ac-iosched/gen/workload"
)

// For returns the config with what a named workload asks for: its drive's depth
// and, unless the config has a limit of its own, its times. It refuses a
// workload that cannot be simulated on the drive.
func (c Config) For(w workload.Workload) (Config, error) {
	switch {
	case w.Layer != "":
		return c, fmt.Errorf("%s needs %s, which is not simulated: run it with 'actool bench'", w.Name, w.Layer)
	case w.Uses(workload.Trim) && !c.Profile.Discards():
		return c, fmt.Errorf("%s needs discards, which the drive %s does not take: choose another", w.Name, c.Profile.Name)
	}
	if w.DriveDepth > 0 {
		c.Profile.QueueDepth = w.DriveDepth
	}
	if scale := c.Profile.TimeScale; c.Duration == 0 && c.Requests == 0 {
		c.Warmup, c.Duration = w.Warmup*time.Duration(scale), w.Duration*time.Duration(scale)
	}
	return c, nil
}

// Streams returns a stream for each of a named workload's jobs. At least one is endless.
func Streams(w workload.Workload, p ssd.Profile, seed uint64) []Stream {
	streams := make([]Stream, len(w.Jobs))
	for i, job := range w.Jobs {
		streams[i] = Stream{
			Next: jobSource(job, p, rand.New(rand.NewPCG(seed, uint64(i)))), Depth: job.Depth, OneThread: true,
			Commits: job.Mode == workload.Commit, LatencyBound: job.LatencyBound,
		}
		if job.Start > 0 || job.Length > 0 {
			streams[i].awake = jobSchedule(job, int64(p.TimeScale))
		}
	}
	return streams
}

func jobSchedule(job workload.Job, timeScale int64) func(int64) int64 {
	return func(at int64) int64 {
		start, _, ok := job.Span(time.Duration(at / timeScale))
		if !ok {
			return ssd.Forever
		}
		return max(at, int64(start)*timeScale)
	}
}

func jobSource(job workload.Job, p ssd.Profile, rng *rand.Rand) Source {
	sectors := uint64(job.BlockBytes / spec.SectorSize)
	blocks := max(1, p.Sectors()/sectors)
	write := model.SyncWrite.Flags()
	switch job.Mode {
	case workload.Buffered:
		write = model.AsyncWrite.Flags()
	case workload.Trim:
		write |= model.FlagNoData
	}
	var meanGap float64
	if job.Rate > 0 {
		meanGap = float64(time.Second) * float64(p.TimeScale) / float64(job.Rate)
	}

	var at time.Duration
	var reads, writes uint64 // as in fio, each direction is a sequence of its own
	return func() (Request, error) {
		if meanGap > 0 {
			at += time.Duration(rng.ExpFloat64() * meanGap)
		}
		var block uint64
		if job.Pattern != workload.Sequential {
			block = rng.Uint64N(blocks)
		}
		flags, sequence := write, &writes
		if rng.IntN(100) < job.ReadPercent {
			flags, sequence = model.SyncRead.Flags(), &reads
		}
		if job.Pattern == workload.Sequential {
			block = *sequence % blocks
			*sequence++
		}
		r := Request{At: at, Sector: block * sectors, Sectors: uint32(sectors), Flags: flags}
		if job.MixedSizes {
			r.Sectors = uint32(min(serverSectors(rng), p.Sectors()-r.Sector))
		}
		return r, nil
	}
}

func serverSectors(rng *rand.Rand) uint64 {
	sizes, draw := workload.ServerSizes(), rng.IntN(100)
	for draw >= sizes[0].Percent {
		draw, sizes = draw-sizes[0].Percent, sizes[1:]
	}
	return uint64(sizes[0].Bytes / spec.SectorSize)
}
