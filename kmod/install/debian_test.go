//go:build install

package install_test

import (
	"bytes"
	"cmp"
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/require"

	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/guest/guesttest"
)

const (
	bootTimeout = 20 * time.Minute
	// awkwardSerial would match the decoy's, or break the rule, if it were a pattern.
	awkwardSerial, decoySerial = `x"*?[y]\|d*`, "decoy"
)

var keepDir = flag.String("keep", "", "keep the Debian systems in this folder, so that -run can repeat a step")

// TestDebian12 upgrades an installation, and adds a kernel, with initramfs-tools
// and DKMS 3.0. Each step is a function in testdata/debian/chroot.sh.
func TestDebian12(t *testing.T) {
	inChroot(t, testSystem(t, "bookworm"), "old_release", "upgrade", "dpkg_with_failed_build", "dpkg_mended", "purge")
}

// TestDebian13 does that with dracut, DKMS 3.2 and kernel-install too, and boots
// the result. Each boot is a function in testdata/debian/steps.sh.
func TestDebian13(t *testing.T) {
	root := testSystem(t, "trixie")
	image := root + ".img"
	inChroot(t, root, "old_release", "old_release_loses_the_boot", "upgrade",
		"kernel_install_without_headers", "dpkg_with_failed_build", "kernel_install_with_failed_build", "prepare_boots")
	require.True(t, t.Run("image", func(t *testing.T) {
		run(t, "/sbin/mkfs.ext4", "-qF", "-E", "lazy_itable_init=0", "-d", root, image, "3G")
	}))
	inChroot(t, root, "kernel_install_mended")
	for _, step := range []boot{
		{name: "upgraded"},
		{name: "no_module", cloud: true},
		{name: "uninstall", swapped: true},
		{name: "removed"},
	} {
		if !t.Run(step.name, func(t *testing.T) { step.run(t, image) }) {
			return
		}
	}
}

// testSystem returns a Debian system with what the steps need in its /srv.
func testSystem(t *testing.T, suite string) string {
	root := filepath.Join(cmp.Or(*keepDir, t.TempDir()), suite)
	if _, err := os.Stat(root); err == nil {
		return root
	}
	old, deb := read(t, firstRelease(t)), read(t, makePackage(t, "deb"))
	copyDebianRoot(t, suite, root)
	write(t, root+"/srv/old", string(old))
	write(t, root+"/srv/actool.deb", string(deb))
	write(t, root+"/srv/serial", awkwardSerial)
	write(t, root+"/etc/fstab", "/dev/vda / ext4 defaults 0 0\n")
	run(t, "cp", "testdata/debian/step.service", root+"/etc/systemd/system/")
	return root
}

// firstRelease builds the actool from which machines are upgraded.
func firstRelease(t *testing.T) string {
	const commit = "58ea3cb"
	return guesttest.Cached(t, guesttest.Kernel(t), fstest.MapFS{commit: {}}, func(dir string) {
		source := t.TempDir()
		output, err := exec.CommandContext(t.Context(), "git", "-C", checkout, "archive", "-o", source+"/tar", commit).CombinedOutput()
		require.NoError(t, err, "the upgrade starts from commit %s: run 'git fetch --unshallow' if this clone lacks it\n%s", commit, output)
		run(t, "tar", "-C", source, "-xf", source+"/tar")
		run(t, "env", "CGO_ENABLED=0", "go", "build", "-C", source, "-buildvcs=false", "-o", dir+"/actool", "./cmd/actool")
	}) + "/actool"
}

// inChroot runs steps in a system that has neither this machine's /sys nor its /dev.
func inChroot(t *testing.T, root string, steps ...string) {
	script := "cd /srv\n" + guesttest.Checks + string(read(t, "testdata/debian/chroot.sh"))
	for _, step := range steps {
		require.True(t, t.Run(step, func(t *testing.T) {
			cmd := exec.CommandContext(t.Context(), "unshare", "--mount-proc="+root+"/proc", "/usr/sbin/chroot", root, "sh", "-ec", script)
			cmd.Env = []string{"PATH=/usr/sbin:/usr/bin", "DEBIAN_FRONTEND=noninteractive", "STEP=" + step}
			output, err := cmd.CombinedOutput()
			require.NoError(t, err, "%s", output)
		}))
	}
}

type boot struct {
	name string
	// cloud boots the second kernel, as kernel-install left it.
	cloud bool
	// swapped puts the two SATA disks on each other's port.
	swapped bool
}

func (b boot) run(t *testing.T, image string) {
	dir := t.TempDir()
	debugfs := func(request string) string { return run(t, "/sbin/debugfs", "-w", "-R", request, image) }
	write(t, dir+"/steps.sh", guesttest.Checks+string(read(t, "testdata/debian/steps.sh")))
	debugfs("rm /srv/steps.sh")
	debugfs("write " + dir + "/steps.sh /srv/steps.sh")

	// In place of a boot loader, QEMU is given the system's own kernel and initramfs.
	find := func(pattern string) string {
		match := regexp.MustCompile(`vmlinuz-(` + pattern + `)/`).FindStringSubmatch(debugfs("ls -p /boot"))
		require.NotNil(t, match, "no kernel %s in /boot", pattern)
		return match[1]
	}
	release := find(`[^/]+\d-amd64`)
	kernel, initramfs := "/boot/vmlinuz-"+release, "/boot/initrd.img-"+release
	if b.cloud {
		entry := "/boot/debian/" + find(`[^/]+-cloud-amd64`)
		kernel, initramfs = entry+"/linux", entry+"/initrd"
	}
	debugfs(fmt.Sprintf("dump %s %s/vmlinuz", kernel, dir))
	debugfs(fmt.Sprintf("dump %s %s/initrd", initramfs, dir))

	machine := "q35,accel=tcg"
	if guest.HasKVM() {
		machine = "q35,accel=kvm:tcg"
	}
	args := []string{
		"-machine", machine, "-cpu", "Nehalem,+rdrand", "-smp", "1", "-m", "2048", "-nodefaults", "-no-reboot",
		"-display", "none", "-nic", "none", "-serial", "stdio", "-kernel", dir + "/vmlinuz", "-initrd", dir + "/initrd",
		"-append", "root=/dev/vda rw console=ttyS0 quiet panic=-1 oops=panic tsc=reliable no_timer_check mitigations=off cryptomgr.notests " +
			// A busy host can stop the virtual CPU for longer than the usual 20 seconds.
			"nosoftlockup rcupdate.rcu_cpu_stall_suppress=1 " +
			"scsi_mod.scan=sync systemd.unit=step.service systemd.default_timeout_start_sec=900 STEP=" + b.name,
		"-drive", "if=none,id=root,format=raw,cache=unsafe,file=" + image, "-device", "virtio-blk-pci,drive=root",
		"-device", "nvme-subsys,id=paths", "-device", "nvme,serial=paths,subsys=paths",
	}
	chosen, other := 0, 1
	if b.swapped {
		chosen, other = 1, 0
	}
	for i, device := range []string{
		fmt.Sprintf("ide-hd,rotation_rate=1,serial=chosen,bus=ide.%d", chosen),
		fmt.Sprintf("ide-hd,rotation_rate=1,serial=other,bus=ide.%d", other),
		"virtio-blk-pci,num-queues=1,serial=" + awkwardSerial,
		"virtio-blk-pci,num-queues=1,serial=" + decoySerial,
		"nvme-ns,shared=on",
	} {
		args = append(args, "-drive", fmt.Sprintf("if=none,id=d%d,driver=null-co,read-zeroes=on", i), "-device", fmt.Sprintf("%s,drive=d%d", device, i))
	}

	ctx, cancel := context.WithTimeout(t.Context(), bootTimeout)
	defer cancel()
	var console bytes.Buffer
	qemu := exec.CommandContext(ctx, "qemu-system-x86_64", args...)
	qemu.Stdout, qemu.Stderr = io.MultiWriter(&console, t.Output()), t.Output()
	require.NoError(t, qemu.Run())
	t.Log("CPU time:", (qemu.ProcessState.UserTime() + qemu.ProcessState.SystemTime()).Round(time.Second))
	require.True(t, strings.Contains(console.String(), "step "+b.name+" passed"), "see the console above")
}
