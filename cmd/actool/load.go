package main

import (
	"errors"

	"github.com/spf13/cobra"

	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/install"
	"ac-iosched/kmod/loader"
)

func newLoadCommand() *cobra.Command {
	var (
		options            loader.Options
		specPath           string
		members, installed bool
		out                output
	)
	cmd := &cobra.Command{
		Use:   "load DEV...",
		Short: "Put disks on the ac scheduler, until unload or reboot",
		Long: `Load the module and switch disks to ac. They can be mounted and busy. If anything
fails, every disk keeps the scheduler that it had.

The module is the latest from 'actool build', or else the installed one. If
another build is loaded it is replaced, and its other disks keep their settings.`,
		Example: `  actool load sda
  actool load /dev/disk/by-id/nvme-eui.0025385b71b07e2f --spec spec.yaml
  actool load --members md0`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if options.Spec, err = optionalSpec(cmd, specPath); err != nil {
				return err
			}
			if options.Disks, err = disk.Host.OpenAll(args, members); err != nil {
				return err
			}
			if installed {
				if options.Spec, err = install.SpecFor(options.Disks); err != nil {
					return err
				}
				if options.Module = loader.InstalledHere(); options.Module == "" {
					return errors.New("no module is installed for this kernel: 'actool status' says why")
				}
			}
			options.Warnings = cmd.ErrOrStderr()
			result, err := loader.Load(cmd.Context(), options)
			if err != nil {
				return err
			}
			return out.print(cmd, result, result.WriteText)
		},
	}
	cmd.Flags().StringVar(&options.Module, "module", "", "load this ac-iosched.ko `FILE`")
	cmd.Flags().StringVar(&specPath, "spec", "", "set the spec in `FILE` on the disks (default: the one built into the module)")
	cmd.Flags().BoolVar(&installed, "installed", false, "take the module and the spec from 'actool install'")
	cmd.MarkFlagsMutuallyExclusive("installed", "module")
	cmd.MarkFlagsMutuallyExclusive("installed", "spec")
	addMembersFlag(cmd, &members)
	addDryRunFlag(cmd, &options.DryRun)
	out.addFlag(cmd)
	return cmd
}
