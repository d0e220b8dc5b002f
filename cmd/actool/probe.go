package main

import (
	"github.com/spf13/cobra"

	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/probe"
)

func newProbeCommand() *cobra.Command {
	var (
		opts   probe.Options
		out    output
		dryRun bool
	)
	cmd := &cobra.Command{
		Use:   "probe DEV",
		Short: "Find a disk's mapping, parallel units and stripe size",
		Long: `Find a disk's mapping, parallel units and stripe size from timed reads, within
a minute. Nothing is written without --scratch-file or --destroy-data.

Where it finds nothing it advises "mapping: none". It exits with 3 if it could
not tell: the disk was unwritten, busy, too slow or too small.`,
		Example: `  actool probe sda
  actool probe nvme0n1 --scratch-file /var/tmp/probe.tmp --json`,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: completeDisks,
		RunE: func(cmd *cobra.Command, args []string) error {
			d, err := disk.Open(args[0])
			if err != nil {
				return err
			}
			if dryRun {
				plan, err := probe.NewPlan(d, opts.Permission)
				if err != nil {
					return err
				}
				return out.print(cmd, plan, plan.WriteText)
			}
			opts.Progress = newProgress(cmd, "probing "+d.Name)
			result, err := probe.Run(cmd.Context(), d, opts)
			if err != nil {
				return err
			}
			if err := out.print(cmd, result, result.WriteText); err != nil {
				return err
			}
			if result.Inconclusive() {
				return &exitError{code: exitInconclusive}
			}
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&opts.Permission.File, "scratch-file", "", "first lay data down in a temporary file at this `path` on the disk")
	flags.BoolVar(&opts.Permission.DestroyData, "destroy-data", false, "first lay data down on the disk itself, destroying what it holds")
	flags.BoolVar(&dryRun, "dry-run", false, "check the options and say what would be written")
	cmd.MarkFlagsMutuallyExclusive("scratch-file", "destroy-data")
	out.addFlag(cmd)
	return cmd
}
