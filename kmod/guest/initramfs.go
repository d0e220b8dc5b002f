package guest

import (
	"context"
	_ "embed"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cavaliergopher/cpio"
)

//go:embed init.sh
var initScript []byte

var busDrivers = map[Bus][]string{
	SATA:   {"ahci", "sd_mod"},
	NVMe:   {"nvme"},
	Virtio: {"virtio_blk"},
}

// DiskNames returns the guest's name for each disk.
func DiskNames(disks []Disk) []string {
	names := make([]string, len(disks))
	seen := map[Bus]int{}
	for i, disk := range disks {
		switch n := seen[disk.Bus]; disk.Bus {
		case SATA:
			names[i] = "sd" + diskLetters(n)
		case NVMe:
			names[i] = fmt.Sprintf("nvme%dn1", n)
		case Virtio:
			names[i] = "vd" + diskLetters(n)
		}
		seen[disk.Bus]++
	}
	return names
}

func diskLetters(n int) string {
	const letters = "abcdefghijklmnopqrstuvwxyz"
	if n < len(letters) {
		return letters[n : n+1]
	}
	return diskLetters(n/len(letters)-1) + diskLetters(n%len(letters))
}

// drivers returns the modules that init loads.
func (c *Config) drivers() []string {
	drivers := []string{"virtio_pci", "virtio_console"}
	if c.HostRoot {
		drivers = append(drivers, "9pnet_virtio", "9p", "overlay")
	}
	for _, disk := range c.Disks {
		for _, driver := range busDrivers[disk.Bus] {
			if !slices.Contains(drivers, driver) {
				drivers = append(drivers, driver)
			}
		}
	}
	return drivers
}

// rootTree lays out the guest's files.
func (c *Config) rootTree(ctx context.Context) (fileTree, error) {
	root := newFileTree()
	for _, dir := range []string{"/dev", "/etc", "/mnt", "/proc", "/root", "/run", "/sys", "/var", OutDir} {
		root.add(dir, folder)
	}
	root.add("/tmp", entry{mode: cpio.TypeDir | cpio.ModeSticky | 0o777})
	root.add("/init", entry{data: initScript, mode: 0o755})
	root.add("/guest/script", entry{data: []byte(c.Script), mode: 0o644})

	if c.HostRoot {
		root.add(path.Join("/lib/modules", c.Kernel.Release, "build"), link(c.Kernel.Build))
	} else {
		root.add("/sbin/modprobe", link("/guest/bin/busybox"))
		root.add("/bin/sh", link("/guest/bin/busybox"))
		root.add("/etc/passwd", entry{data: []byte("root:x:0:0::/root:/bin/sh\nnobody:x:65534:65534::/:/bin/sh\n"), mode: 0o644})
		root.add("/etc/group", entry{data: []byte("root:x:0:\nnogroup:x:65534:\n"), mode: 0o644})
	}
	if err := c.addPrograms(ctx, root); err != nil {
		return nil, err
	}

	modules, err := newModuleSet(c.Kernel)
	if err != nil {
		return nil, err
	}
	if err := modules.addAll(ctx, append(c.drivers(), c.Modules...)); err != nil {
		return nil, err
	}
	modules.install(root)
	drivers := slices.DeleteFunc(c.drivers(), func(name string) bool { return modules.builtin[name] })
	root.add("/guest/settings", entry{data: c.initSettings(drivers), mode: 0o644})

	for name, source := range c.Files {
		if err := root.copy(name, source); err != nil {
			return nil, err
		}
	}
	for name, data := range c.Data {
		root.add(name, entry{data: data, mode: 0o644})
	}
	return root, nil
}

func (c *Config) addPrograms(ctx context.Context, root fileTree) error {
	if err := root.addProgram(ctx, "/guest/bin/busybox", "busybox"); err != nil {
		return err
	}
	if c.Actool != "" {
		if err := root.addProgram(ctx, "/usr/bin/actool", c.Actool); err != nil {
			return err
		}
	}
	for _, program := range c.Programs {
		if err := root.addProgram(ctx, "/usr/bin/"+filepath.Base(program), program); err != nil {
			return err
		}
	}
	return nil
}

// initSettings returns the shell variables and arguments that init.sh reads.
func (c *Config) initSettings(drivers []string) []byte {
	command := c.Command
	if c.Script != "" {
		command = []string{"/guest/bin/sh", "-e", "/guest/script"}
	}
	kernelRoot := ""
	if c.Kernel.root != "/" {
		kernelRoot = c.Kernel.root
	}
	return fmt.Appendf(nil, "drivers=%s\ndisks=%s\nhost_root=%t\nhas_input=%t\nkernel_root=%s\nset -- %s\n",
		shellQuote(strings.Join(drivers, " ")), shellQuote(strings.Join(DiskNames(c.Disks), " ")),
		c.HostRoot, c.Stdin != nil, shellQuote(kernelRoot), shellQuote(command...))
}

func shellQuote(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	return strings.Join(quoted, " ")
}
