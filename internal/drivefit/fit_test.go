package drivefit

import (
	"flag"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/safefile"
	"ac-iosched/gen/ssd"
	"ac-iosched/internal/doctable"
)

const pagePath = "../../docs/drive-fit.md"

var update = flag.Bool("update", false, "rewrite the tables of docs/drive-fit.md")

// knownMisses are the rows that the page explains.
var knownMisses = map[string][]string{"nvme-consumer": {
	"1 × 64 KiB writes", "2 × 64 KiB writes", "4 × 64 KiB writes", "8 × 64 KiB writes", "32 × 64 KiB writes",
	"8 × 4 KiB writes", "16 × 4 KiB writes", "32 × 4 KiB writes",
	"16 × 64 KiB reads", "32 × 64 KiB reads",
}}

// checkTable holds a table of the page against text, or replaces it.
func checkTable(t *testing.T, name, text string) {
	t.Helper()
	page, err := os.ReadFile(pagePath)
	require.NoError(t, err)
	want, err := doctable.Replace(string(page), name, text)
	require.NoError(t, err)
	if *update {
		require.NoError(t, safefile.WriteFile(pagePath, []byte(want), 0o644))
		return
	}
	assert.Equal(t, want, string(page), "run 'go test ./internal/drivefit -update'")
}

func TestProfilesFitTheRealDrives(t *testing.T) {
	for _, table := range tables() {
		t.Run(table.profile, func(t *testing.T) {
			f, err := table.fit()
			require.NoError(t, err)
			assert.Equal(t, knownMisses[table.profile], f.misses)
			checkTable(t, table.profile, f.markdown)
		})
	}
}

func TestThePageShowsWhatEachProfileDoes(t *testing.T) {
	text, err := overview()
	require.NoError(t, err)
	checkTable(t, "overview", text)
}

func TestSlowingWritesGainsNothingOnTheDataCentreDrives(t *testing.T) {
	for _, name := range []string{"nvme-dc-suspend", "nvme-dc-tlc"} {
		p, err := ssd.Lookup(name)
		require.NoError(t, err)
		l := load{reader: lightReader, bulk: largeWrites, runtime: 2 * time.Second}
		unlimited, err := simulate([]ssd.Profile{p}, l)
		require.NoError(t, err)
		l.bulk.perSecond = 0.75 * unlimited.bulkMBPerS * 1e6 / float64(l.bulk.bytes)
		slowed, err := simulate([]ssd.Profile{p}, l)
		require.NoError(t, err)
		assert.InEpsilon(t, unlimited.percentile(99), slowed.percentile(99), 0.10, name)
	}
}
