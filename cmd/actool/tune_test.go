package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/spec"
)

// inFolderWithTrace makes the test's folder hold a.csv: 75 reads and 25 writes.
func inFolderWithTrace(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	var trace strings.Builder
	for i := range 100 {
		fmt.Fprintf(&trace, "7,%c,%d,4096,%d\n", "RRRW"[i%4], i<<16, 1_577_808_000_000_000+i*100)
	}
	require.NoError(t, os.WriteFile("a.csv", []byte(trace.String()), 0o600))
}

func TestSimReportsTheTracesRequests(t *testing.T) {
	inFolderWithTrace(t)
	var stdout, stderr strings.Builder
	require.Zero(t, run(t.Context(), []string{"sim", "--json", "a.csv"}, &stdout, &stderr), stderr.String())
	var report struct {
		Workload struct{ Reads, Writes int }
		Results  []struct{ Scheduler string }
	}
	require.NoError(t, json.Unmarshal([]byte(stdout.String()), &report))
	assert.Equal(t, "{{75 25} [{fifo} {ac}]}", fmt.Sprint(report))
}

func TestTuneWritesASpecOrLeavesTheOldOne(t *testing.T) {
	inFolderWithTrace(t)
	require.NoError(t, os.WriteFile("spec.yaml", []byte("old"), 0o600))
	var output strings.Builder
	require.Equal(t, exitFailure, run(t.Context(), strings.Fields("tune --trace a.csv --trace missing -o spec.yaml"), &output, &output))
	kept, err := os.ReadFile("spec.yaml")
	require.NoError(t, err)
	assert.Equal(t, "old", string(kept))

	require.Zero(t, run(t.Context(), strings.Fields("tune --trace a.csv -o spec.yaml"), &output, &output), output.String())
	written, err := spec.Load("spec.yaml")
	require.NoError(t, err)
	assert.Equal(t, spec.Default(), written)
	files, err := filepath.Glob("*")
	require.NoError(t, err)
	assert.Equal(t, []string{"a.csv", "spec.yaml", "spec.yaml.bak"}, files)
}

func TestSimTuneAndExplainRefuseBadUsage(t *testing.T) {
	inFolderWithTrace(t)
	for line, message := range map[string]string{
		"sim":                                   "either a TRACE or --workload",
		"sim a.csv --workload rand-read-qd1":    "either a TRACE or --workload",
		"sim --workload web":                    "mix-90-10-qd128",
		"sim a.csv --requests 5":                "--requests is for --workload",
		"sim a.csv --depth -1":                  "use 0 to 4096",
		"sim a.csv --capacity big":              "such as 16KiB or 1TiB",
		"sim a.csv --format xls":                "blktrace",
		"tune":                                  "-o FILE",
		"tune -o s.yaml --goal speed":           "read-p99",
		"tune -o s.yaml --depth 4":              "--depth needs a TRACE",
		"tune -o s.yaml --device a --profile b": "device",
		"tune -o ./a.csv --trace a.csv":         "would replace the input",
		"explain script":                        "--capacity",
	} {
		var output strings.Builder
		assert.Equal(t, exitUsage, run(t.Context(), strings.Fields(line), &output, &output), line)
		assert.Contains(t, output.String(), message, line)
	}
}
