package main

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestThePageShowsTheSavedResults(t *testing.T) {
	const results, page = "../../../docs/benchmarks.json", "../../../docs/benchmarks.md"
	want, err := render(results, page)
	require.NoError(t, err)
	got, err := os.ReadFile(page)
	require.NoError(t, err)
	require.Equal(t, want, string(got), "run 'make bench-docs'")
	require.Equal(t, len(blocks), strings.Count(want, "<!-- table: "), "the page has a table that nothing rewrites")
}
