// Package workload holds the named workloads, as plain data that fio and the
// simulator both run.
package workload

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// Pattern is the order of a job's addresses.
type Pattern string

// The patterns.
const (
	Sequential Pattern = "sequential" // from the start of the disk
	Random     Pattern = "random"     // uniform over the disk, aligned to the block size
)

// Mode is the way in which a job's requests reach the block layer.
type Mode string

// The modes.
const (
	// Direct is O_DIRECT. Linux marks its reads and writes as sync.
	Direct Mode = "direct"
	// Sync is O_DIRECT with O_SYNC, as a database writes its log.
	Sync Mode = "sync"
	// Buffered goes through the page cache, so that the disk sees async writes.
	Buffered Mode = "buffered"
	// Commit waits for each write and then for a flush of the drive's cache, as
	// fdatasync does. Its latency covers both. On a file system it appends.
	Commit Mode = "commit"
	// Trim discards where it would write.
	Trim Mode = "trim"
	// Launch starts a program whose files are not in the page cache. Each start
	// counts as one read. It needs a file system.
	Launch Mode = "launch"
)

// Layer is what lies between the jobs and the disk. The zero value is nothing.
type Layer string

// The layers.
const (
	Ext4    Layer = "ext4"
	XFS     Layer = "xfs"
	DMCrypt Layer = "dm-crypt"
	Loop    Layer = "loop"
)

// IsFileSystem reports whether the jobs use files.
func (l Layer) IsFileSystem() bool { return l == Ext4 || l == XFS }

// Job is one process.
type Job struct {
	Name    string
	Pattern Pattern
	// ReadPercent is the share of requests that are reads.
	ReadPercent int
	BlockBytes  int
	// Depth is the most requests outstanding. For a Buffered job it stands for
	// the kernel's writeback, which only the simulator has to imitate.
	Depth int
	// Rate spaces requests as a Poisson process of so many a second, in the
	// time of a real drive: divide it by a profile's time scale. A job that
	// falls behind catches up. With 0, only Depth limits the job.
	Rate int
	Mode Mode
	// LatencyBound marks the job whose tail matters. Of the others, which are
	// bulk, the bandwidth does.
	LatencyBound bool
	// MixedSizes draws each request's size from ServerSizes, aligned to BlockBytes.
	MixedSizes bool
	// The job begins at Start and works for Length, or for ever if that is 0.
	// With a Pause it then rests, and begins again. All are a real drive's times.
	Start, Length, Pause time.Duration
}

// Span returns the first stretch of work that has not ended at the time t, if
// there is one. An end of 0 is none.
func (j Job) Span(t time.Duration) (start, end time.Duration, ok bool) {
	start = j.Start
	if j.Length == 0 {
		return start, 0, true
	}
	if period := j.Length + j.Pause; j.Pause > 0 && t > start {
		elapsed := t - start + j.Pause
		start += elapsed - elapsed%period
	}
	return start, start + j.Length, t < start+j.Length
}

// Size is a request size, and the share of requests that have it.
type Size struct{ Bytes, Percent int }

// ServerSizes returns the sizes of Iometer's file server pattern, with those
// under 4 KiB raised to it so that every drive takes them.
func ServerSizes() []Size {
	return []Size{{4 << 10, 80}, {8 << 10, 2}, {16 << 10, 4}, {32 << 10, 4}, {64 << 10, 10}}
}

// Workload is a set of jobs that run at once.
type Workload struct {
	Name        string
	Description string
	// Jobs starts with the job whose latency matters.
	Jobs []Job
	// Duration is how long the workload is measured after Warmup, in a real
	// drive's time. With 0 it is steady, and any length will do.
	Warmup, Duration time.Duration
	Layer            Layer
	// DriveDepth, if set, replaces the drive's queue depth.
	DriveDepth int
}

// Uses reports whether any job has the mode.
func (w Workload) Uses(mode Mode) bool {
	return slices.ContainsFunc(w.Jobs, func(job Job) bool { return job.Mode == mode })
}

// HasLatencyBoundJob reports whether the workload has something to shield.
func (w Workload) HasLatencyBoundJob() bool {
	return slices.ContainsFunc(w.Jobs, func(job Job) bool { return job.LatencyBound })
}

// Writes reports whether any job writes.
func (w Workload) Writes() bool {
	for _, job := range w.Jobs {
		if job.ReadPercent < 100 {
			return true
		}
	}
	return false
}

// All returns every named workload.
func All() []Workload { return slices.Concat(Synthetic(), Everyday()) }

// Names returns the names of All.
func Names() []string {
	var names []string
	for _, w := range All() {
		names = append(names, w.Name)
	}
	return names
}

// Lookup returns the workload of that name, in any letter case.
func Lookup(name string) (Workload, error) {
	for _, w := range All() {
		if strings.EqualFold(w.Name, name) {
			return w, nil
		}
	}
	return Workload{}, fmt.Errorf("no workload %q: use one of %s", name, strings.Join(Names(), ", "))
}
