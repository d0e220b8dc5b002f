package main

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"ac-iosched/gen/safefile"
	"ac-iosched/gen/spec"
	"ac-iosched/kmod/disk"
	"ac-iosched/tracing/record"
)

// recordFlags are what trace and verify share.
type recordFlags struct {
	duration time.Duration
	buffer   string
	output   string
}

func (f *recordFlags) add(cmd *cobra.Command, outputUsage string) {
	cmd.Flags().DurationVar(&f.duration, "duration", 0, "record for this long, such as 10s; 0 is until Ctrl-C")
	cmd.Flags().StringVar(&f.buffer, "buffer", spec.FormatSize(record.DefaultBuffer), "`size` of the ring that holds unread events")
	cmd.Flags().StringVarP(&f.output, "output", "o", "", outputUsage)
}

// parse reads "DEV (--duration D | -- CMD...)". The command's standard output
// goes to standard error if ours is taken.
func (f *recordFlags) parse(cmd *cobra.Command, args []string, stdoutTaken bool) (disk.Disk, record.Options, error) {
	opts := record.Options{Output: f.output}
	var argv []string
	if dash := cmd.ArgsLenAtDash(); dash >= 0 {
		args, argv = args[:dash], args[dash:]
	}
	var err error
	opts.Buffer, err = spec.ParseSize(f.buffer)
	switch {
	case len(args) != 1:
		return disk.Disk{}, opts, usageErrorf("name one disk, and put any command after --")
	case cmd.Flags().Changed("duration") == (len(argv) > 0):
		return disk.Disk{}, opts, usageErrorf("give either --duration or a command after --, as in --duration 10s or -- fio job.fio")
	case f.duration < 0:
		return disk.Disk{}, opts, usageErrorf("--duration cannot be negative: use a time such as 10s")
	case err != nil || opts.Buffer < record.MinBuffer || opts.Buffer > record.MaxBuffer:
		return disk.Disk{}, opts, usageErrorf("--buffer must be a size from %s to %s",
			spec.FormatSize(record.MinBuffer), spec.FormatSize(record.MaxBuffer))
	}
	d, err := disk.Open(args[0])
	if err != nil {
		return d, opts, err
	}
	safefile.WarnUntrusted(cmd.ErrOrStderr(), f.output)

	during := record.Wait(f.duration)
	if len(argv) > 0 {
		stdout := cmd.OutOrStdout()
		if stdoutTaken || f.output == "/dev/stdout" {
			stdout = cmd.ErrOrStderr()
		}
		if during, err = record.Command(argv, stdout, cmd.ErrOrStderr()); err != nil {
			return d, opts, err
		}
	}
	opts.During = func(ctx context.Context) error {
		cmd.PrintErrf("%s: recording %s\n", cmd.Name(), d)
		return during(ctx)
	}
	return d, opts, nil
}

func newTraceCommand() *cobra.Command {
	var (
		flags recordFlags
		out   output
	)
	cmd := &cobra.Command{
		Use:   "trace DEV -o FILE (--duration D | -- CMD...)",
		Short: "Record a disk's requests, and ac's decisions",
		Long: `Record a disk's requests under any scheduler and, under ac, every decision.

The command starts once the probes are attached. Ctrl-C ends the recording and
leaves a whole file. If events were lost, the exit status is 3. Needs root.`,
		Example: `  actool trace sda -o before.trace --duration 30s
  actool trace nvme0n1 -o job.trace -- fio job.fio`,
		ValidArgsFunction: completeDisks,
		RunE: func(cmd *cobra.Command, args []string) error {
			switch flags.output {
			case "":
				return usageErrorf("name the trace file with -o, as in -o sda.trace")
			case "-":
				flags.output = "/dev/stdout"
			}
			d, opts, err := flags.parse(cmd, args, out.json)
			if err != nil {
				return err
			}
			summary, err := record.Run(cmd.Context(), d, opts, nil)
			if err != nil {
				return err
			}
			if flags.output == "/dev/stdout" {
				cmd.SetOut(cmd.ErrOrStderr())
			}
			if summary.Skipped > 0 {
				cmd.PrintErrf("warning: the kernel skipped %d probes, for this disk or another: verify tells whether it matters\n", summary.Skipped)
			}
			err = out.print(cmd, summary, func(w io.Writer) error {
				_, err := fmt.Fprintf(w, "%s: %d events, %d lost\n", flags.output, summary.Events, summary.Lost)
				return err
			})
			switch {
			case err != nil:
				return err
			case summary.Failure == nil && summary.Lost > 0:
				return &exitError{code: exitInconclusive, err: fmt.Errorf("%d events were lost: use a larger --buffer", summary.Lost)}
			}
			return summary.Failure
		},
	}
	flags.add(cmd, "`file` to write, or - for standard output")
	out.addFlag(cmd)
	return cmd
}
