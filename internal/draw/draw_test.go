package draw_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/spec"
	"ac-iosched/internal/draw"
)

// The aim is none of each. These bounds keep what docs/adaptive.md reports from slipping.
func TestAdaptiveIsSeldomWorseThanAFIFO(t *testing.T) {
	cases := draw.Cases(200)
	fifo, err := draw.Simulate(t.Context(), cases, nil)
	require.NoError(t, err)
	ours, err := draw.Simulate(t.Context(), cases, new(spec.Default()))
	require.NoError(t, err)
	tally := draw.Compare(cases, fifo, ours)
	t.Logf("%+v", tally)
	assert.Greater(t, tally.Gain, 1.8)
	assert.Greater(t, tally.Kept, 0.975)
	assert.Greater(t, tally.LeastKept, 0.65)
	assert.LessOrEqual(t, tally.Slow, 8)
	assert.LessOrEqual(t, tally.Worse, 18)
	assert.LessOrEqual(t, tally.Wasteful, 27)
}

func TestCompare(t *testing.T) {
	fifo := draw.Outcome{P99: 1000, Mean: 100, BytesPerSecond: 100}
	ours := []draw.Outcome{{P99: 100, BytesPerSecond: 84}, {P99: 1200, BytesPerSecond: 100}, {P99: 700, BytesPerSecond: 96}}
	tally := draw.Compare(make([]draw.Case, 3), []draw.Outcome{fifo, fifo, fifo}, ours)
	assert.Equal(t, []int{1, 1, 1, 1}, []int{tally.Slow, tally.Worse, tally.WorseWithLowerMean, tally.Wasteful})
	assert.InDelta(t, 0.84, tally.LeastKept, 1e-9)
}
