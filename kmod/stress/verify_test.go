package stress

import (
	"bytes"
	"cmp"
	"encoding/json"
	"flag"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/stretchr/testify/require"

	"ac-iosched/gen/spec"
	"ac-iosched/kmod/disk"
	"ac-iosched/tracing/verify"
)

var soakRequests = flag.Int("soak", 0, "requests that the soak dispatches under each policy (default: by -effort)")

// verified runs work under "actool verify", which must pass. The kernel skips a probe
// that interrupts itself, which leaves no verdict, so that earns another try.
func (r *rig) verified(d disk.Disk, work func()) verify.Result {
	const tries = 5
	for try := 1; ; try++ {
		result, output := r.verify(d, work)
		if result.Verdict != verify.Inconclusive || result.Skipped == 0 || try == tries {
			require.Equal(r, verify.Pass, result.Verdict, output)
			return result
		}
	}
}

func (r *rig) verify(d disk.Disk, work func()) (result verify.Result, output string) {
	// verify watches for as long as its command runs, which is until its input ends.
	started := filepath.Join(r.TempDir(), "started")
	cmd := exec.Command("actool", "verify", d.Name, "--json", "--", "sh", "-c", `: >"$0"; exec cat`, started)
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	input, err := cmd.StdinPipe()
	require.NoError(r, err)
	require.NoError(r, cmd.Start())
	done := make(chan error, 1)
	go func() { done <- cmd.Wait() }()

	func() {
		defer func() { _ = input.Close() }()
		r.waitFor("verify to attach", func() bool { return exists(started) || len(done) > 0 })
		if len(done) == 0 {
			work()
		}
	}()
	err = <-done
	output = stderr.String() + stdout.String()
	require.NoError(r, json.Unmarshal(stdout.Bytes(), &result), output)
	require.Equal(r, result.Verdict == verify.Pass, err == nil, "%v: %s", err, output)
	return result, output
}

func rewriteTunables(r *rig) {
	d := r.nullDisk(nil)
	write(r, d.Path("queue/nr_requests"), 32)
	rounds := r.size(4, 200)
	result := r.verified(d, func() {
		load := r.load(d, loadOptions{})
		defer load.stop()
		for range rounds {
			tunables := randomSpec().Tunables()
			for _, i := range rand.Perm(len(tunables)) {
				file := "queue/iosched/" + tunables[i].Name
				write(r, d.Path(file), tunables[i].Value)
				require.Error(r, d.SetAttr(file, "-1"))
				require.Equal(r, tunables[i].Value, read(r, d.Path(file)))
				load.advance(4)
			}
		}
	})
	require.Greater(r, result.Model.SettingChanges, uint64(4*rounds))
	require.NoError(r, d.SetSpec(spec.DefaultFor(r.policy)))
}

// randomSpec favours small values, which bring the rules into play, and the ends of each range.
func randomSpec() spec.Spec {
	between := func(least, small, greatest int) int {
		return pick(least, greatest, least+rand.IntN(small), least+rand.IntN(small))
	}
	deadline := func() time.Duration {
		return time.Duration(between(1, 20_000, int(spec.MaxDeadline.Microseconds()))) * time.Microsecond
	}
	return spec.Spec{
		Policy:        pick(spec.Paper, spec.Adaptive),
		Channels:      between(1, 16, spec.MaxChannels),
		Mapping:       pick(spec.Linear, spec.Striped, spec.None),
		Stripe:        int64(between(1, 64, spec.MaxStripe/spec.SectorSize)) * spec.SectorSize,
		Batch:         between(1, 16, spec.MaxBatch),
		WritesStarved: between(0, 8, spec.MaxWritesStarved),
		ReadBias:      between(0, spec.MaxReadBias, spec.MaxReadBias),
		Deadlines:     spec.Deadlines{SyncRead: deadline(), AsyncRead: deadline(), SyncWrite: deadline(), AsyncWrite: deadline()},
	}
}

func pick[T any](choices ...T) T {
	return choices[rand.IntN(len(choices))]
}

// soak counts dispatches, so that merged requests do not add to the total. Blocks
// of one sector cost the emulator least, and the scheduler the same.
func soak(r *rig) {
	d := r.nullDisk(settings{"hw_queue_depth": 16, "completion_nsec": 200_000})
	write(r, d.Path("queue/nr_requests"), 128)
	requests := uint64(cmp.Or(*soakRequests, r.size(5000, 500_000)))
	var load *load
	var took time.Duration
	result, output := r.verify(d, func() {
		start, before := time.Now(), r.counters(d)["dispatched"]
		load = r.load(d, loadOptions{depth: 64, blockSize: 512})
		for done := uint64(0); done < requests; done = r.counters(d)["dispatched"] - before {
			// Some of these will merge.
			load.advance(int(min((requests-done)*11/10+1, 1_000_000)))
			r.Logf("%v: %d requests", time.Since(start).Round(time.Second), r.counters(d)["dispatched"])
		}
		load.stop()
		took = time.Since(start)
	})
	// Linux 7 skips a probe in every run this long. The decisions before it must still be right.
	if result.Verdict == verify.Inconclusive && result.Skipped > 0 && strings.HasPrefix(result.Trace.Kernel, "7.") {
		require.LessOrEqual(r, result.Lost, result.Skipped, output)
		require.NotZero(r, result.Model.Dispatches, output)
	} else {
		require.Equal(r, verify.Pass, result.Verdict, output)
		require.GreaterOrEqual(r, result.Model.Dispatches, requests)
	}
	r.Logf("%d reads verified in %v; %v", load.verified.Load(), took.Round(time.Millisecond), r.counters(d))
}
