package stress

import (
	"bytes"
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"ac-iosched/gen/spec"
	"ac-iosched/kmod/flashdev/flashtest"
	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/guest/guesttest"
)

var (
	only     = flag.String("scenarios", "", "comma-separated scenarios to run; -NAME leaves one out")
	policies = flag.String("policies", "paper,adaptive", "comma-separated policies to run them under")
	effort   = flag.Int("effort", 0, "how long scenarios run, from 0 (as in make test) to 100")
)

// The phases are kernel arguments, not flags, so that no mistyped command runs
// a scenario on the host.
const (
	phaseCrash     = "stress.phase=crash"
	phaseScenarios = "stress.phase=scenarios"
)

// The guest's disks, in the order of machine's Disks.
const (
	sataDisk   = "sda"
	nvmeDisk   = "nvme0n1"
	virtioDisk = "vda"
	swapDisk   = "vdb"
)

var crashDisks = map[spec.Policy]string{spec.Paper: "vdc", spec.Adaptive: "vdd"}

// TestBrief runs what needs no debug kernel, at a small size.
func TestBrief(t *testing.T) {
	if runInGuest(t) {
		return
	}
	guesttest.EachKernel(t, func(t *testing.T, kernel guest.Kernel) {
		if kernel == guesttest.Kernel(t) {
			runSuite(t, kernel, quick, usual)
		} else {
			runSuite(t, kernel, quick)
		}
	})
}

// runInGuest reports whether this is the copy of a test that the host has started in a guest.
func runInGuest(t *testing.T) bool {
	commandLine, _ := os.ReadFile("/proc/cmdline")
	switch words := strings.Fields(string(commandLine)); {
	case slices.Contains(words, phaseCrash):
		writeUntilKilled(&rig{T: t, policy: spec.Default().Policy})
	case slices.Contains(words, phaseScenarios) && os.Getenv(tenantVariable) != "":
		beTenant(&rig{T: t}, os.Getenv(tenantVariable))
	case slices.Contains(words, phaseScenarios):
		runScenarios(t)
	default:
		return false
	}
	return true
}

// runSuite boots a kernel once for the scenarios that race, and once for those that are timed.
func runSuite(t *testing.T, kernel guest.Kernel, reaches ...reach) {
	var racing, timed []scenario
	for _, s := range chooseScenarios(t, kindOf(kernel), reaches) {
		switch {
		case s.suspends && muteAfterSuspend(kernel):
			t.Logf("%s is left out: the guest's output does not survive a suspend on %s", s.name, kernel.Release)
		case s.timed:
			timed = append(timed, s)
		default:
			racing = append(racing, s)
		}
	}
	if len(racing)+len(timed) == 0 {
		t.Skipf("no chosen scenario is for a %s kernel", kindOf(kernel))
	}
	if len(racing) > 0 {
		t.Run("racing", func(t *testing.T) { boot(t, racingMachine(t, kernel), racing) })
	}
	if len(timed) > 0 {
		t.Run("timed", func(t *testing.T) { boot(t, timedMachine(t, kernel), timed) })
	}
}

func boot(t *testing.T, config guest.Config, chosen []scenario) {
	if slices.ContainsFunc(chosen, func(s scenario) bool { return s.afterCrash }) {
		config.Data = map[string][]byte{acknowledgedFile: cutPower(t, config)}
	}

	config.KernelArgs = append(config.KernelArgs, phaseScenarios)
	var names []string
	for _, s := range chosen {
		names = append(names, s.name)
		config.Modules = append(config.Modules, s.modules...)
		config.Programs = append(config.Programs, s.programs...)
		config.QEMUArgs = append(config.QEMUArgs, s.qemuArgs...)
		// The guest holds each scenario to its own list.
		config.AllowLog = append(config.AllowLog, s.allowLog...)
	}
	config.Command = append(config.Command, "-scenarios="+strings.Join(names, ","))
	output := guesttest.Try(t, config)
	t.Logf("%d scenarios took %v of CPU time on %s", len(chosen), output.CPUTime.Round(time.Second), config.Kernel.Release)
	if output.ExitCode != 0 && !testing.Verbose() {
		t.Log(output.Stdout, output.Stderr)
	}
	require.Zero(t, output.ExitCode, "a scenario failed")
	for _, name := range names {
		require.Contains(t, output.Stdout, "--- PASS: "+topLevelName(t)+"/"+name+" ")
	}
}

func topLevelName(t *testing.T) string {
	name, _, _ := strings.Cut(t.Name(), "/")
	return name
}

// cutPower kills a guest in mid-write and returns what fsync had acknowledged.
func cutPower(t *testing.T, config guest.Config) []byte {
	var output, acknowledged bytes.Buffer
	config.Stdout, config.Stderr = &output, &acknowledged
	config.KernelArgs = append(slices.Clip(config.KernelArgs), phaseCrash)
	config.KillOn = powerCutSignal
	result, err := guest.Run(t.Context(), config)
	require.NoError(t, err, output.String())
	require.True(t, result.Killed, "the guest ended before its power was cut:\n%s", &output)
	return acknowledged.Bytes()
}

// muteAfterSuspend is true of kernels whose virtio console announces its ports, on
// resuming, before it can take QEMU's answer. Trying it would end the guest's run.
func muteAfterSuspend(kernel guest.Kernel) bool {
	return strings.HasPrefix(kernel.Release, "7.")
}

func kindOf(kernel guest.Kernel) kernelKind {
	options, _ := os.ReadFile(filepath.Join(kernel.Build, ".config"))
	if regexp.MustCompile(`(?m)^CONFIG_FAULT_INJECTION=y`).Match(options) {
		return debugKernel
	}
	return stockKernel
}

// machine describes what all guests share.
func machine(t *testing.T, kernel guest.Kernel) guest.Config {
	self, err := os.Executable()
	require.NoError(t, err)
	command := []string{filepath.Base(self), "-test.v", "-test.run=^" + topLevelName(t) + "$"}
	flag.Visit(func(f *flag.Flag) {
		if !strings.HasPrefix(f.Name, "test.") {
			command = append(command, "-"+f.Name+"="+f.Value.String())
		}
	})

	config := guest.Config{
		Kernel:    kernel,
		Command:   command,
		Programs:  []string{self, "mkfs.ext4"},
		Modules:   []string{"null_blk", "ext4"},
		Files:     map[string]string{},
		AllowLog:  []string{newerParameter},
		MemoryMiB: 512,
		Timeout:   30 * time.Minute,
		KernelArgs: []string{
			"rcupdate.rcu_expedited=1", "log_buf_len=1M", "no_console_suspend",
			// A request that never finishes ends the guest, with the waiter's stack.
			"sysctl.kernel.hung_task_panic=1",
		},
	}
	if *effort > 0 {
		config.Timeout = 12 * time.Hour
	}
	// A scheduler starts with its module's defaults, so each policy has a module.
	for _, policy := range append(chosenPolicies(t), spec.Default().Policy) {
		config.Files[modulePath(policy)] = guesttest.ModuleFor(t, kernel, spec.DefaultFor(policy))
	}
	return config
}

func timedMachine(t *testing.T, kernel guest.Kernel) guest.Config {
	config := machine(t, kernel)
	config.CountedTime = true
	config.MemoryMiB = 1024
	config.Modules = append(config.Modules, flashtest.Module(t, kernel))
	// No task may have to wait for the Go runtime to notice that another has blocked.
	config.Command = append([]string{"env", "GOMAXPROCS=96"}, config.Command...)
	// With the same addresses each time, QEMU translates a program only once.
	config.KernelArgs = append(config.KernelArgs, "norandmaps")
	return config
}

func racingMachine(t *testing.T, kernel guest.Kernel) guest.Config {
	config := machine(t, kernel)
	// Two of them never start, but allow four hardware queues.
	config.CPUs = 4
	// A busy host can stop a virtual CPU for longer than the usual 20 seconds.
	config.KernelArgs = append(config.KernelArgs, "maxcpus=2", "watchdog_thresh=60", "rcupdate.rcu_cpu_stall_timeout=120")
	config.Disks = []guest.Disk{
		{Bus: guest.SATA, IOPS: 2000},
		{Bus: guest.NVMe, IOPS: 2000},
		{Bus: guest.Virtio},
		{Bus: guest.Virtio},
	}
	if kindOf(kernel) == debugKernel {
		config.MemoryMiB = 1024
		// Parallel CPUs cost more, and QEMU can miss their patching of each other's code.
		// That is worth it where the kernel can tell what a race has done.
		config.Parallel = true
	}
	for range crashDisks {
		image := filepath.Join(t.TempDir(), "disk")
		config.Disks = append(config.Disks, guest.Disk{Bus: guest.Virtio, Size: 256 << 20, Image: image, IOPS: 1000})
	}
	return config
}

func modulePath(policy spec.Policy) string {
	return filepath.Join("/stress", string(policy), "ac-iosched.ko")
}
