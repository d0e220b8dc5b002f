package status

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/loader"
)

const (
	barWidth = 16
	// sharesSample is long enough for every cgroup to have had many turns.
	sharesSample = time.Second
)

// Watch reads the status at intervals and shows each, until ctx ends or it has
// shown count of them. A count of 0 has no end. What cgroups get takes two
// readings, so where some compete the first is not shown.
func Watch(ctx context.Context, interval time.Duration, count int, read func() (*Status, error), show func(*Status, time.Time) error) error {
	status, err := read()
	if err != nil {
		return err
	}
	// next keeps the last reading if ctx ends first.
	next := func(when <-chan time.Time) error {
		select {
		case <-ctx.Done():
			return nil
		case <-when:
		}
		earlier := status
		if status, err = read(); err == nil {
			status.measureShares(earlier)
		}
		return err
	}
	if status.hasShares() {
		if err := next(time.After(min(interval, sharesSample))); err != nil {
			return err
		}
	}

	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for shown := 1; ; shown++ {
		if err := show(status, time.Now()); err != nil || shown == count {
			return err
		}
		if err := next(ticker.C); err != nil || ctx.Err() != nil {
			return err
		}
	}
}

// View shows what each disk is doing, and its rates. On a terminal each frame
// replaces the last; elsewhere they follow one another.
type View struct {
	Out io.Writer

	last     *Status
	lastTime time.Time
}

// Show draws a frame for what has happened since the last one.
func (v *View) Show(s *Status, now time.Time) error {
	var text strings.Builder
	fmt.Fprintf(&text, "%s  %s\n", now.Format(time.TimeOnly), s.headline())
	for _, d := range s.Disks {
		if d.Spec == nil {
			fmt.Fprintf(&text, "\n%s: %s\n", d.Name, d.Scheduler)
			continue
		}
		fmt.Fprintf(&text, "\n%s: ac (%s)\n", d.Name, loader.Summary(*d.Spec))
		d.writeActivity(&text)
		writeRequestRate(&text, d.Counters, v.last.disk(d.Name).Counters, now.Sub(v.lastTime))
		writeRates(&text, d.Channels, v.earlier(d), now.Sub(v.lastTime))
	}
	frame := text.String() + "\n"
	if file, ok := v.Out.(*os.File); ok {
		if width, height, err := term.GetSize(int(file.Fd())); err == nil && width > 0 && height > 1 {
			frame = fitScreen(text.String(), width, height)
		}
	}
	v.last, v.lastTime = s, now
	_, err := io.WriteString(v.Out, frame)
	return err
}

// earlier returns a disk's counters in the last frame, or nil if they have
// started anew since.
func (v *View) earlier(d Disk) []disk.Channel {
	earlier := v.last.disk(d.Name).Channels
	if len(earlier) != len(d.Channels) {
		return nil
	}
	for g, c := range d.Channels {
		if c.Reads < earlier[g].Reads || c.Writes < earlier[g].Writes || c.Conflicts < earlier[g].Conflicts {
			return nil
		}
	}
	return earlier
}

func writeRequestRate(text *strings.Builder, counters, earlier map[string]uint64, elapsed time.Duration) {
	if earlier == nil || counters["inserted"] < earlier["inserted"] {
		return
	}
	inserted := counters["inserted"] - earlier["inserted"]
	field(text, "requests", fmt.Sprintf("%.0f/s", float64(inserted)/elapsed.Seconds()))
	if counters["passed"] > earlier["passed"] {
		field(text, "fast path", fastPathShare(counters["passed"]-earlier["passed"], inserted))
	}
}

func writeRates(text *strings.Builder, channels, earlier []disk.Channel, elapsed time.Duration) {
	table := newChannelTable(text, len(channels))
	defer table.end()
	table.row("CHANNEL", "READS/S", "WRITES/S", acrossChannels("CONFLICTS"), "QUEUED", "IN FLIGHT", loadCell("LOAD"))
	if earlier == nil {
		for g, c := range channels {
			table.row(g, "-", "-", acrossChannels("-"), c.Queued, c.InFlight, loadCell(""))
		}
		return
	}

	dispatches := func(g int) uint64 {
		return channels[g].Reads + channels[g].Writes - earlier[g].Reads - earlier[g].Writes
	}
	rate := func(count uint64) string { return fmt.Sprintf("%.0f", float64(count)/elapsed.Seconds()) }
	busiest := uint64(1)
	for g := range channels {
		busiest = max(busiest, dispatches(g))
	}
	for g, c := range channels {
		conflicts := "-"
		if dispatches(g) > 0 {
			// The files are read one after another, so the share can overshoot.
			conflicts = fmt.Sprintf("%d%%", min(100, 100*(c.Conflicts-earlier[g].Conflicts)/dispatches(g)))
		}
		bar := strings.Repeat("#", int((dispatches(g)*barWidth+busiest-1)/busiest))
		table.row(g, rate(c.Reads-earlier[g].Reads), rate(c.Writes-earlier[g].Writes), acrossChannels(conflicts), c.Queued, c.InFlight, loadCell(bar))
	}
}

func loadCell(text string) acrossChannels { return acrossChannels(fmt.Sprintf("%-*s", barWidth, text)) }

// fitScreen cuts a frame to a terminal's size, and draws it over the last
// without the flicker of clearing first.
func fitScreen(frame string, width, height int) string {
	const home, eraseLine, eraseBelow = "\x1b[H", "\x1b[K", "\x1b[J"

	lines := strings.Split(strings.TrimSuffix(frame, "\n"), "\n")
	if shown := height - 2; len(lines) >= height {
		lines = append(lines[:shown], fmt.Sprintf("%d more lines: name one disk, or enlarge the window", len(lines)-shown))
	}
	var screen strings.Builder
	for _, line := range lines {
		fmt.Fprintf(&screen, "%.*s%s\n", width-1, line, eraseLine)
	}
	return home + screen.String() + eraseBelow
}
