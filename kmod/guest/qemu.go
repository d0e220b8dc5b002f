package guest

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
)

const qemuProgram = "qemu-system-x86_64"

var kernelArgs = []string{
	// Warnings and worse reach the console, each with its level.
	"console=ttyS0", "loglevel=5", "console_msg_format=syslog", "printk.devkmsg=on",
	"panic=-1", "oops=panic",
	// The host may stall the guest at any time, which must not discredit its clock.
	"tsc=reliable", "no_timer_check",
	// None of this serves a throwaway guest, and under emulation all of it is slow.
	"mitigations=off", "nokaslr", "init_on_alloc=0", "cryptomgr.notests", "audit=0", "lsm=capability", "ima_hash=sha256",
	"rodata=off", "noreplace-smp", "pci=lastbus=0", "libahci.ignore_sss=1", "scsi_mod.scan=sync",
	"initcall_blacklist=jent_mod_init,crypto_kdf108_init,init_encrypted,blake2s_mod_init",
}

// qemuCommand is QEMU's command line. The files that it refers to are passed
// as descriptors and have no name, so nothing is left behind by a kill.
type qemuCommand struct {
	args  []string
	files []*os.File
}

func (q *qemuCommand) add(args ...string) {
	q.args = append(q.args, args...)
}

// pass takes over a file and returns the path under which QEMU finds it.
func (q *qemuCommand) pass(file *os.File) string {
	return fmt.Sprintf("/proc/self/fd/%d", q.passDescriptor(file))
}

func (q *qemuCommand) passDescriptor(file *os.File) int {
	const firstExtraFD = 3
	q.files = append(q.files, file)
	return firstExtraFD + len(q.files) - 1
}

func (q *qemuCommand) closeFiles() {
	for _, file := range q.files {
		_ = file.Close()
	}
	q.files = nil
}

func (q *qemuCommand) addMachine(c *Config, image string) {
	q.add("-machine", "q35,smm=off,vmport=off,smbus=off,i8042=off", "-nodefaults", "-no-user-config", "-no-reboot",
		"-display", "none", "-nic", "none", "-m", strconv.Itoa(c.MemoryMiB), "-smp", strconv.Itoa(c.CPUs),
		"-device", "virtio-serial-pci,max_ports=8", "-kernel", image)

	// Later models have string and vector instructions that are slow to emulate.
	const emulatedCPU = "Nehalem,+rdrand"
	emulator := "tcg,thread=single"
	if c.Parallel {
		emulator = "tcg,thread=multi"
	}
	args := slices.Clone(kernelArgs)
	switch {
	case c.CountedTime:
		q.add("-accel", "tcg", "-cpu", emulatedCPU, "-icount", "shift=0,sleep=off", "-rtc", "clock=vm", "-seed", "1")
		args = append(args, "tsc_early_khz=1000000")
	case HasKVM():
		q.add("-accel", "kvm", "-accel", emulator, "-cpu", "max")
	default:
		q.add("-accel", emulator, "-cpu", emulatedCPU)
	}
	q.add("-append", strings.Join(append(args, c.KernelArgs...), " "))

	if c.HostRoot {
		q.add("-virtfs", "local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap")
	}
}

// addOutput returns the reading end of the guest's console or of a named
// port. It is a file because at power-off QEMU drops what a full pipe has refused.
func (q *qemuCommand) addOutput(name string) (*os.File, error) {
	file, err := namelessFile()
	if err != nil {
		return nil, err
	}
	q.add("-chardev", "file,id="+name+",path="+q.pass(file))
	if name == consoleOutput {
		q.add("-serial", "chardev:"+name)
	} else {
		q.add("-device", "virtserialport,chardev="+name+",name="+name)
	}
	return file, nil
}

func (q *qemuCommand) addDisks(disks []Disk) error {
	sataPort := 0
	for i, disk := range disks {
		image, err := disk.open()
		if err != nil {
			return err
		}
		id := fmt.Sprintf("disk%d", i)
		drive := "if=none,format=raw,cache=unsafe,discard=unmap,werror=report,id=" + id + ",file=" + q.pass(image)
		if disk.IOPS > 0 {
			drive += fmt.Sprintf(",throttling.iops-total=%d", disk.IOPS)
		}
		var device, queues string
		switch disk.Bus {
		case SATA:
			device = fmt.Sprintf("ide-hd,bus=ide.%d,rotation_rate=1", sataPort)
			sataPort++
		case NVMe:
			device, queues = "nvme", "max_ioqpairs"
		case Virtio:
			device, queues = "virtio-blk-pci", "num-queues"
		}
		if queues != "" && disk.Queues > 0 {
			device += fmt.Sprintf(",%s=%d", queues, disk.Queues)
		}
		q.add("-drive", drive, "-device", device+",drive="+id+",serial="+id)
	}
	return nil
}

// open returns the disk's image. It is never one of the host's own disks.
func (d Disk) open() (*os.File, error) {
	var image *os.File
	info, err := os.Stat(d.Image)
	switch {
	case d.Image == "":
		image, err = namelessFile()
	case errors.Is(err, os.ErrNotExist):
		image, err = os.OpenFile(d.Image, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o644)
	case err == nil && info.Mode().IsRegular():
		return os.OpenFile(d.Image, os.O_RDWR, 0)
	case err == nil:
		err = fmt.Errorf("disk image %s is not a regular file", d.Image)
	}
	if err != nil {
		return nil, err
	}
	size := d.Size
	if size == 0 {
		size = defaultDiskSize
	}
	if err := image.Truncate(size); err != nil {
		return nil, errors.Join(err, image.Close())
	}
	return image, nil
}

func namelessFile() (*os.File, error) {
	file, err := os.CreateTemp("", "actool-guest-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
