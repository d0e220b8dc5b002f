package main

import (
	"github.com/spf13/cobra"

	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/doctor"
)

func newDoctorCommand() *cobra.Command {
	var (
		options = doctor.Options{Machine: disk.Host}
		out     output
	)
	cmd := &cobra.Command{
		Use:   "doctor [DEV...]",
		Short: "Check what this machine lacks, and say how to mend it",
		Long: `Check the headers, compiler, BTF, privileges, lockdown, tracing, DKMS and each
disk, and give the fix for each finding. It changes nothing. The exit code is 1
if ac cannot be built or loaded; warnings leave it at 0.`,
		Example: `  actool doctor
  actool doctor sda --kernel 6.12.9-amd64 --json`,
		RunE: func(cmd *cobra.Command, args []string) error {
			options.Disks = args
			report, err := doctor.Examine(cmd.Context(), options)
			if err != nil {
				return err
			}
			if err := out.print(cmd, report, report.WriteText); err != nil || report.OK {
				return err
			}
			return &exitError{code: exitFailure}
		},
	}
	cmd.Flags().StringVar(&options.Release, "kernel", "", "check the headers, compiler and BTF of this `RELEASE` (default: the running kernel)")
	cmd.Flags().StringVar(&options.KDir, "kdir", "", "check the headers in `DIR`")
	_ = cmd.MarkFlagDirname("kdir")
	out.addFlag(cmd)
	return cmd
}
