package input

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"ac-iosched/gen/model"
)

// Summary is what a Reader has understood of a trace.
type Summary struct {
	Files       []string `json:"files"`
	Format      Format   `json:"format"`
	Compression string   `json:"compression,omitempty"`
	// Units says how times, addresses and sizes were taken.
	Units string `json:"units"`
	// Timed is false if the trace has only an order: then every Time is 0.
	Timed      bool          `json:"timed"`
	Reads      uint64        `json:"reads"`
	Writes     uint64        `json:"writes"`
	ReadBytes  uint64        `json:"read_bytes"`
	WriteBytes uint64        `json:"write_bytes"`
	Span       time.Duration `json:"span_ns"`
	// Other counts the requests left out as moving no data: flushes, discards
	// and the like.
	Other uint64 `json:"other_requests"`
	// SkippedLines counts blank lines, comments, headers and other text.
	SkippedLines uint64   `json:"lines_skipped"`
	Devices      []Device `json:"devices"`
	// Warnings name whatever was skipped, moved or mended, and where.
	Warnings []string `json:"warnings"`
}

func (s *Summary) count(request *Request, device *Device) {
	bytes := uint64(request.Sectors) * sectorBytes
	if request.Flags&model.FlagWrite != 0 {
		s.Writes++
		s.WriteBytes += bytes
		device.Writes++
	} else {
		s.Reads++
		s.ReadBytes += bytes
		device.Reads++
	}
	s.Span = request.Time
	device.Sectors = max(device.Sectors, request.Sector+uint64(request.Sectors))
}

// WriteText prints the summary for a person.
func (s Summary) WriteText(w io.Writer) error {
	var text strings.Builder
	row := func(label, format string, args ...any) {
		fmt.Fprintf(&text, "%-9s %s\n", label, fmt.Sprintf(format, args...))
	}
	format := string(s.Format)
	if s.Compression != "" {
		format += ", " + s.Compression
	}
	row("trace", "%s (%s)", shortList(s.Files), format)
	row("units", "%s", s.Units)
	const mib = 1 << 20
	row("requests", "%d reads (%.1f MiB), %d writes (%.1f MiB), %d others left out",
		s.Reads, float64(s.ReadBytes)/mib, s.Writes, float64(s.WriteBytes)/mib, s.Other)
	if s.Timed {
		row("span", "%s", s.Span.Round(time.Microsecond))
	} else {
		row("span", "unknown: the trace has no times")
	}
	names := make([]string, len(s.Devices))
	for i, device := range s.Devices {
		names[i] = device.Name
	}
	row("devices", "%s", shortList(names))
	if s.Format != Actool && s.Format != Blktrace {
		row("skipped", "%d lines", s.SkippedLines)
	}
	for _, warning := range s.Warnings {
		row("warning", "%s", warning)
	}
	_, err := io.WriteString(w, text.String())
	return err
}

// shortList joins the first few names, in a form that is safe for a terminal.
func shortList(names []string) string {
	const shown = 16
	list := slices.Clone(names[:min(len(names), shown)])
	for i, name := range list {
		if quoted := strconv.Quote(name); quoted != `"`+name+`"` || strings.Contains(name, " ") {
			list[i] = quoted
		}
	}
	if len(names) > shown {
		list = append(list, fmt.Sprintf("and %d more", len(names)-shown))
	}
	return strings.Join(list, " ")
}

// notes gathers each kind of oddity with the first few places where it was.
type notes []note

type note struct {
	what   string
	places []string
	count  uint64
}

func (n *notes) add(what string, place uint64) {
	const placesKept = 3
	i := slices.IndexFunc(*n, func(n note) bool { return n.what == what })
	if i < 0 {
		i, *n = len(*n), append(*n, note{what: what})
	}
	entry := &(*n)[i]
	if entry.count++; entry.count <= placesKept {
		entry.places = append(entry.places, strconv.FormatUint(place, 10))
	}
}

// caution notes something of the trace as a whole.
func (n *notes) caution(what string) { *n = append(*n, note{what: what}) }

func (n notes) render(placeName string) []string {
	warnings := []string{}
	for _, entry := range n {
		if entry.count == 0 {
			warnings = append(warnings, entry.what)
			continue
		}
		where := placeName + " " + strings.Join(entry.places, ", ")
		if more := entry.count - uint64(len(entry.places)); more > 0 {
			where += fmt.Sprintf(" and %d more", more)
		}
		warnings = append(warnings, where+": "+entry.what)
	}
	return warnings
}
