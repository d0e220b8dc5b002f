package main

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestReadsDBBench(t *testing.T) {
	var r result
	require.NoError(t, r.readDBBench(`DB path: [/mnt/data]
readwhilewriting :       3.614 micros/op 265233 ops/sec 1.052 seconds 278999 operations;   29.3 MB/s (278999 of 278999 found)

Microseconds per read:
Count: 278999 Average: 3.6867  StdDev: 310.26
Min: 0  Median: 0.5790  Max: 139655
Percentiles: P50: 0.50 P75: 0.87 P99: 2.25 P99.9: 66.09 P99.99: 5201.44
`))
	assert.Equal(t, result{Operations: 278999, PerSecond: 265233, P50: 500, P99: 2250, Max: 139655 * time.Microsecond}, r)
	assert.ErrorContains(t, r.readDBBench("open error"), "no histogram")
}

func TestReadsPGBench(t *testing.T) {
	var r result
	require.NoError(t, r.readPGBench("0 1 500000 0 100 500000 100000\n1 1 3000 0 101 0 1000\n0 2 1000 0 101 500000 0\n"))
	const ms = time.Millisecond
	assert.Equal(t, result{Operations: 3, PerSecond: 2, P50: 2 * ms, P99: 400 * ms, Max: 400 * ms}, r)
	assert.ErrorContains(t, r.readPGBench(""), "no transaction")
	assert.ErrorContains(t, r.readPGBench("0 1 failed 0 100 0 0\n"), "failed")
}

func TestReadsSamples(t *testing.T) {
	var r result
	require.NoError(t, r.readSamples("10 20 1.00 100e-2\n14 28 3.00 150e-2\n"))
	assert.Equal(t, result{ReadBytesPerSecond: 1024, WriteBytesPerSecond: 2048, CPUPercent: 75}, r)
	assert.Error(t, r.readSamples("10 20 1.00 100e-2\n"))
}

func TestARerunReplacesOnlyItsOwnRow(t *testing.T) {
	page := filepath.Join(t.TempDir(), "page")
	require.ErrorIs(t, publish(page, result{}), os.ErrNotExist)
	require.NoError(t, os.WriteFile(page+".md", []byte("no table"), 0o644))
	require.ErrorContains(t, publish(page, result{}), "no place for the table")

	require.NoError(t, os.WriteFile(page+".md", []byte("<!-- table: programs -->\n<!-- end -->"), 0o644))
	first, peer, second := result{Scheduler: "ac", Operations: 1}, result{Scheduler: "none"}, result{Scheduler: "ac", Operations: 2}
	for _, r := range []result{first, peer, second} {
		require.NoError(t, publish(page, r))
	}
	results, err := load(page)
	require.NoError(t, err)
	assert.Equal(t, []result{peer, second}, results)
}

func TestThePageShowsTheSavedResults(t *testing.T) {
	const page = "../../docs/programs"
	results, err := load(page)
	require.NoError(t, err)
	want, err := render(page, results)
	require.NoError(t, err)
	got, err := os.ReadFile(page + ".md")
	require.NoError(t, err)
	assert.Equal(t, want, string(got))
}
