package main

import (
	"slices"

	"github.com/spf13/cobra"

	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/install"
	"ac-iosched/kmod/loader"
)

func newUnloadCommand() *cobra.Command {
	var (
		members, dryRun bool
		out             output
	)
	cmd := &cobra.Command{
		Use:   "unload [DEV...]",
		Short: "Give disks their previous scheduler back",
		Long: `Give disks, or with no DEV all that run ac, the scheduler and the tunables that
they had before 'actool load'. The module is removed once no disk uses it.`,
		Example: `  actool unload
  actool unload sda`,
		RunE: func(cmd *cobra.Command, args []string) error {
			disks, err := disk.Host.OpenAll(args, members)
			if err != nil {
				return err
			}
			result, err := loader.Unload(cmd.Context(), disks, dryRun)
			if err != nil {
				return err
			}
			for _, d := range install.Disks(disk.Host) {
				if slices.ContainsFunc(result.Disks, func(c loader.DiskChange) bool { return c.Disk == d.Name }) {
					cmd.PrintErrf("warning: udev will put %s back on ac: to stop that, run 'actool uninstall %[1]s'\n", d)
				}
			}
			return out.print(cmd, result, result.WriteText)
		},
	}
	addMembersFlag(cmd, &members)
	addDryRunFlag(cmd, &dryRun)
	out.addFlag(cmd)
	return cmd
}
