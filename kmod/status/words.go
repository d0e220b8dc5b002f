package status

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/docker/go-units"
)

const (
	programsNamed = 4
	// Of fewer requests, the 99th percentile is simply the slowest.
	enoughForP99 = 100
)

func (d *Disk) summary() string {
	var words string
	switch d.Activity.State {
	case Ordering:
		return "ordering requests by channel; the paper policy shields nobody"
	case Sharing:
		return "sharing the drive between cgroups by weight"
	case Passing:
		words = "passing everything through"
		if d.Limits["fast_path"] > 0 {
			words += ", on the fast path"
		}
		if d.Spec.ReadBias == 0 {
			words += "; read_bias is 0, so it never shields"
		}
	case GaveUp:
		words = "slowing the bulk work did not help enough, so it stopped"
		if d.pacing() {
			words += "; it is trying again now"
		}
	case Shielding:
		words = "shielding reads from bulk work"
		if d.Limits["pacing_for_reads"] == 0 {
			words = "shielding sync writes and flushes from bulk work"
		}
		if spell := d.effectTime("spell"); spell > 0 {
			words += ", for the last " + age(spell)
		}
	}
	if d.Limits["sharing"] > 0 {
		words += "; cgroups share by weight"
	}
	return words
}

// writeActivity prints what the report and the live view have in common.
func (d *Disk) writeActivity(text *strings.Builder) {
	a := d.Activity
	if a == nil {
		return
	}
	field(text, "state", a.Summary)
	if a.State == Ordering {
		return
	}
	light, bulk := "light", "bulk"
	if a.State == Shielding {
		light, bulk = "shielded", "from"
	}
	field(text, light, programs(a.Light)...)
	field(text, bulk, programs(a.Bulk)...)
	if a.ProcessesHidden && (a.State == Shielding || a.State == GaveUp) {
		field(text, light, "run as root to see which processes")
	}
	field(text, "latency", a.latency()...)
	if a.Cost != nil {
		field(text, "given up", fmt.Sprintf("about %s of the bulk work's bandwidth, or %s (an estimate)", percent(a.Cost.Ratio), speed(a.Cost.BytesPerSecond)))
	}
	writeShares(text, a.Shares)
}

// field prints lines one under the other, with a label beside the first.
func field(text *strings.Builder, label string, lines ...string) {
	for _, line := range lines {
		fmt.Fprintf(text, "  %-10s %s\n", label, line)
		label = ""
	}
}

func (a *Activity) latency() []string {
	if !a.Measured {
		return []string{"not measured: the loaded module is older than this actool"}
	}
	lines := []string{"now: no latency-bound request seen"}
	if a.Now != nil {
		lines[0] = "now: " + a.Now.words()
	}
	// While bulk work runs free, both are the same seconds.
	if a.Unshielded != nil && (a.State != Passing || a.Unshielded.Age >= time.Second) {
		lines = append(lines, fmt.Sprintf("last unshielded, %s ago: %s", age(a.Unshielded.Age), a.Unshielded.words()))
	}
	return lines
}

func (t *Tail) words() string {
	switch {
	case t.Requests == 1:
		return delay(t.P99) + " (only 1 request)"
	case t.Requests < enoughForP99:
		return fmt.Sprintf("slowest %s, median %s (only %d requests)", delay(t.P99), delay(t.P50), t.Requests)
	}
	return fmt.Sprintf("p99 %s, median %s (%d requests)", delay(t.P99), delay(t.P50), t.Requests)
}

func programs(processes []Process) []string {
	var lines []string
	runs := byProgram(processes)
	for i, run := range runs {
		if i == programsNamed {
			return append(lines, fmt.Sprintf("and %d more, which --json lists", len(runs)-i))
		}
		lines = append(lines, program(run))
	}
	return lines
}

func program(run []Process) string {
	p := run[0]
	switch p {
	case Process{}:
		return "processes that have ended, or are in another PID namespace"
	case Process{Command: kernelWorkers}:
		return "kernel workers, as for writeback"
	}
	words := fmt.Sprintf("%s (pid %d)", plain(p.Command), p.PID)
	if len(run) > 1 {
		words = fmt.Sprintf("%s (%d processes)", plain(p.Command), len(run))
	}
	if p.Cgroup != "" && p.Cgroup != "/" {
		words += " in " + plain(p.Cgroup)
	}
	return words
}

func writeShares(text *strings.Builder, shares []Share) {
	if len(shares) == 0 {
		return
	}
	const columns = "%6v  %8s  %6s  %s"
	lines := []string{fmt.Sprintf(columns, "WEIGHT", "ENTITLED", "GETS", "CGROUP")}
	for _, share := range shares {
		gets, name := "-", plain(share.Cgroup)
		if share.UsedRatio != nil {
			gets = percent(*share.UsedRatio)
		}
		if name == "" {
			name = fmt.Sprintf("the one with inode %d", share.ID)
		}
		lines = append(lines, fmt.Sprintf(columns, share.Weight, percent(share.entitled()), gets, name))
	}
	field(text, "shares", lines...)
}

// learnt lists the quantities among the limits. The state has told of the flags.
func learnt(limits map[string]uint64) []string {
	clearer := strings.NewReplacer("_bytes", "s", "_", " ")
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(limits)) {
		value := limits[name]
		if value == 0 {
			continue
		}
		if stem, found := strings.CutSuffix(name, "_ns"); found {
			parts = append(parts, clearer.Replace(stem)+" "+delay(time.Duration(value)))
		} else if stem, found := strings.CutSuffix(name, "_per_s"); found {
			parts = append(parts, clearer.Replace(stem)+" "+speed(float64(value)))
		} else if stem, found := strings.CutSuffix(name, "_percent"); found {
			parts = append(parts, fmt.Sprintf("%s %d%%", clearer.Replace(stem), value))
		}
	}
	return parts
}

// plain quotes a name that could steer a terminal. Any user can choose one.
func plain(name string) string {
	if !utf8.ValidString(name) || strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strconv.Quote(name)
	}
	return name
}

// delay keeps two digits, since the module's percentiles are good to an eighth.
func delay(d time.Duration) string {
	unit := time.Duration(1)
	for d/unit >= 100 {
		unit *= 10
	}
	return d.Round(unit).String()
}

func age(d time.Duration) string {
	if d < time.Second {
		return delay(d)
	}
	return d.Round(time.Second).String()
}

func speed(bytesPerSecond float64) string {
	return units.CustomSize("%.1f %s/s", bytesPerSecond, 1000, []string{"B", "kB", "MB", "GB", "TB"})
}

func percent(ratio float64) string {
	if ratio > 0 && ratio < 0.095 {
		return fmt.Sprintf("%.1f%%", 100*ratio)
	}
	return fmt.Sprintf("%.0f%%", 100*ratio)
}
