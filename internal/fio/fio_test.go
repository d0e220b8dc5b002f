package fio

import (
	"os/exec"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestParseReadsWhatFioPrintsAmongNotes(t *testing.T) {
	printed, err := exec.CommandContext(t.Context(), "fio", "--output-format=json", "--name=reader", "--ioengine=null",
		"--size=1m", "--bs=4k", "--lat_percentiles=1", "--percentile_list=99.9").Output()
	require.NoError(t, err)
	output, err := Parse([]byte("note: {braces}\n" + string(printed) + "another note\n"))
	require.NoError(t, err)
	require.Len(t, output.Jobs, 1)
	read := output.Jobs[0].Read
	require.EqualValues(t, 1<<20, read.Bytes)
	require.EqualValues(t, 256, read.Submitted)
	require.Positive(t, read.Latency.Percentile(99.9))

	_, err = Parse(printed[:len(printed)/2])
	require.Error(t, err)
	_, err = Parse(regexp.MustCompile(`,\s*"N" : \d+`).ReplaceAll(printed, nil))
	require.ErrorContains(t, err, "is too old")
	_, err = Parse([]byte("fio: bad option\n"))
	require.ErrorContains(t, err, "no report")
}
