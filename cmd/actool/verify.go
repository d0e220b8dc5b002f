package main

import (
	"errors"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"ac-iosched/gen/safefile"
	"ac-iosched/gen/spec"
	"ac-iosched/tracing/verify"
)

// optionalSpec loads a spec file, if a flag named one.
func optionalSpec(cmd *cobra.Command, path string) (*spec.Spec, error) {
	if path == "" {
		return nil, nil
	}
	s, err := loadSpec(cmd, path)
	return &s, err
}

type verifyFlags struct {
	record                recordFlags
	out                   output
	trace, spec, geometry string
	allowSwitches         bool
}

func newVerifyCommand() *cobra.Command {
	var f verifyFlags
	cmd := &cobra.Command{
		Use:   "verify (TRACE | DEV (--duration D | -- CMD...))",
		Short: "Check ac's decisions against the model, and count conflicts",
		Long: `Check that every decision of ac is the golden model's, and that the block
layer's own tracepoints agree. Under any scheduler, count channel conflicts and
measure the time in the scheduler and in the device. A TRACE is a file, or - for
standard input.

Exit status: 0 pass, 1 fail, 3 inconclusive (lost events, a cut file, an idle
disk, or one that is not under ac). A live disk needs root; a file does not.`,
		Example: `  actool verify sda --duration 10s
  actool verify nvme0n1 -- fio job.fio
  actool verify before.trace --spec ssd.yaml`,
		ValidArgsFunction: completeDisks,
		RunE: func(cmd *cobra.Command, args []string) error {
			result, err := f.run(cmd, args)
			if result == nil {
				return err
			}
			if err := f.out.print(cmd, result, result.WriteText); err != nil {
				return err
			}
			switch {
			case err != nil || result.Verdict == verify.Pass:
				return err
			case result.Verdict == verify.Inconclusive:
				return &exitError{code: exitInconclusive}
			}
			return &exitError{code: exitFailure}
		},
	}
	f.record.add(cmd, "also keep the trace in this `file`")
	cmd.Flags().StringVar(&f.trace, "trace", "", "the older way to give the TRACE `file`")
	_ = cmd.Flags().MarkHidden("trace")
	cmd.Flags().StringVar(&f.spec, "spec", "", "`file` with the spec that ac must have run with, and the geometry for conflicts (default: what the disk ran with)")
	cmd.Flags().StringVar(&f.geometry, "geometry", "", "spec `file` that gives only the geometry for conflicts")
	cmd.Flags().BoolVar(&f.allowSwitches, "allow-switches", false, "judge the parts under ac, even if other schedulers served the rest")
	f.out.addFlag(cmd)
	return cmd
}

// findTrace sets f.trace unless the arguments name a disk, which always comes
// with --duration or a command.
func (f *verifyFlags) findTrace(cmd *cobra.Command, args []string) error {
	if (f.trace == "") == (len(args) == 0) {
		return usageErrorf("give either a disk or a trace, as in 'actool verify sda --duration 10s' or 'actool verify sda.trace'")
	}
	if len(args) > 0 {
		if len(args) > 1 || cmd.Flags().Changed("duration") {
			return nil
		}
		info, err := os.Stat(args[0])
		missing := args[0] != "-" && errors.Is(err, fs.ErrNotExist)
		if missing || err == nil && info.Mode().Type() == fs.ModeDevice {
			return usageErrorf("there is no trace file %q: for a disk, give either --duration or a command after --, as in --duration 10s", args[0])
		}
		f.trace = args[0]
	}
	for _, live := range []string{"duration", "buffer", "output"} {
		if cmd.Flags().Changed(live) {
			return usageErrorf("--%s is for recording a disk: leave it out to verify a trace", live)
		}
	}
	return nil
}

func (f *verifyFlags) run(cmd *cobra.Command, args []string) (result *verify.Result, err error) {
	if err := f.findTrace(cmd, args); err != nil {
		return nil, err
	}
	if f.record.output == "-" || f.record.output == "/dev/stdout" {
		return nil, usageErrorf("the verdict goes to standard output: give -o a file")
	}
	opts := verify.Options{AllowSwitches: f.allowSwitches}
	if opts.Spec, err = optionalSpec(cmd, f.spec); err != nil {
		return nil, err
	}
	if opts.Geometry, err = optionalSpec(cmd, f.geometry); err != nil {
		return nil, err
	}
	if f.trace != "" {
		if f.trace != "-" {
			safefile.WarnUntrusted(cmd.ErrOrStderr(), f.trace)
		}
		opts.Progress = newProgress(cmd, "verifying")
		return verify.File(cmd.Context(), f.trace, opts)
	}
	d, recording, err := f.record.parse(cmd, args, f.out.json)
	if err != nil {
		return nil, err
	}
	return verify.Live(cmd.Context(), d, recording, opts)
}
