package main

import (
	"strings"

	"github.com/spf13/cobra"

	"ac-iosched/gen/safefile"
	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
	"ac-iosched/gen/workload"
	"ac-iosched/tracing/input"
	"ac-iosched/tracing/replay"
)

const maxReplayDepth = 4096

// traceFlags mean nothing without a trace.
var traceFlags = []string{"depth", "format", "time-unit", "size-unit", "columns", "trace-device"}

// simFlags are the flags that sim and tune share.
type simFlags struct {
	source            replay.Source
	profile, capacity string
	timeScale         int
	seed              uint64
}

// add defines the flags, with depth as the default of --depth.
func (f *simFlags) add(cmd *cobra.Command, depth int) {
	flags := cmd.Flags()
	flags.StringVar(&f.profile, "profile", "mx100-striped", "simulate this `DRIVE`: a profile file, or one of "+strings.Join(ssd.Names(), ", "))
	flags.StringVar(&f.capacity, "capacity", "", "give the drive this `SIZE`, such as 256GiB")
	flags.IntVar(&f.timeScale, "time-scale", 1, "slow the drive `N` times, as a guest does by its profile's time_scale")
	flags.Uint64Var(&f.seed, "seed", 1, "seed `N` of the workload and of the drive's noise")
	flags.StringVar(&f.source.Workload, "workload", "", "play the workload of this `NAME`, such as mix-90-10-qd128 or reader-writer-64k")
	flags.IntVar(&f.source.Depth, "depth", depth, "keep `N` of the trace's requests outstanding; 0 keeps the trace's times")
	flags.StringVar((*string)(&f.source.Input.Format), "format", "", "the trace's `FORMAT`, if detection fails: "+strings.Join(input.Formats(), ", "))
	flags.DurationVar(&f.source.Input.TimeUnit, "time-unit", 0, "the `UNIT` of a text trace's timestamps, such as 1ms")
	flags.StringVar(&f.source.Input.SizeUnit, "size-unit", "", "the `UNIT` of a text trace's sizes: bytes, sectors or a size such as 4KiB")
	flags.StringVar(&f.source.Input.Columns, "columns", "", "a `LIST` of a delimited trace's columns and units, such as time:ms,-,offset:sectors,size:bytes,op:read=1")
	flags.StringVar(&f.source.Input.Device, "trace-device", "", "take only the requests of the trace's disk of this `NAME`")
	for _, traceOnly := range traceFlags {
		cmd.MarkFlagsMutuallyExclusive("workload", traceOnly)
	}
	for flag, values := range map[string][]string{"profile": ssd.Names(), "workload": workload.Names(), "format": input.Formats()} {
		_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveDefault))
	}
}

// checkSource completes the source, and refuses one that cannot be played.
func (f *simFlags) checkSource(cmd *cobra.Command) error {
	if f.source.Depth < 0 || f.source.Depth > maxReplayDepth {
		return usageErrorf("--depth is %d: use 0 to %d", f.source.Depth, maxReplayDepth)
	}
	if err := f.source.Input.Validate(); err != nil {
		return usageErrorf("%w", err)
	}
	if len(f.source.Traces) == 0 {
		if _, err := workload.Lookup(f.source.Workload); err != nil {
			return usageErrorf("%w", err)
		}
	}
	safefile.WarnUntrusted(cmd.ErrOrStderr(), f.source.Traces...)
	f.source.Input.Stdin = cmd.InOrStdin()
	f.source.Input.Progress = newProgress(cmd, "reading")
	return nil
}

// adjust applies --time-scale and --capacity to a drive.
func (f *simFlags) adjust(p ssd.Profile) (ssd.Profile, error) {
	p.TimeScale = f.timeScale
	if f.capacity != "" {
		bytes, err := spec.ParseSize(f.capacity)
		if err != nil {
			return p, usageErrorf("--capacity: %w", err)
		} else if bytes <= 0 {
			return p, usageErrorf("--capacity is %q: use a size such as 256GiB", f.capacity)
		}
		p.CapacityMiB = (bytes-1)>>20 + 1
	}
	if err := p.Validate(); err != nil {
		return p, usageErrorf("%w", err)
	}
	return p, nil
}

func (f *simFlags) lookupProfile() (ssd.Profile, error) {
	p, err := ssd.Lookup(f.profile)
	if err != nil {
		return p, err
	}
	return f.adjust(p)
}
