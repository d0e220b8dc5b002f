package bench

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"ac-iosched/gen/workload"
)

const ms = time.Millisecond

func everyday(device, workload, scheduler string, bulk int64, tail time.Duration) Result {
	r := measured(device, workload, scheduler, bulk, tail)
	r.BulkBytesPerSecond = bulk
	return r
}

// besidePeers returns the default spec's cell, and peers of which bfq has the lowest tail, 80 ms.
func besidePeers(device, workload string, bulk int64, tail time.Duration) []Result {
	return []Result{
		everyday(device, workload, None, 1000, 100*ms), everyday(device, workload, MQDeadline, 2000, 100*ms),
		everyday(device, workload, Kyber, 1000, 100*ms), everyday(device, workload, BFQ, 500, 80*ms),
		everyday(device, workload, IOCost, 920, 5*ms), everyday(device, workload, Default, bulk, tail),
	}
}

func TestResultsOpenWithTheSummary(t *testing.T) {
	const w = workload.ReadsVsWrites
	report := reportOf(slices.Concat(besidePeers("a", w, 950, 4*ms), besidePeers("b", w, 900, 8*ms), besidePeers("c", w, 600, 160*ms))...)
	require.Len(t, report.Summary().Loads, 1)
	require.Equal(t, Standing{Device: "c", Workload: w, BestPeer: BFQ, Gain: 0.5, Kept: 0.6, PeerKept: 0.5}, report.Summary().Loads[0].Worst)

	var text, page strings.Builder
	require.NoError(t, report.WriteText(&text))
	require.Regexp(t, `^ac-default: .*\n.*\n +reads-vs-writes +3 +10.0x lower +90% +c +2.0x higher +60% +bfq at 50%\n`, text.String())
	require.NoError(t, report.WriteHTML(&page))
	open, _, _ := strings.Cut(page.String(), "<details>")
	require.Contains(t, open, "10.0x lower")
	require.Equal(t, 1, strings.Count(open, "<svg"))
}

func TestAGainAndAnEqualLossCancel(t *testing.T) {
	const w = workload.ReadsVsWrites
	report := reportOf(slices.Concat(besidePeers("a", w, 950, 8*ms), besidePeers("b", w, 950, 800*ms))...)
	require.InDelta(t, 1, report.Summary().Loads[0].Gain, 1e-9)
}

func TestVerdictBelievesOnlyWhatOutweighsTheNoise(t *testing.T) {
	for _, c := range []struct {
		bulk   int64
		tail   time.Duration
		spread Spread
		want   string
	}{
		{950, 8 * ms, Spread{Rounds: 3, ReadP99: 0.5}, "ac helps here: in reads-vs-writes (p99 10.0x lower, 95% of the bandwidth)"},
		{950, 40 * ms, Spread{Rounds: 3, ReadP99: 0.5}, "The noise is too large"},
		{950, 80 * ms, Spread{Rounds: 3, ReadP99: 0.1}, "ac does not help here: in no workload"},
		{700, 8 * ms, Spread{Rounds: 3}, "ac does not help here: it is worse"},
		{700, 8 * ms, Spread{Rounds: 3, Bandwidth: 0.3}, "The noise is too large"},
		{1000, 200 * ms, Spread{Rounds: 3}, "worse than none in reads-vs-writes (p99 2.0x higher"},
		{950, 8 * ms, Spread{Rounds: 1}, "One round cannot tell"},
	} {
		report := reportOf(besidePeers("sda", workload.ReadsVsWrites, c.bulk, c.tail)...)
		require.Empty(t, report.Verdict(), "emulated")
		report.Emulated = false
		for i := range report.Results {
			report.Results[i].Spread = c.spread
		}
		require.Contains(t, report.Verdict(), c.want)
	}
}

func TestEverydayTargets(t *testing.T) {
	missed := func(cells []Result) (names []string) {
		for _, c := range reportOf(cells...).Targets().Missed() {
			names = append(names, c.Target+": "+c.Figure)
		}
		return names
	}
	const drive, w = "mx100-striped", workload.ReadsVsWrites
	require.Empty(t, missed(besidePeers(drive, w, 920, 5*ms)))
	require.Equal(t, []string{beatsIOCost + ": p99", beatsIOCost + ": bulk bandwidth"}, missed(besidePeers(drive, w, 900, 8*ms)))
	require.Contains(t, missed(besidePeers(drive, w, 950, 9*ms)), besideWrites+": p99")
	require.Empty(t, missed(besidePeers(drive, workload.DepthOne, 860, 60*ms)))
	require.Equal(t, []string{neverWorse + ": bulk bandwidth", neverWorse + ": p99"}, missed(besidePeers(drive, workload.DepthOne, 960, 111*ms)))

	calm := besidePeers(drive, w, 1000, ms/2)
	for i := range calm {
		calm[i].Read.P99 = ms / 2
	}
	require.Empty(t, missed(calm), "where the bulk job does little harm, no gain is asked for")
}

func TestTuningTakesTheLowestTailThatKeepsTheBandwidth(t *testing.T) {
	cell := func(bulk int64, tail time.Duration) Result {
		return everyday("a", workload.ReadsVsWrites, IOCost, bulk, tail)
	}
	none := cell(1000, 100*ms)
	require.Equal(t, 1, bestOfSweep([]Result{cell(990, 50*ms), cell(900, 9*ms), cell(899, ms)}, none))
	require.Equal(t, 1, bestOfSweep([]Result{cell(500, ms), cell(800, 9*ms)}, none))
}
