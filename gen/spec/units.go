package spec

import (
	"fmt"
	"strconv"
	"time"

	"ac-iosched/internal/quantity"
)

// A unit is a suffix and the number of bytes or nanoseconds that it stands for.
type unit struct {
	suffix string
	scale  int64
}

var (
	sizeUnits     = []unit{{"TiB", 1 << 40}, {"GiB", 1 << 30}, {"MiB", 1 << 20}, {"KiB", 1 << 10}, {"B", 1}}
	durationUnits = []unit{{"h", int64(time.Hour)}, {"s", 1e9}, {"ms", 1e6}, {"us", 1e3}, {"ns", 1}}
)

// ParseSize reads a number of bytes such as "16KiB", "1 t" or "4096".
func ParseSize(text string) (int64, error) {
	size, err := quantity.Size(text)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a size: %w", text, err)
	}
	return size, nil
}

// ParseDuration reads a time such as "500ms", "0.5 S" or "1m30s".
func ParseDuration(text string) (time.Duration, error) {
	duration, err := quantity.Duration(text)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a time: %w", text, err)
	}
	return duration, nil
}

// FormatSize writes bytes in the largest unit that divides them.
func FormatSize(bytes int64) string { return formatUnits(bytes, sizeUnits) }

func formatDuration(nanoseconds int64) string { return formatUnits(nanoseconds, durationUnits) }

func formatUnits(value int64, units []unit) string {
	for _, u := range units {
		if value != 0 && value%u.scale == 0 {
			return strconv.FormatInt(value/u.scale, 10) + u.suffix
		}
	}
	return "0" + units[len(units)-1].suffix
}
