package verify_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen"
	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
	"ac-iosched/kmod/build"
	"ac-iosched/kmod/coretest"
	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/guest/guesttest"
	"ac-iosched/tracing/verify"
)

// live verifies in the guest, and keeps the verdict, the exit status and the trace.
const prelude = `. /disks.sh
live() {
	name=$1; shift
	status=0
	actool verify --json --buffer 4MiB -o /out/$name.trace "$@" >/out/$name.json || status=$?
	echo $status >/out/$name.status
}
`

func config(t *testing.T, kernel guest.Kernel, script string) guest.Config {
	return guest.Config{
		Kernel: kernel, Script: prelude + script, Out: t.ArtifactDir(),
		// A disk has no more hardware queues than the machine has CPUs, online or not.
		CPUs: 4, KernelArgs: []string{"maxcpus=2"},
		Programs: []string{"fio"},
		Modules:  []string{"null_blk"},
		Files:    map[string]string{"/disks.sh": "testdata/disks.sh"},
	}
}

// outcome returns a live result, having checked that the stored trace gives the same.
func outcome(t *testing.T, out guesttest.Output, name string, want verify.Verdict, opts verify.Options) *verify.Result {
	t.Helper()
	read := func(extension string) []byte {
		data, err := os.ReadFile(filepath.Join(out.Dir, name+extension))
		require.NoError(t, err)
		return data
	}
	var live verify.Result
	require.NoError(t, json.Unmarshal(read(".json"), &live), out.Stderr)
	require.Equal(t, want, live.Verdict, text(t, &live))
	status := map[verify.Verdict]string{verify.Pass: "0\n", verify.Fail: "1\n"}[want]
	require.Equal(t, status, string(read(".status")), out.Stderr)

	stored, err := verify.File(t.Context(), filepath.Join(out.Dir, name+".trace"), opts)
	require.NoError(t, err)
	again, err := json.Marshal(stored)
	require.NoError(t, err)
	assert.JSONEq(t, string(read(".json")), string(again))
	return &live
}

func TestRealModule(t *testing.T) {
	guesttest.EachKernel(t, func(t *testing.T, kernel guest.Kernel) {
		c := config(t, kernel, `
modprobe ac-iosched
for queues in 1 4; do
	slow_disk slow$queues $queues
	keep_busy slow$queues
	for policy in paper adaptive; do
		reset slow$queues $policy
		live $policy-$queues slow$queues -- sh -e /disks.sh vary slow$queues
	done
	[ $queues = 1 ] || live switches slow4 --allow-switches -- sh -e /disks.sh switch_around slow4
	rest
done

modprobe sd_mod
modprobe scsi_debug dev_size_mb=16 max_queue=4 ndelay=500000
for _ in $(seq 100); do [ -e /dev/sda ] || sleep 0.2; done
use_ac sda
live faults sda -- sh -e /disks.sh scsi_faults sda
use_ac vda
live flushes vda -- sh -e /disks.sh flush_sequences vda
`)
		c.Modules = append(c.Modules, "scsi_debug", "sd_mod", guesttest.Module(t, kernel))
		c.Disks = []guest.Disk{{Bus: guest.Virtio, Size: 16 << 20}}
		c.AllowLog = []string{"sda", "critical medium error", "trim poll_queues", "device reset occurred"}
		out := guesttest.Run(t, c)
		t.Logf("the guest took %s of CPU time", out.CPUTime)

		for _, queues := range []int{1, 4} {
			for _, policy := range []spec.Policy{spec.Paper, spec.Adaptive} {
				name := fmt.Sprintf("%s-%d", policy, queues)
				t.Run(name, func(t *testing.T) {
					r := outcome(t, out, name, verify.Pass, verify.Options{})
					assert.Equal(t, queues, r.Trace.Disk.HardwareQueues)
					assert.Equal(t, policy, r.Spec.Policy)
					assertBusy(t, r)
				})
			}
		}
		t.Run("switches", func(t *testing.T) {
			r := outcome(t, out, "switches", verify.Pass, verify.Options{AllowSwitches: true})
			assert.GreaterOrEqual(t, r.Kernel.Outside, uint64(4))
			strict, err := verify.File(t.Context(), filepath.Join(out.Dir, "switches.trace"), verify.Options{})
			require.NoError(t, err)
			assert.Equal(t, verify.Inconclusive, strict.Verdict)
		})
		t.Run("faults", func(t *testing.T) {
			k := outcome(t, out, "faults", verify.Pass, verify.Options{}).Kernel
			assert.Greater(t, k.Requeued, uint64(10))
			assert.NotZero(t, k.Errors)
			assert.NotZero(t, k.Partial)
			assert.NotZero(t, k.Bypassed)
		})
		t.Run("flushes", func(t *testing.T) {
			assert.NotZero(t, outcome(t, out, "flushes", verify.Pass, verify.Options{}).Kernel.Bypassed)
		})
	})
}

func TestStoredTracesStillVerify(t *testing.T) {
	paths, err := filepath.Glob("../../testdata/*.trace")
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		r, err := verify.File(t.Context(), path, verify.Options{})
		require.NoError(t, err)
		assert.Equal(t, verify.Pass, r.Verdict, "%s: %s", path, r.Reasons)
		assertBusy(t, r)
	}
}

func TestStoredTracesOfPacingStillVerify(t *testing.T) {
	for name, revision := range map[string]int{"rules-1": 0, "rules-2": 2} {
		r, err := verify.File(t.Context(), "../../testdata/paced/"+name+".trace", verify.Options{})
		require.NoError(t, err)
		assert.Equal(t, verify.Pass, r.Verdict, "%s: %s", name, r.Reasons)
		assert.Equal(t, revision, r.Trace.Revision, name)
		assert.NotZero(t, r.Model.Coverage.Rules[model.RuleHoldPace], name)
		if revision == 2 {
			assert.NotZero(t, r.Model.Coverage.Rules[model.RulePass])
			assert.NotZero(t, r.Model.Coverage.Rules[model.RuleShare])
		} else {
			assert.NotZero(t, r.Model.Inherited)
		}
	}
}

// assertBusy checks that a run put the policy, and the verifier, to the test.
func assertBusy(t *testing.T, r *verify.Result) {
	t.Helper()
	m := r.Model
	assert.NotZero(t, m.Inherited, "the disk was busy when recording began")
	assert.NotZero(t, m.Merges)
	assert.GreaterOrEqual(t, m.SettingChanges, uint64(9))
	assert.Equal(t, uint64(2), m.Snapshots)
	assert.NotZero(t, m.Coverage.Rules[model.RuleDeadline], "deadline expiry")
	for _, w := range r.Waits {
		assert.NotZero(t, w.Requests, w.Class)
	}
	if r.Spec.Policy == spec.Adaptive {
		assert.NotZero(t, m.Coverage.Rules[model.RuleLeastLoaded])
		return
	}
	assert.NotZero(t, m.Coverage.Starved, "starvation")
	assert.NotZero(t, m.Coverage.EndReset, "END reset")
	assert.NotZero(t, m.Coverage.AvoidedProc, "PROC avoidance")
	for _, rule := range []model.Rule{model.RuleReadTurn, model.RuleWriteProc, model.RuleWriteLowest} {
		assert.NotZero(t, m.Coverage.Rules[rule], rule)
	}
}

func TestMutantModulesAreCaught(t *testing.T) {
	names := []string{"proc-ignored", "classes-swapped", "busiest-group"}
	c := config(t, guesttest.Kernel(t), "")
	for i, name := range names {
		mutant, err := coretest.LookupMutant(name)
		require.NoError(t, err)
		c.Files["/"+name+".ko"] = buildMutant(t, c.Kernel, mutant)
		c.Script += fmt.Sprintf(`
insmod /%[1]s.ko
slow_disk slow%[2]d 1
reset slow%[2]d %[3]s
keep_busy slow%[2]d
live %[1]s slow%[2]d -- sh -e /disks.sh serve slow%[2]d 300
rest
echo none >/sys/block/slow%[2]d/queue/scheduler
until rmmod ac_iosched 2>/dev/null; do sleep 0.2; done
`, name, i, mutant.Policy)
	}
	out := guesttest.Run(t, c)
	t.Logf("the guest took %s of CPU time", out.CPUTime)

	for _, name := range names {
		r := outcome(t, out, name, verify.Fail, verify.Options{})
		d := r.Divergence
		assert.Equal(t, verify.CheckModel, d.Check, name)
		assert.NotEqual(t, d.Expected, d.Actual, name)
		assert.NotEmpty(t, d.Rule, name)
		assert.Len(t, d.Matrices.Read, 8, name)
		t.Logf("%s:\n%s", name, text(t, r))
	}
}

func buildMutant(t *testing.T, kernel guest.Kernel, mutant coretest.Mutant) string {
	t.Helper()
	sources, err := build.Sources()
	require.NoError(t, err)
	dir := t.TempDir()
	for name, data := range sources {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), data, 0o600))
	}
	require.NoError(t, mutant.Apply(dir))

	opts := build.Options{Spec: spec.Default(), KDir: kernel.Build, BTF: kernel.Image, Out: t.TempDir()}
	opts.Sources, err = gen.ReadFiles(os.DirFS(dir), ".")
	require.NoError(t, err)
	_, err = build.Generate(t.Context(), opts)
	require.NoError(t, err)
	built := guesttest.Cached(t, kernel, os.DirFS(opts.Out), func(out string) {
		opts.Out = out
		_, err := build.Module(t.Context(), opts)
		require.NoError(t, err)
	})
	return filepath.Join(built, build.ModuleFile)
}
