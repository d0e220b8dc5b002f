package status

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/docker/go-units"

	"ac-iosched/gen/spec"
	"ac-iosched/kmod/loader"
)

// WriteText prints the status for people.
func (s *Status) WriteText(w io.Writer) error {
	var text strings.Builder
	text.WriteString(s.headline() + "\n")
	if s.Install != nil {
		var built []string
		for _, kernel := range s.Install.Kernels {
			if kernel.Problem == "" {
				built = append(built, kernel.Release)
			}
		}
		if built == nil {
			built = []string{"no kernel"}
		}
		fmt.Fprintf(&text, "installed: version %s, built for %s\n", s.Install.Version, strings.Join(built, ", "))
	}
	for _, d := range s.Disks {
		text.WriteString("\n")
		d.writeText(&text)
	}
	if len(s.Disks) == 0 {
		text.WriteString("\nno disk here takes an I/O scheduler\n")
	}
	for _, problem := range s.Problems {
		fmt.Fprintf(&text, "\nproblem: %s\n", strings.ReplaceAll(problem, "\n", "\n  "))
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func (s *Status) headline() string {
	if !s.Module.Loaded {
		return "kernel " + s.Kernel + ", module not loaded"
	}
	return "kernel " + s.Kernel + ", module build " + s.Module.BuildID
}

func (d *Disk) writeText(text *strings.Builder) {
	fmt.Fprintf(text, "%s: %s", d.Name, d.Scheduler)
	if d.Installed {
		text.WriteString(", installed")
	}
	text.WriteString("\n")
	d.writeActivity(text)
	fmt.Fprintf(text, "  disk       %s", units.BytesSize(float64(d.Bytes)))
	if d.Model != "" {
		fmt.Fprintf(text, ", model=%q", d.Model)
	}
	if d.Identity != nil {
		fmt.Fprintf(text, ", %s", d.Identity)
	}
	text.WriteString("\n")
	if d.Spec == nil {
		return
	}

	s := d.Spec
	fmt.Fprintf(text, "  spec       %s, batch %d, writes_starved %d", loader.Summary(*s), s.Batch, s.WritesStarved)
	if s.Policy == spec.Adaptive {
		fmt.Fprintf(text, ", read_bias %d", s.ReadBias)
	}
	fmt.Fprintf(text, "\n  deadlines  sync_read %v, async_read %v, sync_write %v, async_write %v\n",
		s.Deadlines.SyncRead, s.Deadlines.AsyncRead, s.Deadlines.SyncWrite, s.Deadlines.AsyncWrite)
	fmt.Fprintf(text, "  requests   %s\n", pairs(d.Counters, "inserted", "merged", "dispatched", "completed", "queued", "in_flight"))
	fmt.Fprintf(text, "  events     %s\n", pairs(d.Counters, "expired", "held", "requeued"))
	if d.Counters["passed"] > 0 {
		field(text, "fast path", fastPathShare(d.Counters["passed"], d.Counters["inserted"]))
	}
	if parts := learnt(d.Limits); len(parts) > 0 {
		field(text, "learnt", strings.Join(parts, ", "))
	}
	table := newChannelTable(text, len(d.Channels))
	table.row("CHANNEL", "READS", "WRITES", acrossChannels("CONFLICTS"), "QUEUED", "IN FLIGHT")
	for i, c := range d.Channels {
		table.row(i, c.Reads, c.Writes, acrossChannels(fmt.Sprint(c.Conflicts)), c.Queued, c.InFlight)
	}
	table.end()
}

func fastPathShare(passed, inserted uint64) string {
	return percent(float64(passed)/float64(max(inserted, passed))) + " of the requests"
}

func pairs(numbers map[string]uint64, names ...string) string {
	parts := make([]string, len(names))
	for i, name := range names {
		parts[i] = fmt.Sprintf("%s %d", name, numbers[name])
	}
	return strings.Join(parts, ", ")
}

// table aligns numbers. It writes to memory, which cannot fail.
type table struct {
	writer   *tabwriter.Writer
	channels int
}

// acrossChannels is a cell that is left out where there is only one channel.
// There, any two requests in flight would count as a conflict.
type acrossChannels string

func newChannelTable(text *strings.Builder, channels int) table {
	return table{tabwriter.NewWriter(text, 0, 0, 2, ' ', tabwriter.AlignRight), channels}
}

func (t table) row(cells ...any) {
	for _, cell := range cells {
		if _, across := cell.(acrossChannels); !across || t.channels > 1 {
			_, _ = fmt.Fprintf(t.writer, "%v\t", cell)
		}
	}
	_, _ = fmt.Fprintln(t.writer)
}

func (t table) end() { _ = t.writer.Flush() }
