package quantity

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func check[T any](t *testing.T, parse func(string) (T, error), values map[string]T, refusals map[string]string) {
	t.Helper()
	for text, want := range values {
		got, err := parse(text)
		assert.NoError(t, err, text)
		assert.Equal(t, want, got, text)
	}
	for text, want := range refusals {
		_, err := parse(text)
		assert.ErrorContains(t, err, want, text)
	}
}

func TestCount(t *testing.T) {
	check(t, Count, map[string]int64{"010": 10, "08": 8, " +12 ": 12, "12.0": 12, "-3": -3, "0x10": 16, "1_000": 1000, "1E6": 1e6, "１２": 12},
		map[string]string{
			"": "a whole number", "1.9": "a whole number", "8k": "a whole number", "1/2": "a whole number", "0b1": "a whole number",
			"1.000": "thousands", "4,096": "thousands", "4\u202f096": "thousands", "1,5": "decimal point", "1e19": "too large",
		})
}

func TestDecimal(t *testing.T) {
	check(t, Decimal, map[string]float64{"2.5": 2.5, "010": 10, ".5": 0.5}, map[string]string{".nan": "a number", "2,5": "decimal point"})
}

func TestSize(t *testing.T) {
	check(t, Size, map[string]int64{"1TiB": 1 << 40, "1.5 t": 3 << 39, "2PB": 2 << 50, "010k": 10240, "4096": 4096, "8 sectors": 4096},
		map[string]string{"0.5": "whole bytes", "0.1KiB": "whole bytes", "-1k": "a size", "1k1": "a size", "1,5GiB": "decimal point", "9000PiB": "too large"})
	check(t, func(text string) (int64, error) { return SizeIn(text, 1<<20) },
		map[string]int64{"512": 512, "2GiB": 2048}, map[string]string{"1KiB": "a multiple of 1048576 bytes", "1.5": "a whole number"})
}

func TestDuration(t *testing.T) {
	check(t, Duration, map[string]time.Duration{"0": 0, "010ms": 10 * time.Millisecond, "1m 30 S": 90 * time.Second, "60µs": 60 * time.Microsecond},
		map[string]string{
			"60": "such as 60us, 60ms or 60s", "": "its unit", "1m30": "its unit", "-1s": "its unit", "0,5s": "decimal point",
			"0.5ns": "finer than a nanosecond", "9999999999h": "too large",
		})
	check(t, func(text string) (time.Duration, error) { return Unit(text, Duration) },
		map[string]time.Duration{"ms": time.Millisecond, "100ns": 100}, map[string]string{"": "its unit", "ticks": "its unit"})
}

// FuzzQuantity checks that what Go reads as a decimal number means the same here.
func FuzzQuantity(f *testing.F) {
	for _, seed := range []string{"010", "-7", "1.5TiB", "1m30s", "1e99", "0x"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		size, _ := Size(text)
		count, _ := Count(text)
		if want, err := strconv.ParseInt(text, 10, 64); err == nil {
			require.Equal(t, []int64{want, want}, []int64{count, size})
		}
		duration, _ := Duration(text)
		require.GreaterOrEqual(t, duration, time.Duration(0))
	})
}
