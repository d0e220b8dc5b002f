package bench

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"ac-iosched/gen/workload"
)

func reportOf(results ...Result) *Report {
	return &Report{Version: formatVersion, Method: Method{Emulated: true, Kernel: "6.12", Fio: "fio-3.33"}, Results: results}
}

func measured(device, workload, scheduler string, bytesPerSecond int64, readP99 time.Duration) Result {
	return Result{
		Device: device, Workload: workload, Scheduler: scheduler,
		WriteBytesPerSecond: bytesPerSecond, Read: Latency{Requests: 500, Mean: readP99 / 2, P99: readP99, P999: readP99},
	}
}

func TestSavingReplacesOnlyTheCellsMeasuredAgain(t *testing.T) {
	path := filepath.Join(t.TempDir(), "results.json")
	cell := func(scheduler string, bytesPerSecond int64) Result {
		return measured("nvme-aged", "seq-read-qd1", scheduler, bytesPerSecond, time.Millisecond)
	}
	require.NoError(t, reportOf(cell(Adaptive, 1), cell(None, 2)).WriteOutputs(path, ""))
	require.NoError(t, reportOf(cell(Adaptive, 3), cell(BFQ, 4)).WriteOutputs(path, ""))

	otherKernel := reportOf(cell(None, 5))
	otherKernel.Kernel = "6.1"
	require.ErrorContains(t, otherKernel.WriteOutputs(path, ""), "cannot join")

	got, err := Load(path)
	require.NoError(t, err)
	require.Equal(t, reportOf(cell(None, 2), cell(BFQ, 4), cell(Adaptive, 3)), got)
}

func TestOtherFilesAreNotOverwritten(t *testing.T) {
	path := filepath.Join(t.TempDir(), "notes.json")
	for _, text := range []string{"my notes", `{"mine": true}`, `{"version": 2}`} {
		require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
		require.ErrorContains(t, CheckOutputs(path, ""), "does not hold results")
		require.Error(t, reportOf().WriteOutputs(path, ""))
		kept, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Equal(t, text, string(kept))
	}
	require.Error(t, CheckOutputs("", filepath.Join(path, "page.html")))
}

func TestRoundsGiveTheMedianAndTheSpread(t *testing.T) {
	got := medians([]Result{
		measured("sda", "w", None, 100, 30), measured("sda", "w", BFQ, 7, 7),
		measured("sda", "w", None, 130, 10), measured("sda", "w", None, 90, 20),
	})
	want := measured("sda", "w", None, 100, 20)
	want.Spread = Spread{Rounds: 3, Bandwidth: 0.4, ReadP99: 1}
	require.Len(t, got, 2)
	require.Equal(t, want, got[0])
}

func TestTableMarksPercentilesWithTooFewSamples(t *testing.T) {
	var text strings.Builder
	require.NoError(t, reportOf(measured("nvme-aged", "w", None, 0, 2*time.Millisecond)).WriteText(&text))
	require.Regexp(t, `nvme-aged \(emulated\)(.*\n){2} +w +none +0 +1.00 +2.00 +~2.00 +- +- +- +-\n`, text.String())

	shallow, _ := measured("nvme-aged", "rand-read-qd1", None, 0, 2*time.Millisecond).P99Texts()
	deep, _ := measured("nvme-aged", "rand-read-qd32", None, 0, 2*time.Millisecond).P99Texts()
	require.Equal(t, []string{"2.00", "~2.00"}, []string{shallow, deep})
}

func TestTargetsAreHeldAgainstTheBestPeer(t *testing.T) {
	verdicts := func(workload string, bytesPerSecond int64, readP99 time.Duration) map[string]bool {
		const device = "nvme-striped"
		got := map[string]bool{}
		for _, c := range reportOf(
			measured(device, workload, None, 1000, 900), measured(device, workload, MQDeadline, 2000, 800),
			measured(device, workload, Kyber, 900, 500), measured(device, workload, BFQ, 500, 700),
			measured(device, workload, KyberReads, 9000, 1), // tuned, so not a peer
			measured(device, workload, Adaptive, bytesPerSecond, readP99),
			measured(device, workload, WrongGeometry, bytesPerSecond, readP99),
		).Targets() {
			got[c.Figure+" against "+c.Against] = c.Met
		}
		return got
	}
	require.Equal(t, map[string]bool{"read p99 against kyber": true, "write bandwidth against none": true, "bandwidth against none": false},
		verdicts(workload.ReaderWriter4K, 900, 99))
	require.Equal(t, map[string]bool{"read p99 against kyber": false, "write bandwidth against none": false, "bandwidth against none": false},
		verdicts(workload.ReaderWriter4K, 899, 101))
	require.Equal(t, map[string]bool{"bandwidth against mq-deadline": true, "bandwidth against none": true}, verdicts("seq-write-qd1", 1960, 1))
	require.Equal(t, map[string]bool{"bandwidth against mq-deadline": false, "bandwidth against none": true}, verdicts("seq-write-qd1", 1959, 1))

	alone := reportOf(measured("nvme-aged", "seq-read-qd1", None, 1, 1), measured("nvme-aged", "seq-read-qd1", Adaptive, 9, 1))
	require.Empty(t, alone.Targets(), "a peer that was not measured has not been beaten")
}

func TestNamesChooseCells(t *testing.T) {
	plan, err := PlanInGuests(t.Context(), GuestOptions{
		Devices: []string{"NVMe-[as]*", NullBlk},
		Options: Options{Workloads: []string{"seq-read-qd1", "rand-read-qd32"}, Schedulers: []string{Adaptive, OneGroup}},
	})
	require.NoError(t, err)
	require.Equal(t, []string{"nvme-aged", "nvme-striped", NullBlk}, plan.Devices)
	require.Equal(t, 2+4+1, plan.Runs, "one group differs only where there is a geometry, and null_blk has one workload")

	_, err = PlanInGuests(t.Context(), GuestOptions{Options: Options{Schedulers: []string{"cfq"}}})
	require.ErrorContains(t, err, `no scheduler "cfq": use none, mq-deadline`)
}

func TestSeedsSurviveEveryPlaceInABatch(t *testing.T) {
	for place := int64(1); place <= maxJobs; place++ {
		require.Zero(t, seedBase%place)
	}
}

func TestPageHasBothChartsAndShowsNamesAsText(t *testing.T) {
	var page strings.Builder
	require.NoError(t, reportOf(
		measured("nvme-aged", "rand-read-qd32", None, 1e6, time.Millisecond),
		measured("nvme-aged", "<script>.fio", BFQ, 2e6, time.Millisecond),
	).WriteHTML(&page))
	require.Contains(t, page.String(), "Mean bandwidth at queue depth 32 on nvme-aged (emulated)")
	require.Contains(t, page.String(), "Mean latency at queue depth 32")
	require.Equal(t, 4, strings.Count(page.String(), "<svg"))
	require.NotContains(t, page.String(), "<script>")
}
