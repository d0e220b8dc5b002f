package workload

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestEveryNameFindsItsOwnWorkload(t *testing.T) {
	for _, want := range All() {
		got, err := Lookup(strings.ToUpper(want.Name))
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
	_, err := Lookup("web")
	require.ErrorContains(t, err, "mix-90-10-qd32")
}

func TestOnlyPureReadsDoNotWrite(t *testing.T) {
	for _, w := range All() {
		require.Equal(t, !strings.Contains(w.Name, "-read-") && !strings.HasSuffix(w.Name, "-scan"), w.Writes(), w.Name)
	}
}

func TestSpanIsTheStretchOfWorkThatHasNotEnded(t *testing.T) {
	bursts := Job{Start: 10, Length: 2, Pause: 3}
	for at, want := range map[time.Duration]time.Duration{0: 10, 10: 10, 11: 10, 12: 15, 16: 15, 17: 20} {
		start, end, ok := bursts.Span(at)
		require.True(t, ok)
		require.Equal(t, []time.Duration{want, want + 2}, []time.Duration{start, end}, "at %d", at)
	}
	_, _, ok := Job{Length: 2}.Span(2)
	require.False(t, ok)
}
