package main

import (
	"github.com/spf13/cobra"

	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/install"
)

func newInstallCommand() *cobra.Command {
	var (
		target   installFlags
		specPath string
		out      output
	)
	cmd := &cobra.Command{
		Use:   "install [DEV...]",
		Short: "Keep disks on ac across reboots and kernel upgrades",
		Long: `Register the module with DKMS, which builds and signs it for each kernel, write
a udev rule that knows the disks by their WWID or serial number, and switch them now.

Run it again to add a disk or to change one's spec. With no DEV it only brings
the module up to date with this actool, for the next boot.`,
		Example: `  actool install sda
  actool install nvme0n1 --spec fast.yaml --dry-run
  actool install --root /mnt/image --match 'model=CT512MX100SSD1'`,
		RunE: func(cmd *cobra.Command, args []string) error {
			options, err := target.options(cmd, args)
			if err != nil {
				return err
			}
			if specPath != "" && len(options.Disks)+len(options.Matches) == 0 {
				return usageErrorf("--spec needs a disk: give DEV or --match")
			}
			settings, err := optionalSpec(cmd, specPath)
			if err != nil {
				return err
			}
			self := install.Actool{Path: "/proc/self/exe", Version: currentVersion().Version}
			result, err := install.Install(cmd.Context(), options, self, settings)
			if err != nil {
				return err
			}
			return out.print(cmd, result, result.WriteText)
		},
	}
	cmd.Flags().StringVar(&specPath, "spec", "", "give the disks the spec in `FILE` (default: the one they were installed with, or else the defaults)")
	target.addFlags(cmd)
	out.addFlag(cmd)
	return cmd
}

// installFlags are common to install and uninstall.
type installFlags struct {
	root            string
	matches         []string
	members, dryRun bool
}

func (f *installFlags) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.matches, "match", nil, "take the disks that have `KEY=VALUE`, present or not; KEY is model, wwid, serial, cid, dm_uuid or id_serial")
	cmd.Flags().StringVar(&f.root, "root", "", "change the system image in `DIR`, not the running system")
	_ = cmd.MarkFlagDirname("root")
	addMembersFlag(cmd, &f.members)
	addDryRunFlag(cmd, &f.dryRun)
}

func (f *installFlags) options(cmd *cobra.Command, names []string) (options install.Options, err error) {
	// An unset shell variable must not turn an image's build on the machine itself.
	if f.root == "" && cmd.Flags().Changed("root") {
		return options, usageErrorf("--root is empty: name the image's directory")
	}
	options = install.Options{Root: f.root, DryRun: f.dryRun, Log: cmd.ErrOrStderr()}
	for _, text := range f.matches {
		match, err := install.ParseMatch(text)
		if err != nil {
			return options, usageErrorf("--match: %w", err)
		}
		options.Matches = append(options.Matches, match)
	}
	options.Disks, err = disk.Host.OpenAll(names, f.members)
	return options, err
}
