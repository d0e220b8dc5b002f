package guest

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"time"
)

// Bus is the way in which a disk is attached.
type Bus string

// The buses. The first disk on each is sda, nvme0n1 and vda.
const (
	SATA   Bus = "sata"
	NVMe   Bus = "nvme"
	Virtio Bus = "virtio"
)

const (
	// OutDir is the guest's folder whose files are copied to Config.Out.
	OutDir = "/out"

	defaultMemoryMiB = 1024
	defaultDiskSize  = 1 << 30
	defaultTimeout   = 10 * time.Minute
	maxSATADisks     = 6 // the ports of the q35 machine's AHCI controller
)

// Disk is one of the guest's disks.
type Disk struct {
	Bus Bus
	// Size is in bytes, 1 GiB by default. It is ignored if Image exists.
	Size int64
	// Image is a raw image file that outlives the guest, created if missing.
	Image string
	// IOPS throttles the disk, so that requests queue.
	IOPS int
	// Queues limits the hardware queues of an NVMe or virtio disk. The guest
	// uses at most one for each CPU.
	Queues int
}

// ScratchDisks returns one empty disk on each bus: sda, nvme0n1 and vda.
func ScratchDisks() []Disk {
	return []Disk{{Bus: SATA}, {Bus: NVMe}, {Bus: Virtio}}
}

// Config describes a guest and what it runs. Only Kernel and one of Script and
// Command are required.
type Config struct {
	Kernel Kernel

	// Script is run by busybox's "sh -e", in /tmp.
	Script string
	// Command is a program and its arguments, run with no shell expansion.
	Command []string
	// Stdin is the command's input, or nil for none. A read of it can outlast Run.
	Stdin io.Reader
	// Stdout and Stderr receive the output as it is written.
	Stdout, Stderr io.Writer
	// Out is the host folder that receives the files left in OutDir. Until the
	// command ends they take up the guest's memory.
	Out string

	// Actool is the host path of the guest's actool.
	Actool string
	// Programs are host programs, by name or path, that are put in /usr/bin
	// with their libraries. The shell prefers busybox's program of the same name.
	Programs []string
	// Modules are made available to modprobe with their dependencies, but not
	// loaded. Each is the name of one of the kernel's or the path of a .ko file.
	Modules []string
	// Files maps guest paths to the host files or folders that are copied there.
	Files map[string]string
	// Data maps guest paths to their contents.
	Data map[string][]byte
	// HostRoot shows the host's files read-only under /host, and its /usr, its
	// /etc and the kernel's headers in their usual places, where writes are
	// kept in memory. It gives the guest a compiler.
	HostRoot bool

	Disks []Disk
	// CPUs is 1 by default.
	CPUs int
	// Parallel makes emulated CPUs run at once instead of in turns, which finds
	// more races. The guest must then not attach to tracepoints that are firing:
	// QEMU 7.2 can miss that one CPU has patched code that another is running,
	// and the guest hangs or dies with "Oops: int3".
	Parallel bool
	// MemoryMiB is 1024 by default.
	MemoryMiB int
	// CountedTime makes an instruction take 1 ns and skips idle time, so that
	// figures do not depend on the host's load. It allows only one CPU, and
	// only disks that live in the guest's kernel have meaningful timing.
	CountedTime bool
	KernelArgs  []string
	// QEMUArgs are added to QEMU's command line, where Disks[N] is the drive "diskN".
	QEMUArgs []string

	// Timeout is in the host's time, 10 minutes by default.
	Timeout time.Duration
	// KillOn cuts the guest's power once standard output has shown this text.
	KillOn string
	// AllowLog holds regular expressions for kernel warnings that are provoked
	// on purpose. Any other warning fails the run.
	AllowLog []string
}

func (c *Config) setDefaults() {
	if c.CPUs == 0 {
		c.CPUs = 1
	}
	if c.MemoryMiB == 0 {
		c.MemoryMiB = defaultMemoryMiB
	}
	if c.Timeout == 0 {
		c.Timeout = defaultTimeout
	}
}

func (c *Config) validate() error {
	switch {
	case c.Kernel.Image == "":
		return errors.New("no kernel to boot")
	case (c.Script == "") == (len(c.Command) == 0):
		return errors.New("a guest needs either a script or a command")
	case c.CPUs < 0 || c.MemoryMiB < 0 || c.Timeout < 0:
		return errors.New("CPUs, memory and time limit must be positive")
	case c.CountedTime && c.CPUs > 1:
		return errors.New("counted time allows only one CPU")
	}
	for _, pattern := range c.AllowLog {
		if _, err := regexp.Compile(pattern); err != nil {
			return fmt.Errorf("allowed kernel message: %w", err)
		}
	}
	return validateDisks(c.Disks)
}

func validateDisks(disks []Disk) error {
	sata := 0
	for _, disk := range disks {
		if _, known := busDrivers[disk.Bus]; !known {
			return fmt.Errorf("unknown disk bus %q: use sata, nvme or virtio", disk.Bus)
		}
		if disk.Size < 0 || disk.Size%512 != 0 {
			return fmt.Errorf("disk size %d is not a positive multiple of 512 bytes", disk.Size)
		}
		if disk.Bus == SATA {
			sata++
		}
	}
	if sata > maxSATADisks {
		return fmt.Errorf("at most %d SATA disks fit in a guest", maxSATADisks)
	}
	return nil
}
