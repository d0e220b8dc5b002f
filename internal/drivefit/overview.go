package drivefit

import (
	"fmt"
	"time"

	"ac-iosched/gen/ssd"
	"ac-iosched/internal/doctable"
)

var (
	lightReader = job{bytes: 4 << 10, depth: 1}
	largeWrites = job{write: true, sequential: true, bytes: 128 << 10, depth: 32}
)

// overview returns a table of what the profiles with no time scale do under plain loads.
func overview() (string, error) {
	rows := [][]string{{"Profile", "Large reads", "Large writes", "Past the cache", "Small writes past it", "Read p99 alone, ms", "Beside large writes"}}
	for _, fresh := range ssd.Profiles() {
		if fresh.TimeScale > 1 {
			continue
		}
		spent := fresh
		spent.SLCCacheMiB = 0
		const short, long = 500 * time.Millisecond, 6 * time.Second
		row := []string{"`" + fresh.Name + "`"}
		for _, column := range []struct {
			profile ssd.Profile
			load    load
		}{
			{fresh, load{bulk: job{sequential: true, bytes: 128 << 10, depth: 32}, runtime: short}},
			{fresh, load{bulk: largeWrites, runtime: short}},
			{spent, load{bulk: largeWrites, runtime: long}},
			{spent, load{bulk: job{write: true, bytes: 4 << 10, depth: 32}, runtime: long}},
			{fresh, load{reader: lightReader, runtime: short}},
			{spent, load{lightReader, largeWrites, long}},
		} {
			got, err := simulate([]ssd.Profile{column.profile}, column.load)
			if err != nil {
				return "", fmt.Errorf("%s: %w", fresh.Name, err)
			}
			if column.load.reader.depth > 0 {
				row = append(row, milliseconds(got.percentile(99)))
			} else {
				row = append(row, fmt.Sprintf("%.0f", got.bulkMBPerS))
			}
		}
		rows = append(rows, row)
	}
	return doctable.Markdown(1, rows), nil
}
