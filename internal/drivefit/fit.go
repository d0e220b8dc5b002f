package drivefit

import (
	"fmt"
	"math"
	"time"

	"ac-iosched/gen/ssd"
	"ac-iosched/internal/doctable"
)

// A row fits if the profile is this close to the real drive.
const (
	tailFactor     = 2
	bandwidthError = 0.10
)

// fit is a table's rows as its profile runs them.
type fit struct {
	markdown string
	misses   []string // the rows that do not fit
}

func (t table) fit() (fit, error) {
	p, err := ssd.Lookup(t.profile)
	if err != nil {
		return fit{}, err
	}
	var f fit
	tail := fmt.Sprintf("p%d, ms", t.percentile)
	rows := [][]string{{"Bulk work", "Misses", "Real " + tail, "Profile", "Real MB/s", "Profile"}}
	for _, r := range t.rows {
		got, err := simulate(t.setUp(p), r.load)
		if err != nil {
			return fit{}, fmt.Errorf("%s, %s: %w", t.profile, r.name, err)
		}
		cells := []string{r.name, "", "", "", "", ""}
		var tailMissed, bandwidthMissed bool
		if r.tail > 0 {
			ours := got.percentile(t.percentile)
			cells[2], cells[3] = milliseconds(r.tail), milliseconds(ours)
			tailMissed = max(ours, r.tail) > tailFactor*min(ours, r.tail)
		}
		if r.mbPerS > 0 {
			cells[4], cells[5] = fmt.Sprintf("%.0f", r.mbPerS), fmt.Sprintf("%.0f", got.bulkMBPerS)
			bandwidthMissed = math.Abs(got.bulkMBPerS/r.mbPerS-1) > bandwidthError
		}
		if cells[1] = missed[[2]bool{tailMissed, bandwidthMissed}]; cells[1] != "" {
			f.misses = append(f.misses, r.name)
		}
		rows = append(rows, cells)
	}
	f.markdown = doctable.Markdown(2, rows)
	return f, nil
}

var missed = map[[2]bool]string{{true, false}: "tail", {false, true}: "bandwidth", {true, true}: "both"}

func milliseconds(d time.Duration) string { return fmt.Sprintf("%.2f", d.Seconds()*1e3) }
