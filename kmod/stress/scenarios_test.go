package stress

import (
	"cmp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"ac-iosched/gen/spec"
)

// reach says where a scenario runs unless it is named.
type reach int

const (
	usual reach = iota // on the main kernel in "make test", and on all in "make stress"
	quick              // on every kernel in both
	slow               // on the main kernel in "make stress"
)

type kernelKind string

const (
	stockKernel kernelKind = "stock"
	debugKernel kernelKind = "debug" // has fault injection, but few drivers
)

// scenario is one way to upset the scheduler, and what that takes.
type scenario struct {
	name string
	// run fails unless the fault really happened. The rig makes the common checks.
	run func(*rig)

	reach reach
	// only restricts the scenario to one kind of kernel.
	only kernelKind
	// timed scenarios judge times, and so run in a guest with counted time.
	timed bool
	// policy restricts the scenario to one policy.
	policy spec.Policy
	// suspends leaves the scenario out where the guest could not report afterwards.
	suspends bool
	// afterCrash runs writeUntilKilled in an earlier guest with the same disks.
	afterCrash bool
	modules    []string
	programs   []string
	qemuArgs   []string
	// allowLog matches the kernel warnings that the scenario provokes.
	allowLog []string
}

var (
	scsiDebug   = []string{"scsi_debug", "sd_mod"}
	multipath   = []string{"dm-multipath", "dm-round-robin"}
	failedPaths = []string{`device-mapper: multipath: .*(Failing|Reinstating) path`, `device-mapper: core: CONFIG_IMA`}
	kyber       = []string{"kyber-iosched"}
	scsiAttach  = []string{`trim poll_queues to 0`, `Power-on or device reset occurred`}
	ioErrors    = []string{`error, dev \w+, sector \d+`, `^(blk_)?print_req_error: \d+ callbacks suppressed`, `rejecting I/O to dead device`}
	resizes     = []string{`^(set_capacity_and_notify|bio_check_eod): \d+ callbacks suppressed`}

	// The kernel sets a dying disk's capacity to 0 before it drains the queue, and sd then refuses what waited.
	scsiRemoval = slices.Concat(scsiAttach, ioErrors, []string{`^sd .* access beyond end of device`})

	// Every scenario may give Linux 5.10's null_blk this.
	newerParameter = `^null_blk: unknown parameter 'poll_queues' ignored`

	// Otherwise virtio allocates for each request, and warns when memory is short.
	directDescriptors = []string{"-global", "virtio-blk-device.indirect_desc=off"}
)

var scenarios = []scenario{
	{name: "switch", run: switchSchedulers, reach: quick, modules: kyber},
	{name: "switch-race", run: switchFromTwoProcesses, modules: kyber},
	{name: "reload", run: reloadModule},
	{name: "held", run: upsetWhileHolding, allowLog: ioErrors},
	{name: "module-on-disk", run: loadFromOwnDisk},

	{name: "requeue", run: requeueByDriver, only: debugKernel},
	{name: "requeue-scsi", run: requeueByDevice, reach: quick, modules: scsiDebug, allowLog: scsiAttach},
	{name: "requeue-short", run: requeueShortReads, reach: quick, modules: scsiDebug, allowLog: scsiAttach},
	{name: "requeue-multipath", run: requeueWithoutPath, reach: quick, only: stockKernel, modules: multipath, programs: []string{"dmsetup"}, allowLog: failedPaths},
	{name: "requeue-fio", run: requeueUnderFio, reach: quick, modules: scsiDebug, programs: []string{"fio"}, allowLog: scsiAttach},
	{name: "timeout", run: timeOutAndFail, only: debugKernel, allowLog: ioErrors},
	{name: "timeout-scsi", run: timeOutAndRetry, modules: scsiDebug, allowLog: scsiAttach},
	{name: "io-error", run: failBlocks, reach: quick, allowLog: ioErrors},
	{name: "no-memory", run: failAllocations, only: debugKernel, allowLog: allocationFailures},

	{name: "shared-tag", run: shareOneTag},
	{name: "nr-requests", run: changeDepth},
	{name: "hardware-queues", run: changeHardwareQueues},
	{name: "cpu-offline", run: takeCPUOffline, allowLog: []string{`no longer affine to cpu1`}},

	{name: "remove", run: removeDisks, reach: quick, modules: scsiDebug, allowLog: scsiRemoval},
	{name: "resize", run: resizeDisk, modules: []string{"loop"}, allowLog: resizes},
	{name: "capacity-zero", run: emptyDisk, modules: []string{"loop"}, allowLog: slices.Concat(resizes, ioErrors)},
	{name: "suspend", run: suspendAndResume, suspends: true, allowLog: []string{`LPM support broken`, `applying quirks`, `^done\.$`}},
	{name: "usb", run: unplugUSBDisk, modules: usbModules, qemuArgs: usbDevices, allowLog: scsiRemoval},
	{name: "many-disks", run: loadManyDisks},
	{name: "zoned", run: writeZones, reach: quick, allowLog: zonedRefusal},

	{name: "ext4", run: churnExt4, programs: []string{"e2fsck"}},
	{name: "xfs", run: churnXFS, modules: []string{"xfs"}, programs: []string{"mkfs.xfs", "xfs_repair"}, allowLog: []string{`^XFS .*: EXPERIMENTAL`}},
	{name: "swap", run: swapUnderPressure, qemuArgs: directDescriptors},
	{name: "power-cut", run: checkAcknowledged, afterCrash: true, programs: []string{"e2fsck"}},

	{name: "fast-path", run: crossFastPath, reach: quick, policy: spec.Adaptive},
	{name: "fast-path-scsi", run: passUnderBudget, reach: quick, policy: spec.Adaptive, modules: scsiDebug, allowLog: slices.Concat(scsiAttach, ioErrors)},
	{name: "locks", run: countLocks, only: debugKernel, policy: spec.Adaptive, modules: kyber},
	{name: "cgroups", run: churnCgroups, reach: quick, policy: spec.Adaptive},

	{name: "tunables", run: rewriteTunables},
	{name: "soak", run: soak},

	{name: "release", run: releaseAtOnce, timed: true, policy: spec.Adaptive},
	{name: "release-suspend", run: releaseForSuspend, timed: true, policy: spec.Adaptive, suspends: true, modules: scsiDebug, allowLog: scsiAttach},
	{name: "joined", run: joinHeldWrite, timed: true, policy: spec.Adaptive},
	{name: "after-trims", run: writeAfterTrims, timed: true, policy: spec.Adaptive},
	{name: "after-stall", run: writeAfterStall, timed: true, policy: spec.Adaptive},
	{name: "weights", run: shareByWeight, timed: true, policy: spec.Adaptive},
	{name: "weights-change", run: followWeights, timed: true, policy: spec.Adaptive},
	{name: "weights-shield", run: shieldWithinGroup, timed: true, policy: spec.Adaptive, reach: slow},
	{name: "weights-peers", run: shareBesidePeers, timed: true, policy: spec.Adaptive, reach: slow, modules: []string{"bfq"}},
	{name: "instructions", run: compareInstructions, timed: true, policy: spec.Adaptive, reach: slow, modules: []string{"kyber-iosched", "bfq"}},
	{name: "many-groups", run: costWithManyGroups, timed: true, policy: spec.Adaptive, reach: slow},
	{name: "wait-async", run: waitForAsync, timed: true},
	{name: "wait-together", run: waitTogether, timed: true, policy: spec.Adaptive},
	{name: "wait-elsewhere", run: waitElsewhere, timed: true, policy: spec.Adaptive, reach: slow},
	{name: "wait-alone", run: waitAlone, timed: true, policy: spec.Adaptive, reach: slow},
}

// chooseScenarios applies -scenarios. By default it takes those of the given reaches.
func chooseScenarios(t *testing.T, kind kernelKind, reaches []reach) []scenario {
	var wanted, unwanted []string
	for word := range strings.FieldsSeq(strings.ReplaceAll(*only, ",", " ")) {
		name, leaveOut := strings.CutPrefix(word, "-")
		require.True(t, slices.ContainsFunc(scenarios, func(s scenario) bool { return s.name == name }),
			"no scenario %q: 'go doc ./kmod/stress' lists them", name)
		if leaveOut {
			unwanted = append(unwanted, name)
		} else {
			wanted = append(wanted, name)
		}
	}
	return slices.DeleteFunc(slices.Clone(scenarios), func(s scenario) bool {
		chosen := slices.Contains(wanted, s.name) || len(wanted) == 0 && slices.Contains(reaches, s.reach)
		return !chosen || slices.Contains(unwanted, s.name) || !s.runsOn(kind) || len(s.policies(t)) == 0
	})
}

// runsOn keeps times from being judged under the debug kernel's checks.
func (s scenario) runsOn(kind kernelKind) bool {
	return cmp.Or(s.only, kind) == kind && (!s.timed || kind == stockKernel)
}

func (s scenario) policies(t *testing.T) []spec.Policy {
	return slices.DeleteFunc(chosenPolicies(t), func(policy spec.Policy) bool { return cmp.Or(s.policy, policy) != policy })
}

func chosenPolicies(t *testing.T) (chosen []spec.Policy) {
	for name := range strings.SplitSeq(*policies, ",") {
		policy := spec.Policy(name)
		require.Contains(t, []spec.Policy{spec.Paper, spec.Adaptive}, policy)
		chosen = append(chosen, policy)
	}
	return chosen
}

// runScenarios runs those that the host has named.
func runScenarios(t *testing.T) {
	kind := stockKernel
	if exists(failslabDir) {
		kind = debugKernel
	}
	kernel := watchKernel(t, kind == debugKernel)
	for _, s := range chooseScenarios(t, kind, nil) {
		t.Run(s.name, func(t *testing.T) {
			for _, policy := range s.policies(t) {
				t.Run(string(policy), func(t *testing.T) {
					r := &rig{T: t, policy: policy}
					r.start()
					s.run(r)
				})
			}
			kernel.check(t, append(s.allowLog, newerParameter))
		})
		require.NoDirExists(t, "/sys/module/"+moduleName, "%s left the guest unfit for more", s.name)
	}
	kernel.checkLeaks(t)
}
