package main

import (
	"os"
	"time"

	"github.com/spf13/cobra"

	"ac-iosched/gen/safefile"
	"ac-iosched/tracing/report"
)

func newReportCommand() *cobra.Command {
	var (
		opts             report.Options
		from             time.Duration
		output, specPath string
	)
	cmd := &cobra.Command{
		Use:   "report TRACE... -o FILE.html",
		Short: "Draw traces side by side, in one HTML file",
		Long: `Draw traces side by side: a timeline with a lane for each channel and conflicts
marked, latency distributions, and conflict tables. The file works offline.`,
		Example: `  actool report before.trace after.trace -o report.html
  actool report job.trace --spec ssd.yaml --from 2s --window 50ms -o job.html`,
		Args: cobra.RangeArgs(1, report.MaxTraces),
		RunE: func(cmd *cobra.Command, paths []string) (err error) {
			switch {
			case output == "":
				return usageErrorf("name the HTML file with -o, as in -o report.html")
			case from < 0 || opts.Window < 0:
				return usageErrorf("--from and --window cannot be negative: use a time such as 50ms")
			case isAmong(output, paths):
				return usageErrorf("%s is one of the traces: give -o another file", output)
			case cmd.Flags().Changed("from"):
				opts.From = &from
			}
			if opts.Geometry, err = optionalSpec(cmd, specPath); err != nil {
				return err
			}
			safefile.WarnUntrusted(cmd.ErrOrStderr(), append([]string{output}, paths...)...)
			opts.Progress = newProgress(cmd, "reading")
			opts.Warn = func(path, problem string) { cmd.PrintErrf("warning: %s: %s\n", path, problem) }
			page, err := report.Traces(cmd.Context(), paths, opts)
			if err != nil {
				return err
			}
			if output == "-" {
				return page.Write(cmd.OutOrStdout())
			}
			return safefile.Write(output, 0o666, page.Write)
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "HTML `file` to write, or - for standard output")
	cmd.Flags().StringVar(&specPath, "spec", "", "spec `file` that gives the channels (default: those that ac ran with)")
	cmd.Flags().DurationVar(&from, "from", 0, "start the timelines this long after the first request (default: well into the trace)")
	cmd.Flags().DurationVar(&opts.Window, "window", 0, "length of the timelines (default: about 250 requests)")
	return cmd
}

// isAmong reports whether path is the same file as one of others.
func isAmong(path string, others []string) bool {
	info, err := os.Stat(path)
	if err != nil {
		return false
	}
	for _, other := range others {
		if otherInfo, err := os.Stat(other); err == nil && os.SameFile(info, otherInfo) {
			return true
		}
	}
	return false
}
