package main

import (
	"encoding/json"
	"time"

	"github.com/spf13/cobra"

	"ac-iosched/gen/safefile"
	"ac-iosched/kmod/build"
	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/status"
)

const minWatchInterval = 10 * time.Millisecond

type statusFlags struct {
	out               output
	prometheus, watch bool
	path              string
	interval          time.Duration
	count             int
}

func newStatusCommand() *cobra.Command {
	var f statusFlags
	cmd := &cobra.Command{
		Use:   "status [DEV...]",
		Short: "Show what ac is doing on each disk, and whether it helps",
		Long: `Show each disk's scheduler and, under ac, what it is doing: whom it shields from
whom, the latency now and when last unshielded, an estimate of the bandwidth
given up, and each cgroup's share. The spec and the counters follow.

If an installed disk is not on ac, or a kernel has no module, say why. Only the
names of processes need root.`,
		Example: `  actool status
  actool status --watch sda
  actool status --prometheus -o /var/lib/prometheus/node-exporter/ac.prom`,
		RunE: func(cmd *cobra.Command, args []string) error {
			flags := cmd.Flags()
			switch {
			case f.interval < minWatchInterval || f.count < 0:
				return usageErrorf("--interval must be at least %v, and --count must not be negative", minWatchInterval)
			case !f.watch && (flags.Changed("interval") || flags.Changed("count")):
				return usageErrorf("--interval and --count need --watch")
			case f.path != "" && !f.prometheus:
				return usageErrorf("--output needs --prometheus")
			case !f.watch:
				f.count = 1
			}
			safefile.WarnUntrusted(cmd.ErrOrStderr(), f.path)
			read := func() (*status.Status, error) { return status.Read(disk.Host, build.RunningRelease(), args) }
			return status.Watch(cmd.Context(), f.interval, f.count, read, f.printer(cmd))
		},
	}
	flags := cmd.Flags()
	f.out.addFlag(cmd)
	flags.BoolVar(&f.prometheus, "prometheus", false, "print metrics for node_exporter's textfile collector")
	flags.StringVarP(&f.path, "output", "o", "", "with --prometheus, replace `FILE` atomically")
	flags.BoolVarP(&f.watch, "watch", "w", false, "repeat until Ctrl-C: a live view, or with --json a line for each sample")
	flags.DurationVar(&f.interval, "interval", time.Second, "time between the samples of --watch")
	flags.IntVar(&f.count, "count", 0, "end --watch after `N` samples")
	cmd.MarkFlagsMutuallyExclusive("json", "prometheus")
	return cmd
}

func (f *statusFlags) printer(cmd *cobra.Command) func(*status.Status, time.Time) error {
	stdout := cmd.OutOrStdout()
	if f.watch && !f.out.json && !f.prometheus {
		return (&status.View{Out: stdout}).Show
	}
	return func(s *status.Status, _ time.Time) error {
		switch {
		case f.path != "":
			return safefile.Write(f.path, 0o644, s.WritePrometheus)
		case f.prometheus:
			return s.WritePrometheus(stdout)
		case f.watch:
			return json.NewEncoder(stdout).Encode(s)
		default:
			return f.out.print(cmd, s, s.WriteText)
		}
	}
}
