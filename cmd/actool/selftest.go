package main

import (
	"os"
	"time"

	"github.com/spf13/cobra"

	"ac-iosched/gen/safefile"
	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/selftest"
	"ac-iosched/tracing/verify"
)

type selftestFlags struct {
	opts                selftest.Options
	spec, kernel, junit string
	disks               []string
	out                 output
}

func newSelftestCommand() *cobra.Command {
	var f selftestFlags
	cmd := &cobra.Command{
		Use:   "selftest",
		Short: "Build a spec, then load-test and verify it in a guest",
		Long: `Build a spec for a kernel, boot that kernel in a throwaway guest, run workloads
on SATA, NVMe and virtio disks there, and verify every decision. This needs
QEMU, busybox, fio and what 'actool build' needs, but not root. The host's kernel
and disks are not touched.

Exit status: 0 pass, 1 fail, 3 inconclusive.`,
		Example: `  actool selftest
  actool selftest --spec spec.yaml --kernel 6.12 --junit selftest.xml`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.spec, "spec", "", "test the spec in this `file` (default: the default spec)")
	flags.StringVar(&f.kernel, "kernel", "", guestKernelUsage)
	flags.StringVar(&f.junit, "junit", "", "also write the result to this `file` as JUnit XML")
	flags.StringVar(&f.opts.Module, "module", "", "test this ac-iosched.ko `file`, built with the spec, instead of building one")
	flags.StringArrayVar(&f.disks, "disk", []string{"sata", "nvme", "virtio"}, "test on `BUS[,size=BYTES][,iops=N][,queues=N]`")
	flags.StringVar(&f.opts.Keep, "keep", "", "keep the traces and fio's output in this `folder`")
	flags.DurationVar(&f.opts.Timeout, "timeout", 15*time.Minute, "the guest's time limit")
	f.out.addFlag(cmd)
	return cmd
}

func (f *selftestFlags) run(cmd *cobra.Command) (err error) {
	if f.opts.Disks, err = selftest.ParseDisks(f.disks); err != nil {
		return usageErrorf("--disk: %w", err)
	}
	if f.opts.Spec, err = loadSpec(cmd, f.spec); err != nil {
		return err
	}
	if f.opts.Kernel, err = guest.FindKernel(f.kernel); err != nil {
		return err
	}
	if f.opts.Actool, err = os.Executable(); err != nil {
		return err
	}
	f.opts.Log = cmd.ErrOrStderr()
	safefile.WarnUntrusted(f.opts.Log, f.opts.Kernel.Image, f.opts.Module, f.opts.Keep, f.junit)

	// A path that cannot be written should show now, not after the run.
	var junit *safefile.File
	if f.junit != "" {
		if junit, err = safefile.Create(f.junit, 0o644); err != nil {
			return err
		}
		defer func() { _ = junit.Close() }()
	}
	result, err := selftest.Run(cmd.Context(), f.opts)
	if err != nil {
		return err
	}
	if err := f.out.print(cmd, result, result.WriteText); err != nil {
		return err
	}
	if junit != nil {
		if err := result.WriteJUnit(junit); err != nil {
			return err
		}
		if err := junit.Commit(); err != nil {
			return err
		}
	}
	switch result.Verdict {
	case verify.Pass:
		return nil
	case verify.Inconclusive:
		return &exitError{code: exitInconclusive}
	}
	return &exitError{code: exitFailure}
}
