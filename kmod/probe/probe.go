package probe

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"ac-iosched/gen/spec"
	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/scratch"
)

const (
	timeLimit = time.Minute
	// writeLimit and searchLimit are when each phase stops, from the start.
	writeLimit  = 20 * time.Second
	searchLimit = timeLimit - 5*time.Second

	// One other request can spoil a whole batch. A disk is busy from this many
	// of them for every hundred batches.
	busyPercent = 25
	// unwrittenPercent is the share of unwritten blocks that can hide a pattern.
	unwrittenPercent = 15
)

// Options are a probe's settings. With the zero value it only reads.
type Options struct {
	Permission scratch.Permission
	// Progress, if set, is called as each phase advances.
	Progress func(done, total int)
}

// Run probes a disk. To find nothing is a result, not an error.
func Run(ctx context.Context, d disk.Disk, opts Options) (Result, error) {
	if opts.Progress == nil {
		opts.Progress = func(int, int) {}
	}
	if err := opts.Permission.Check(d); err != nil {
		return Result{}, err
	}
	if size, err := d.Number("queue/logical_block_size"); err == nil && size > blockSize {
		return Result{}, fmt.Errorf("%s has blocks of %d bytes, and the probe reads %d: use mapping: none", d, size, blockSize)
	}

	start := time.Now()
	result, err := examine(ctx, d, opts, start)
	if err != nil {
		return Result{}, err
	}
	if opts.Permission.File != "" && result.Outcome != TooSlow {
		// A file lies within one range of a linear disk, and cannot show the others.
		whole, err := examine(ctx, d, Options{Progress: opts.Progress}, start)
		if err != nil {
			return Result{}, err
		}
		reads, written := result.Evidence.Reads+whole.Evidence.Reads, result.Evidence.BytesWritten
		if whole.Outcome == Found {
			result = whole
		} else if result.Outcome == Found {
			result.Notes = append(result.Notes, "this holds in the scratch file, but was not found in the disk's other data")
		}
		result.Evidence.Reads, result.Evidence.BytesWritten = reads, written
	}
	if opts.Permission.DestroyData && result.Mapping == spec.Striped {
		result.Notes = append(result.Notes, "this holds for data written in order; most drives lose it as data is overwritten")
	}
	result.Device, result.Evidence.Elapsed = d.Name, time.Since(start)
	opts.Progress(1, 1)
	return result, nil
}

// examine probes the area that the options permit.
func examine(ctx context.Context, d disk.Disk, opts Options, start time.Time) (Result, error) {
	area, err := opts.Permission.Open(d, writeSize)
	if err != nil {
		return Result{}, err
	}
	defer func() { _ = area.Close() }()
	target, err := newAreaTarget(area, start)
	if err != nil {
		return Result{}, err
	}
	defer target.close()

	s := search{ctx: ctx, target: target, progress: opts.Progress, span: area.Size}
	if area.WholeDisk {
		s.capacity = area.Size
	}
	if area.Writable && area.Size >= minSpan {
		if s.span, err = target.layDown(ctx, opts.Progress); err != nil {
			return Result{}, err
		}
	}

	before := readActivity(d)
	result, err := s.run()
	if err != nil {
		return Result{}, err
	}
	after := readActivity(d)
	evidence := &result.Evidence
	evidence.BytesWritten = target.written
	evidence.OtherRequests = max(0, after.requests-before.requests-evidence.Reads-len(target.patched))
	if result.Outcome == NoPattern {
		if evidence.ZeroPercent, err = target.zeroPercent(s.span); err != nil {
			return Result{}, err
		}
	}

	switch {
	case result.Outcome == TooSmall && area.Size >= minSpan:
		result.nothing(TooSlow, "too slow to tell: only %s written in %s", spec.FormatSize(s.span), writeLimit)
	case after.held > before.held:
		// The pattern might be the scheduler's own groups.
		result.nothing(Busy, "cannot tell, as ac held requests back: run 'actool unload %s' and probe again", d)
	case result.Outcome != Found && evidence.OtherRequests*100 > evidence.Reads/batchReads*busyPercent:
		result.nothing(Busy, "too busy to tell, with %d requests from others: probe again when it is idle", evidence.OtherRequests)
	case evidence.ZeroPercent > unwrittenPercent:
		result.nothing(Unwritten, "cannot tell, as %d%% of it seems unwritten, and such reads never reach the flash: "+
			"use --scratch-file or --destroy-data", evidence.ZeroPercent)
	}
	return result, nil
}

// activity is what a disk has done so far. What it does not count stays 0.
type activity struct {
	requests int
	held     uint64
}

func readActivity(d disk.Disk) activity {
	var a activity
	if counters, err := d.Counters(); err == nil {
		a.held = counters["held"]
	}
	stat, _ := d.Attr("stat")
	fields := strings.Fields(stat)
	// The columns of reads, writes and discards completed.
	for _, column := range []int{0, 4, 11} {
		if column < len(fields) {
			count, _ := strconv.Atoi(fields[column])
			a.requests += count
		}
	}
	return a
}
