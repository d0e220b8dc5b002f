package workload

import "fmt"

// The names of the synthetic workloads that have two jobs.
const (
	ReaderWriter4K  = "reader-writer-4k"
	ReaderWriter64K = "reader-writer-64k"
	SyncWriteback   = "sync-writeback"
)

// The paper names its six patterns but gives no block size or depth. These are
// the sizes at which vendors rate drives.
const (
	randomBlock     = 4 << 10
	sequentialBlock = 128 << 10
	heavyDepth      = 128
)

// PaperPatterns returns the paper's six patterns at one queue depth, in the
// paper's order. Their names end in "-qd" and the depth.
func PaperPatterns(depth int) []Workload {
	pattern := func(name, description string, pattern Pattern, readPercent, block int) Workload {
		return Workload{
			Name:        fmt.Sprintf("%s-qd%d", name, depth),
			Description: fmt.Sprintf("%s, %d KiB, queue depth %d", description, block>>10, depth),
			Jobs:        []Job{{Name: name, Pattern: pattern, ReadPercent: readPercent, BlockBytes: block, Depth: depth, Mode: Direct}},
		}
	}
	return []Workload{
		pattern("seq-read", "sequential reads", Sequential, 100, sequentialBlock),
		pattern("seq-write", "sequential writes", Sequential, 0, sequentialBlock),
		pattern("rand-read", "random reads", Random, 100, randomBlock),
		pattern("rand-write", "random writes", Random, 0, randomBlock),
		pattern("mix-50-50", "random reads and writes, 50:50", Random, 50, randomBlock),
		pattern("mix-90-10", "random reads and writes, 90:10", Random, 90, randomBlock),
	}
}

// Depths returns the queue depths at which the paper's patterns have names.
func Depths() []int { return []int{1, 32, heavyDepth} }

// Synthetic returns the steady workloads of random or sequential requests to a
// raw disk: the paper's patterns, and three that have two jobs.
func Synthetic() []Workload {
	var all []Workload
	for _, depth := range Depths() {
		all = append(all, PaperPatterns(depth)...)
	}
	return append(all, readerBesideWriter(ReaderWriter4K, 4<<10), readerBesideWriter(ReaderWriter64K, 64<<10), Workload{
		Name:        SyncWriteback,
		Description: "4 KiB sync writes beside the writeback of random 64 KiB buffered writes",
		Jobs: []Job{
			{Name: "sync", Pattern: Random, BlockBytes: randomBlock, Depth: 16, Rate: 4000, Mode: Sync, LatencyBound: true},
			{Name: "writeback", Pattern: Random, BlockBytes: 64 << 10, Depth: heavyDepth, Mode: Buffered},
		},
	})
}

// The reader has a rate so that it takes no more from the writer when a
// scheduler serves it well.
func readerBesideWriter(name string, writeBlock int) Workload {
	return Workload{
		Name:        name,
		Description: fmt.Sprintf("a light 4 KiB reader beside random %d KiB writes at queue depth %d", writeBlock>>10, heavyDepth),
		Jobs: []Job{
			{Name: "reader", Pattern: Random, ReadPercent: 100, BlockBytes: randomBlock, Depth: 4, Rate: 4000, Mode: Direct, LatencyBound: true},
			{Name: "writer", Pattern: Random, BlockBytes: writeBlock, Depth: heavyDepth, Mode: Direct},
		},
	}
}
