package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"ac-iosched/gen/spec"
	"ac-iosched/kmod/bench"
	"ac-iosched/kmod/disk"
)

type benchCommand struct {
	common                bench.Options
	guests                bench.GuestOptions
	disk                  bench.DiskOptions
	specPath, scratchSize string
	from, save, html      string
	targets, dryRun       bool
	out                   output
}

var (
	benchGuestFlags = []string{"profile", "kernel", "guests", "from", "targets"}
	benchDiskFlags  = []string{"scratch-file", "scratch-size", "destroy-data", "rounds"}
)

func newBenchCommand() *cobra.Command {
	var b benchCommand
	cmd := &cobra.Command{
		Use:   "bench [DEV]",
		Short: "Compare ac with the kernel's schedulers under fio",
		Long: `Compare ac with none, mq-deadline, kyber and bfq under fio.

Without DEV it runs on emulated SSDs, in guests in counted time, and needs no
root. With DEV it runs on that disk, interleaved and repeated, and then puts the
scheduler and its tunables back. It only reads from DEV unless it is given
--scratch-file or --destroy-data. --dry-run lists the names that would run.

The output opens with a summary. On DEV it ends in a sentence that says whether
ac helps there.`,
		Example: `  actool bench --quick --html bench.html
  actool bench --profile nvme-consumer --workload 'reads-vs-*' --spec tuned.yaml
  actool bench nvme0n1 --quick --scratch-file /var/tmp
  actool bench sdb --job database.fio --destroy-data --json`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: completeDisks,
		RunE: func(cmd *cobra.Command, args []string) error {
			err := b.run(cmd, args)
			if _, misnamed := errors.AsType[*bench.NameError](err); misnamed {
				return usageErrorf("%w", err)
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&b.common.Quick, "quick", false, "measure a selection, in under 3 minutes")
	flags.StringSliceVar(&b.guests.Devices, "profile", nil, "emulate these drives: `names`, patterns or profile files")
	acceptOldName(cmd, "device", "profile")
	flags.StringSliceVar(&b.common.Workloads, "workload", nil, "workloads: `names` or patterns, such as '*-qd32', or the groups 'everyday' and 'synthetic'")
	flags.StringSliceVar(&b.common.Schedulers, "scheduler", nil, "schedulers: `names` or patterns; ac-default has the default spec")
	flags.StringArrayVar(&b.common.JobFiles, "job", nil, "run this fio job `file`")
	flags.StringVar(&b.specPath, "spec", "", "also measure ac with this spec `file`, as ac-spec")
	flags.StringVar(&b.common.Module, "module", "", "use this build of ac-iosched.ko")
	flags.DurationVar(&b.common.Runtime, "runtime", 0, "measure each cell for this long")
	flags.StringVar(&b.guests.Kernel, "kernel", "", guestKernelUsage)
	flags.IntVar(&b.guests.Guests, "guests", 0, "guests to run side by side (default: one for each CPU, up to 4)")
	flags.StringVar(&b.disk.Permission.File, "scratch-file", "", "also write, to a temporary file at this `path` on DEV")
	flags.StringVar(&b.scratchSize, "scratch-size", spec.FormatSize(bench.DefaultScratchSize), "`size` of the scratch file")
	flags.BoolVar(&b.disk.Permission.DestroyData, "destroy-data", false, "also write, to DEV itself, destroying what it holds")
	flags.IntVar(&b.disk.Rounds, "rounds", 0, "times to measure each cell on DEV (default 3)")
	flags.StringVar(&b.save, "save", "", "merge the results into this JSON `file`")
	flags.StringVar(&b.from, "from", "", "measure nothing, and show the results in this JSON `file`")
	flags.StringVar(&b.html, "html", "", "write a report with charts to this `file`")
	flags.BoolVar(&b.targets, "targets", false, "print how ac stands against its targets, and exit with 1 if it misses any")
	flags.BoolVar(&b.dryRun, "dry-run", false, "check the options and say what would run")
	cmd.MarkFlagsMutuallyExclusive("scratch-file", "destroy-data")
	for _, measuring := range []string{"quick", "profile", "workload", "scheduler", "job", "spec", "module", "runtime", "kernel", "guests", "dry-run"} {
		cmd.MarkFlagsMutuallyExclusive("from", measuring)
	}
	b.out.addFlag(cmd)
	return cmd
}

func (b *benchCommand) run(cmd *cobra.Command, args []string) error {
	if err := b.parse(cmd, args); err != nil {
		return err
	}
	if b.dryRun {
		plan, err := b.plan(cmd, args)
		if err != nil {
			return err
		}
		return b.out.print(cmd, plan, plan.WriteText)
	}
	if err := bench.CheckOutputs(b.save, b.html); err != nil {
		return err
	}
	report, err := b.measure(cmd, args)
	if err != nil && (report == nil || len(report.Results) == 0) {
		return err
	}
	if err != nil {
		err = fmt.Errorf("stopped early, so the results are incomplete: %w", err)
	}
	return errors.Join(err, report.WriteOutputs(b.save, b.html), b.print(cmd, report))
}

func (b *benchCommand) parse(cmd *cobra.Command, args []string) (err error) {
	misplaced, reason := benchDiskFlags, "needs a disk: give DEV"
	if len(args) > 0 {
		misplaced, reason = benchGuestFlags, "does not go with DEV"
	}
	for _, flag := range misplaced {
		if cmd.Flags().Changed(flag) {
			return usageErrorf("--%s %s", flag, reason)
		}
	}
	if b.guests.Guests < 0 || b.disk.Rounds < 0 {
		return usageErrorf("--guests and --rounds cannot be negative: use a count such as 3")
	}
	if b.disk.ScratchSize, err = spec.ParseSize(b.scratchSize); err != nil {
		return usageErrorf("--scratch-size: %w", err)
	}
	b.common.Spec, err = optionalSpec(cmd, b.specPath)
	b.common.Log, b.common.Progress = cmd.ErrOrStderr(), newProgress(cmd, "measuring")
	b.guests.Options, b.disk.Options = b.common, b.common
	return err
}

func (b *benchCommand) plan(cmd *cobra.Command, args []string) (bench.Plan, error) {
	if len(args) == 0 {
		return bench.PlanInGuests(cmd.Context(), b.guests)
	}
	d, err := disk.Open(args[0])
	if err != nil {
		return bench.Plan{}, err
	}
	return bench.PlanOnDisk(d, b.disk)
}

func (b *benchCommand) measure(cmd *cobra.Command, args []string) (*bench.Report, error) {
	if b.from != "" {
		return bench.Load(b.from)
	}
	if len(args) == 0 {
		return bench.InGuests(cmd.Context(), b.guests)
	}
	d, err := disk.Open(args[0])
	if err != nil {
		return nil, err
	}
	return bench.OnDisk(cmd.Context(), d, b.disk)
}

func (b *benchCommand) print(cmd *cobra.Command, report *bench.Report) error {
	if !b.targets {
		result := struct {
			*bench.Report
			Summary bench.Summary `json:"summary"`
			Verdict string        `json:"verdict,omitzero"`
		}{report, report.Summary(), report.Verdict()}
		return b.out.print(cmd, result, report.WriteText)
	}
	checks := report.Targets()
	if len(checks) == 0 {
		return &exitError{code: exitInconclusive, err: errors.New("no cell has both a target and its peers: measure them, or use --from")}
	}
	result := struct {
		Checks bench.Checks `json:"checks"`
	}{checks}
	if err := b.out.print(cmd, result, checks.WriteText); err != nil || len(checks.Missed()) == 0 {
		return err
	}
	return &exitError{code: exitFailure}
}
