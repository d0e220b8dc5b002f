package main

import (
	"github.com/spf13/cobra"

	"ac-iosched/kmod/install"
)

func newUninstallCommand() *cobra.Command {
	var (
		target installFlags
		out    output
	)
	cmd := &cobra.Command{
		Use:   "uninstall [DEV...]",
		Short: "Undo install, for some disks or altogether",
		Long: `Take disks out of the udev rule, and put them back on their stock scheduler now.
With no DEV, or when the last disk goes, also remove the module from DKMS and
every file that install wrote.`,
		Example: `  actool uninstall
  actool uninstall sdb --dry-run`,
		RunE: func(cmd *cobra.Command, args []string) error {
			options, err := target.options(cmd, args)
			if err != nil {
				return err
			}
			result, err := install.Uninstall(cmd.Context(), options)
			if err != nil {
				return err
			}
			return out.print(cmd, result, result.WriteText)
		},
	}
	target.addFlags(cmd)
	out.addFlag(cmd)
	return cmd
}
