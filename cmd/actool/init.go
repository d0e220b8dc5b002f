package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"ac-iosched/gen/safefile"
	"ac-iosched/gen/spec"
)

func newInitCommand() *cobra.Command {
	var (
		path, policy string
		force        bool
	)
	cmd := &cobra.Command{
		Use:   "init [FILE]",
		Short: "Write a commented spec",
		Long:  "Write a spec that holds the defaults and explains every key, to FILE or to standard output.",
		Example: `  actool init spec.yaml
  actool init --policy paper > paper.yaml`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 {
				if path != "" {
					return usageErrorf("give either FILE or --output")
				}
				path = args[0]
			}
			settings := spec.DefaultFor(spec.Policy(policy))
			if err := settings.Validate(); err != nil {
				return usageErrorf("%w", err)
			}
			if path == "" || path == "-" {
				_, err := cmd.OutOrStdout().Write(settings.YAML(nil))
				return err
			}
			if old, err := os.Stat(path); err == nil && old.Mode().IsRegular() && old.Size() > 0 && !force {
				return fmt.Errorf("%s exists: choose another name, or replace it with --force", path)
			}
			safefile.WarnUntrusted(cmd.ErrOrStderr(), path)
			return safefile.WriteFile(path, settings.YAML(nil), 0o644)
		},
	}
	cmd.Flags().StringVarP(&path, "output", "o", "", "write to `FILE`")
	cmd.Flags().StringVar(&policy, "policy", string(spec.Default().Policy), "start from the defaults of this `POLICY`: adaptive or paper")
	cmd.Flags().BoolVar(&force, "force", false, "replace an existing file")
	return cmd
}
