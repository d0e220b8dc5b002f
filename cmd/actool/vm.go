package main

import (
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sys/unix"

	"ac-iosched/gen/safefile"
	"ac-iosched/kmod/guest"
)

// exitGuestFailed is apart from the codes that commands commonly use, as in timeout(1).
const exitGuestFailed = 125

const guestKernelUsage = "cached `kernel` (6.1, 6.12, newest), installed release or image (default: the running one, else " +
	guest.DefaultKernel + ")"

func newVMCommand() *cobra.Command {
	var (
		config       guest.Config
		kernel       string
		disks, files []string
	)
	cmd := &cobra.Command{
		Use:   "vm [flags] -- CMD...",
		Short: "Run a command in a throwaway guest",
		Long: `Run a command in a throwaway QEMU guest with no network. It has busybox, actool,
fio and three empty disks: sda (SATA), nvme0n1 and vda (virtio). KVM is used if
the CPU supports it. The host's kernel and disks are not touched.

The command reads actool's standard input. The exit status is the command's,
or 125 if the guest itself failed: it did not boot, crashed, ran out of time or
logged a kernel warning.`,
		Example: `  actool vm --kernel 6.12 -- cat /sys/block/sda/queue/scheduler
  actool vm --module out/ac-iosched.ko -- sh -c 'actool load sda && actool status'
  actool vm --host-root -- sh -c 'actool build && actool load sda'
  actool vm --file job.fio --out results -- fio job.fio --output /out/fio.txt`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			config.Command, config.Stdout, config.Stderr = args, cmd.OutOrStdout(), cmd.ErrOrStderr()
			if !inBackground() {
				config.Stdin = cmd.InOrStdin()
			}
			config.Programs = append(config.Programs, "fio")
			if config.CountedTime && !cmd.Flags().Changed("cpus") {
				config.CPUs = 1
			}
			if config.Disks, err = guest.ParseDisks(disks); err != nil {
				return usageErrorf("--disk: %w", err)
			}
			config.Files = guest.ParseFiles(files)
			if config.Actool, err = os.Executable(); err != nil {
				return err
			}
			if config.Kernel, err = guest.FindKernel(kernel); err != nil {
				return &exitError{code: exitGuestFailed, err: err}
			}
			safefile.WarnUntrusted(cmd.ErrOrStderr(), config.Kernel.Image, config.Out)
			result, err := guest.Run(cmd.Context(), config)
			if err != nil {
				return &exitError{code: exitGuestFailed, err: err}
			}
			if result.ExitCode != 0 {
				return &exitError{code: result.ExitCode}
			}
			return nil
		},
	}
	flags := cmd.Flags()
	flags.SetInterspersed(false)
	flags.StringVar(&kernel, "kernel", "", guestKernelUsage)
	flags.StringArrayVar(&disks, "disk", []string{"sata", "nvme", "virtio"},
		"attach `BUS[,size=BYTES][,iops=N][,queues=N][,image=FILE]`, or none")
	flags.StringArrayVar(&config.Modules, "module", nil, "make a `module` (a name or a .ko file) available to modprobe")
	flags.StringArrayVar(&config.Programs, "program", nil, "copy a host `program` and its libraries")
	flags.StringArrayVar(&files, "file", nil, "copy the file or folder `HOST[:GUEST]`, by default to the command's folder")
	flags.StringVar(&config.Out, "out", "", "save the files left in "+guest.OutDir+" in this `folder`")
	flags.BoolVar(&config.HostRoot, "host-root", false, "show the host's files read-only: its programs in place, all under /host")
	flags.IntVar(&config.CPUs, "cpus", 2, "number of CPUs")
	flags.BoolVar(&config.Parallel, "parallel", false, "run emulated CPUs at once, not in turns; tracing a busy disk can then crash QEMU 7.2's guest")
	flags.IntVar(&config.MemoryMiB, "memory", 1024, "memory in `MiB`")
	flags.BoolVar(&config.CountedTime, "counted-time", false, "one CPU whose instructions take 1 ns each, for repeatable figures")
	flags.DurationVar(&config.Timeout, "timeout", 10*time.Minute, "time limit")
	flags.StringArrayVar(&config.AllowLog, "allow-log", nil, "accept kernel warnings that match this `regexp`")
	flags.StringArrayVar(&config.KernelArgs, "kernel-arg", nil, "add an `argument` to the kernel's command line")
	flags.StringArrayVar(&config.QEMUArgs, "qemu-arg", nil, "add an `argument` to QEMU's command line")
	return cmd
}

// inBackground reports whether reading the terminal would stop actool.
func inBackground() bool {
	foreground, err := unix.IoctlGetInt(unix.Stdin, unix.TIOCGPGRP)
	return err == nil && foreground != unix.Getpgrp()
}
