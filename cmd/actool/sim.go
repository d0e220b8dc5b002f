package main

import (
	"github.com/spf13/cobra"

	"ac-iosched/gen/sim"
	"ac-iosched/gen/workload"
	"ac-iosched/tracing/replay"
)

func newSimCommand() *cobra.Command {
	var (
		shared   simFlags
		config   sim.Config
		specPath string
		out      output
	)
	cmd := &cobra.Command{
		Use:   "sim (TRACE... | --workload NAME)",
		Short: "Simulate a spec against plain FIFO, on a trace or a named workload",
		Long: `Run the golden model and a plain FIFO on a simulated SSD, and compare their
bandwidth and latency. It needs no root and touches no disk.

A TRACE is a file, or - for standard input, in any format that --format lists,
plain or compressed; --columns describes any other table. Several are
played one after another.`,
		Example: `  actool sim --spec spec.yaml sda.trace
  actool sim --depth 128 --capacity 1TiB web.csv.gz
  actool sim --workload reads-vs-bursts --profile mx100-aged
  actool sim --workload reader-writer-64k --profile nvme-striped --json`,
		RunE: func(cmd *cobra.Command, args []string) error {
			named := shared.source.Workload != ""
			switch {
			case named == (len(args) > 0):
				return usageErrorf("give either a TRACE or --workload NAME, as in --workload reader-writer-64k")
			case !named && cmd.Flags().Changed("requests"):
				return usageErrorf("--requests is for --workload: a trace is played to its end")
			case config.Requests == 0:
				return usageErrorf("--requests must be at least 1")
			case hasDuration(shared.source.Workload) && !cmd.Flags().Changed("requests"):
				config.Requests = 0
			case named && !cmd.Flags().Changed("warmup"):
				config.WarmupRequests = config.Requests / 4
			}
			shared.source.Traces = args
			if err := shared.checkSource(cmd); err != nil {
				return err
			}
			settings, err := loadSpec(cmd, specPath)
			if err != nil {
				return err
			}
			if config.Profile, err = shared.lookupProfile(); err != nil {
				return err
			}
			config.Spec, config.Seed = &settings, shared.seed
			report, err := replay.Simulate(cmd.Context(), shared.source, config)
			if err != nil {
				return err
			}
			return out.print(cmd, report, report.WriteText)
		},
	}
	shared.add(cmd, 0)
	acceptOldName(cmd, "device", "trace-device")
	flags := cmd.Flags()
	flags.StringVar(&specPath, "spec", "", "read the settings from `FILE` (default: the default spec)")
	flags.Uint64Var(&config.Requests, "requests", 200_000, "measure `N` requests of a named workload; an everyday one by default runs for its own time")
	flags.Uint64Var(&config.WarmupRequests, "warmup", 0, "leave out the first `N` requests (default: none of a trace, else a quarter of --requests)")
	out.addFlag(cmd)
	return cmd
}

func hasDuration(name string) bool {
	w, err := workload.Lookup(name)
	return err == nil && w.Duration > 0
}
