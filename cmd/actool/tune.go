package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"ac-iosched/gen/safefile"
	"ac-iosched/gen/ssd"
	"ac-iosched/gen/tune"
	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/probe"
	"ac-iosched/tracing/replay"
)

const defaultTuneWorkload = "mix-90-10-qd128"

type tuneFlags struct {
	simFlags
	device, goal, path string
	out                output
}

func newTuneCommand() *cobra.Command {
	var f tuneFlags
	cmd := &cobra.Command{
		Use:   "tune [TRACE... | --workload NAME] [--device DEV | --profile DRIVE] -o SPEC",
		Short: "Search for the best spec for a drive and a workload",
		Long: `Search, in simulation, for the spec that serves a workload best, and write it
with a comment on where each value came from. The winner is checked on requests
that the search did not see; if its gain is not real, the default is written.

--device probes a disk as "actool probe" does, by reading only, and needs root.
A TRACE is a file, or - for standard input. With none, the workload is by default
` + defaultTuneWorkload + ". An existing SPEC is kept as SPEC.bak.",
		Example: `  actool tune sda.trace --device sda -o spec.yaml
  actool tune --profile nvme-striped --workload reader-writer-64k --goal read-p99 -o spec.yaml`,
		RunE: func(cmd *cobra.Command, traces []string) error {
			f.source.Traces = append(f.source.Traces, traces...)
			return f.run(cmd)
		},
	}
	f.add(cmd, replay.DefaultDepth)
	flags := cmd.Flags()
	flags.StringVar(&f.device, "device", "", "probe the disk `DEV`, and simulate a drive like it")
	flags.StringArrayVar(&f.source.Traces, "trace", nil, "the older way to give a TRACE `FILE`")
	_ = flags.MarkHidden("trace")
	flags.StringVar(&f.goal, "goal", string(tune.Balanced), "improve this `GOAL`: read-p99, bandwidth or balanced")
	flags.StringVarP(&f.path, "output", "o", "", "write the spec to `FILE`")
	f.out.addFlag(cmd)
	cmd.MarkFlagsMutuallyExclusive("device", "profile")
	cmd.MarkFlagsMutuallyExclusive("device", "time-scale")
	_ = cmd.RegisterFlagCompletionFunc("device", completeDisks)
	_ = cmd.RegisterFlagCompletionFunc("goal", cobra.FixedCompletions(
		[]string{string(tune.ReadP99), string(tune.Bandwidth), string(tune.Balanced)}, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func (f *tuneFlags) run(cmd *cobra.Command) error {
	if err := f.check(cmd); err != nil {
		return err
	}
	// Opened first, so that a wrong path does not cost a whole search.
	safefile.WarnUntrusted(cmd.ErrOrStderr(), f.path)
	file, err := safefile.Create(f.path, 0o644)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()

	o := tune.Options{Goal: tune.Goal(f.goal), Seed: f.seed, Progress: newProgress(cmd, "searching")}
	if o.Profile, o.DriveName, err = f.drive(cmd); err != nil {
		return err
	}
	result, err := replay.Tune(cmd.Context(), f.source, o)
	if err != nil {
		return err
	}
	if err := replaceSpec(cmd, file, result.YAML()); err != nil {
		return err
	}
	return f.out.print(cmd, result, func(w io.Writer) error {
		if err := result.WriteText(w); err != nil {
			return err
		}
		_, err := fmt.Fprintf(w, "Wrote %q.\n", f.path)
		return err
	})
}

// replaceSpec keeps the spec that was there, which its user may have edited.
func replaceSpec(cmd *cobra.Command, file *safefile.File, text []byte) error {
	backup, err := file.Backup(text)
	if err != nil {
		return err
	}
	if backup != "" {
		cmd.PrintErrf("tune: kept the previous spec as %q\n", backup)
	}
	if _, err := file.Write(text); err != nil {
		return err
	}
	return file.Commit()
}

func (f *tuneFlags) check(cmd *cobra.Command) error {
	if f.path == "" || f.path == "-" {
		return usageErrorf("name the spec file to write with -o FILE, as in -o spec.yaml")
	}
	if len(f.source.Traces) > 0 && cmd.Flags().Changed("workload") {
		return usageErrorf("give either a TRACE or --workload NAME, not both")
	}
	if err := tune.Goal(f.goal).Validate(); err != nil {
		return usageErrorf("%w", err)
	}
	if isAmong(f.path, append([]string{f.profile}, f.source.Traces...)) {
		return usageErrorf("-o would replace the input %s: choose another name", f.path)
	}
	if len(f.source.Traces) == 0 {
		for _, name := range traceFlags {
			if cmd.Flags().Changed(name) {
				return usageErrorf("--%s needs a TRACE, as in actool tune sda.trace", name)
			}
		}
		if f.source.Workload == "" {
			f.source.Workload = defaultTuneWorkload
		}
	}
	return f.checkSource(cmd)
}

// drive returns the drive to simulate and its name in the spec's comments.
func (f *tuneFlags) drive(cmd *cobra.Command) (p ssd.Profile, name string, err error) {
	if f.device == "" {
		if !cmd.Flags().Changed("profile") {
			cmd.PrintErrf("warning: tuning for the profile %s: name your own drive with --device or --profile\n", f.profile)
		}
		p, err = f.lookupProfile()
		return p, fmt.Sprintf("the profile %q", p.Name), err
	}
	d, err := disk.Open(f.device)
	if err != nil {
		return p, "", err
	}
	found, err := probe.Run(cmd.Context(), d, probe.Options{Progress: newProgress(cmd, "probing "+d.Name)})
	if err != nil {
		return p, "", err
	}
	name = d.Name + ", as probed"
	if found.Outcome != probe.Found {
		name = fmt.Sprintf("%s, where the probe found no geometry (%s)", d.Name, found.Outcome)
		cmd.PrintErrf("warning: tuning %s without a geometry: %s\n", d.Name, found.Reason)
	}
	for _, note := range found.Notes {
		cmd.PrintErrf("warning: %s: %s\n", d.Name, note)
	}
	if p, err = found.Profile(d); err == nil {
		p, err = f.adjust(p)
	}
	return p, name, err
}
