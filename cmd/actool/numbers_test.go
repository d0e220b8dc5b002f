package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestFlagsReadNumbersAsWritten(t *testing.T) {
	for line, want := range map[string]string{
		"sim --depth 010": "10", "sim --requests 1e6": "1000000", "sim --seed 18446744073709551615": "18446744073709551615",
		"sim --time-unit 1MS": "1ms", "vm --timeout 2minutes": "2m0s", "vm --timeout 0": "0s",
		"vm --memory 2GiB": "2048", "vm --memory 0512": "512", "explain --capacity 1TiB": "2147483648",
	} {
		args := strings.Fields(line)
		cmd, flags, err := newRootCommand().Find(args)
		require.NoError(t, err)
		require.NoError(t, cmd.ParseFlags(flags), line)
		assert.Equal(t, want, cmd.Flags().Lookup(args[1][2:]).Value.String(), line)
	}
}

func TestBadNumbersInFlags(t *testing.T) {
	for line, want := range map[string]string{
		"sim --depth 1.9":      `sim: --depth is "1.9": use a whole number`,
		"sim --requests 1,000": "without thousands separators",
		"sim --requests -1":    "it must not be negative",
		"sim --depth 1e30":     "it is too large",
		"sim --json=maybe":     `--json is "maybe": use true or false`,
		"vm --timeout 60":      "such as 60us, 60ms or 60s",
		"sim --workload rand-read-qd1 --capacity 1,5TiB": "decimal point",
	} {
		var stderr strings.Builder
		assert.Equal(t, exitUsage, run(t.Context(), strings.Fields(line), &stderr, &stderr), line)
		assert.Contains(t, stderr.String(), want)
	}
}

func TestCapacityOfATebibyte(t *testing.T) {
	var stdout, stderr strings.Builder
	args := strings.Fields("sim --json --capacity 1TiB ../../tracing/input/testdata/capacity-1tib.csv")
	require.Zero(t, run(t.Context(), args, &stdout, &stderr), stderr.String())
	assert.Contains(t, stdout.String(), `"capacity_mib": 1048576`)
	assert.Contains(t, stdout.String(), `"wrapped": 0`)
}
