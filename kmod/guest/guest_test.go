package guest_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/guest/guesttest"
)

// vm runs "actool vm" and returns its output and exit status.
func vm(t *testing.T, args ...string) (stdout, stderr string, code int) {
	t.Helper()
	var out, errOut strings.Builder
	cmd := exec.CommandContext(t.Context(), guesttest.Actool(t), append([]string{"vm", "--kernel", guesttest.Kernel(t).Name}, args...)...)
	cmd.Stdout, cmd.Stderr = &out, &errOut
	if err := cmd.Run(); !errors.As(err, new(*exec.ExitError)) {
		require.NoError(t, err)
	}
	return out.String(), errOut.String(), cmd.ProcessState.ExitCode()
}

func TestCommandGetsItsMachineAndGivesBackItsResults(t *testing.T) {
	in, out := filepath.Join(t.TempDir(), "it's here"), t.TempDir()
	require.NoError(t, os.WriteFile(in, []byte("from the host\n"), 0o644))
	const awkward = "a 'b' \"c\" $(reboot) `d`\ne"

	stdout, stderr, code := vm(t, "--file", in, "--out", out, "--allow-log", "on purpose", "--", "sh", "-ec", `
		printf '%s\n' "$0"
		cat "it's here"
		cat
		echo $(ls /sys/block) / $(ls /sys/block/nvme0n1/mq) / $(ls /sys/class/net)
		fio --version > /dev/null
		actool help > /dev/null
		echo '<3>on purpose' > /dev/kmsg
		mkdir /out/sub
		seq 200000 > /out/sub/large
		sha256sum < /out/sub/large > /dev/stderr
		sleep 1000 &
		exit 7`, awkward)

	assert.Equal(t, 7, code, stderr)
	assert.Equal(t, awkward+"\nfrom the host\nnvme0n1 sda vda / 0 1 / lo\n", stdout)
	large, err := os.ReadFile(filepath.Join(out, "sub/large"))
	require.NoError(t, err)
	assert.Equal(t, fmt.Sprintf("%x  -\n", sha256.Sum256(large)), stderr)
}

func TestInputArrivesWholeAndTheHostKeepsItsModprobe(t *testing.T) {
	input := bytes.Repeat([]byte("\x00\x04\r\n\xff"), 300_000)
	cmd := exec.CommandContext(t.Context(), guesttest.Actool(t), "vm", "--kernel", guesttest.Kernel(t).Name, "--cpus", "1", "--disk", "none",
		"--host-root", "--module", "loop", "--", "sh", "-ec", `
		sha256sum
		/usr/sbin/modprobe --version | cut -d ' ' -f 1 | head -n 1
		/usr/sbin/modprobe loop
		test -d /sys/module/loop`)
	cmd.Stdin = bytes.NewReader(input)
	output, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", output)
	assert.Equal(t, fmt.Sprintf("%x  -\nkmod\n", sha256.Sum256(input)), string(output))
}

// lateWriter takes nothing until a file exists, like a pager that nobody reads.
type lateWriter struct {
	ctx     context.Context
	waitFor string
	written int
}

func (w *lateWriter) Write(p []byte) (int, error) {
	for w.ctx.Err() == nil {
		if _, err := os.Stat(w.waitFor); err == nil {
			break
		}
		time.Sleep(50 * time.Millisecond)
	}
	w.written += len(p)
	return len(p), nil
}

func TestSlowReaderLosesNoOutput(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	out := t.TempDir()
	stdout := &lateWriter{ctx: ctx, waitFor: filepath.Join(out, "last")}
	_, err := guest.Run(ctx, guest.Config{
		Kernel: guesttest.Kernel(t), Script: "head -c 1000000 /dev/zero; touch /out/last", Stdout: stdout, Out: out,
	})
	require.NoError(t, err)
	assert.Equal(t, 1000000, stdout.written)
}

func TestKernelWarningFailsTheRun(t *testing.T) {
	_, stderr, code := vm(t, "--cpus", "1", "--disk", "none", "--", "sh", "-c", `echo '<4>something is amiss' > /dev/kmsg; dmesg -c > /dev/null`)
	assert.Equal(t, 125, code)
	assert.Equal(t, "vm: the guest's kernel logged warnings:\nsomething is amiss\n", stderr)
}

func TestCrashFailsTheRun(t *testing.T) {
	result, err := guest.Run(t.Context(), guest.Config{Kernel: guesttest.Kernel(t), Script: "echo c > /proc/sysrq-trigger"})
	require.ErrorContains(t, err, "stopped before its command ended")
	assert.ErrorContains(t, err, "Kernel panic")
	assert.Equal(t, -1, result.ExitCode)
}

func TestTimeLimitAndCancellation(t *testing.T) {
	config := guest.Config{Kernel: guesttest.Kernel(t), Script: "sleep 1000", Timeout: 300 * time.Millisecond}
	_, err := guest.Run(t.Context(), config)
	require.ErrorContains(t, err, "time limit of 300ms")

	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	config.Timeout = 0
	_, err = guest.Run(ctx, config)
	require.ErrorIs(t, err, context.DeadlineExceeded)
}

func TestKilledGuestInCountedTimeLeavesItsImage(t *testing.T) {
	image := filepath.Join(t.TempDir(), "a,b.img")
	out := guesttest.Run(t, guest.Config{
		Script: `
			cat /sys/devices/system/clocksource/clocksource0/current_clocksource
			echo kept | dd of=/dev/vda conv=fsync
			echo cut here
			while :; do :; done`,
		Disks:       []guest.Disk{{Bus: guest.Virtio, Image: image, Size: 1 << 20}},
		CountedTime: true,
		KillOn:      "cut here",
	})
	assert.True(t, out.Killed)
	assert.Regexp(t, "^tsc", out.Stdout)
	contents, err := os.ReadFile(image)
	require.NoError(t, err)
	assert.Len(t, contents, 1<<20)
	assert.True(t, bytes.HasPrefix(contents, []byte("kept\n")))
}

func TestBadConfigIsRefused(t *testing.T) {
	for want, config := range map[string]guest.Config{
		"has no module no_such":      {Modules: []string{"no-such"}},
		"no no-such-program":         {Programs: []string{"no-such-program"}},
		"no such file":               {Files: map[string]string{"/a": filepath.Join(t.TempDir(), "missing")}},
		"is not a regular file":      {Disks: []guest.Disk{{Bus: guest.SATA, Image: t.TempDir()}}},
		"only one CPU":               {CountedTime: true, CPUs: 2},
		"allowed kernel message":     {AllowLog: []string{"("}},
		"either a script or":         {Command: []string{"true"}},
		"-no-such-option: invalid o": {QEMUArgs: []string{"-no-such-option"}},
	} {
		config.Kernel, config.Script = guesttest.Kernel(t), "true"
		_, err := guest.Run(t.Context(), config)
		assert.ErrorContains(t, err, want)
	}
}

func TestFindKernel(t *testing.T) {
	cached := guesttest.Kernel(t)
	assert.DirExists(t, cached.Modules)
	assert.Equal(t, cached.Release, filepath.Base(cached.Modules))

	byPath, err := guest.FindKernel(cached.Image)
	require.NoError(t, err)
	assert.Equal(t, cached.Modules, byPath.Modules)

	_, err = guest.FindKernel("0.99")
	assert.ErrorContains(t, err, "fetch-kernels.sh")
	_, err = guest.FindKernel("./init.sh")
	assert.ErrorContains(t, err, "not an x86 kernel image")
}
