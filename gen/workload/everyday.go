package workload

import (
	"slices"
	"time"
)

// The names of the everyday workloads. On a file system the name ends in "-"
// and the Layer.
const (
	ReadsVsWrites       = "reads-vs-writes"
	ReadsVsSteadyWrites = "reads-vs-steady-writes"
	ReadsVsBursts       = "reads-vs-bursts"
	ReadsVsChange       = "reads-vs-change"
	ReadsVsCopy         = "reads-vs-copy"
	ReadsVsScan         = "reads-vs-scan"
	ReadsVsSmallScan    = "reads-vs-small-scan"
	ReadsVsTrim         = "reads-vs-trim"
	CommitsVsWrites     = "commits-vs-writes"
	AppendsVsCopy       = "appends-vs-copy"
	LaunchVsCopy        = "launch-vs-copy"

	ServerMix  = "server-mix"
	BusyReader = "busy-reader"
	DepthOne   = "depth-1"
	OnDMCrypt  = "on-dm-crypt"
	OnLoop     = "on-loop"
)

const (
	// Bulk work keeps 16 MiB outstanding, in the largest requests that most drives take.
	bulkBlock = 512 << 10
	bulkDepth = 32
	// lightSamples is how many reads a workload's light reader makes: ten beyond the p99.
	lightSamples = 1000
)

// Everyday returns the workloads that imitate what people do: first those in
// which a latency-bound job suffers from bulk work, then those in which a
// scheduler has little to offer and could do harm.
func Everyday() []Workload {
	return slices.Concat(onRawDisk(), onFileSystem(Ext4), onFileSystem(XFS), harmless())
}

func largeWriter() Job {
	return Job{Name: "writer", Pattern: Sequential, BlockBytes: bulkBlock, Depth: bulkDepth, Mode: Direct}
}

// readsBeside puts a light reader beside bulk jobs. The reader mostly has one
// request outstanding. It may have four, so that slow times still leave samples.
func readsBeside(name, bulkWork string, warmup, duration time.Duration, bulk ...Job) Workload {
	reader := Job{
		Name: "reader", Pattern: Random, ReadPercent: 100, BlockBytes: randomBlock, Depth: 4,
		Rate: int(lightSamples * time.Second / duration), Mode: Direct, LatencyBound: true,
	}
	return Workload{Name: name, Description: "small reads beside " + bulkWork, Jobs: append([]Job{reader}, bulk...), Warmup: warmup, Duration: duration}
}

func committer() Job {
	return Job{Name: "log", Pattern: Sequential, BlockBytes: randomBlock, Depth: 1, Rate: 100, Mode: Commit, LatencyBound: true}
}

func onRawDisk() []Workload {
	const s = time.Second
	bursts, afterChange, copier := largeWriter(), largeWriter(), largeWriter()
	bursts.Length, bursts.Pause = s/2, s
	beforeChange := Job{Name: "small-writer", Pattern: Random, BlockBytes: 16 << 10, Depth: bulkDepth, Mode: Direct, Length: s}
	afterChange.Start = beforeChange.Length
	copier.Name, copier.ReadPercent = "copy", 50
	return []Workload{
		readsBeside(ReadsVsWrites, "large sequential writes, from their first second", 0, 4*s, largeWriter()),
		readsBeside(ReadsVsSteadyWrites, "large sequential writes that began 4 s earlier", 4*s, 4*s, largeWriter()),
		readsBeside(ReadsVsBursts, "large writes that run for 0.5 s and rest for 1 s", 0, 4*s, bursts),
		readsBeside(ReadsVsChange, "large sequential writes that follow 1 s of random 16 KiB ones", afterChange.Start, 3*s, beforeChange, afterChange),
		readsBeside(ReadsVsCopy, "a direct copy within the drive", 0, 4*s, copier),
		readsBeside(ReadsVsScan, "a deep scan in large sequential reads", 0, 2*s,
			Job{Name: "scan", Pattern: Sequential, ReadPercent: 100, BlockBytes: bulkBlock, Depth: bulkDepth, Mode: Direct}),
		readsBeside(ReadsVsSmallScan, "a deep scan in random 32 KiB reads", 0, s,
			Job{Name: "scan", Pattern: Random, ReadPercent: 100, BlockBytes: 32 << 10, Depth: heavyDepth, Mode: Direct}),
		readsBeside(ReadsVsTrim, "one discard of 32 MiB after another", 0, 2*s,
			Job{Name: "trim", Pattern: Sequential, BlockBytes: 32 << 20, Depth: 1, Mode: Trim}),
		{Name: CommitsVsWrites, Description: "4 KiB commits beside large sequential writes", Jobs: []Job{committer(), largeWriter()}, Duration: 4 * s},
	}
}

func onFileSystem(fs Layer) []Workload {
	const warmup, duration = time.Second, 4 * time.Second
	copier := Job{Name: "copy", Pattern: Sequential, ReadPercent: 50, BlockBytes: bulkBlock, Depth: 1, Mode: Buffered}
	beside := func(name, light string, job Job) Workload {
		return Workload{
			Name: name + "-" + string(fs), Description: light + " beside a buffered copy on " + string(fs),
			Jobs: []Job{job, copier}, Warmup: warmup, Duration: duration, Layer: fs,
		}
	}
	return []Workload{
		beside(ReadsVsCopy, "cold reads", Job{
			Name: "reader", Pattern: Random, ReadPercent: 100, BlockBytes: randomBlock, Depth: 1, Rate: 100, Mode: Buffered, LatencyBound: true,
		}),
		beside(AppendsVsCopy, "synced 4 KiB appends", committer()),
		beside(LaunchVsCopy, "the cold start of a program", Job{
			Name: "launch", Pattern: Random, ReadPercent: 100, BlockBytes: sequentialBlock, Depth: 1, Mode: Launch, LatencyBound: true,
		}),
	}
}

func harmless() []Workload {
	through := func(name, where string, layer Layer, driveDepth int) Workload {
		w := readsBeside(name, "large sequential writes, "+where, 0, 2*time.Second, largeWriter())
		w.Layer, w.DriveDepth = layer, driveDepth
		return w
	}
	return []Workload{
		{
			Name: ServerMix, Description: "a file server: random requests of 4 to 64 KiB, 80% reads, at queue depth 64",
			Jobs:   []Job{{Name: "server", Pattern: Random, ReadPercent: 80, BlockBytes: randomBlock, MixedSizes: true, Depth: 64, Mode: Direct}},
			Warmup: time.Second / 4, Duration: time.Second / 2,
		},
		{
			Name: BusyReader, Description: "random 16 KiB reads, two at a time and as fast as they go, beside large writes",
			Jobs: []Job{
				{Name: "reader", Pattern: Random, ReadPercent: 100, BlockBytes: 16 << 10, Depth: 2, Mode: Direct},
				{Name: "writer", Pattern: Sequential, BlockBytes: bulkBlock, Depth: 2, Mode: Direct},
			},
			Duration: 2 * time.Second,
		},
		through(DepthOne, "on a drive that takes one request at a time", "", 1),
		through(OnDMCrypt, "through dm-crypt", DMCrypt, 0),
		through(OnLoop, "through a loop device", Loop, 0),
	}
}
