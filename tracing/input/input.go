package input

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"ac-iosched/gen/model"
)

// Format names a kind of trace.
type Format string

// The formats.
const (
	Actool   Format = "actool"
	Blktrace Format = "blktrace"
	Blkparse Format = "blkparse"
	Fio      Format = "fio"
	MSR      Format = "msr"
	SPC      Format = "spc"
	Alibaba  Format = "alibaba"
	DiskSim  Format = "disksim"

	ftrace     Format = "ftrace"
	perfScript Format = "perf"
	// anyTable is one that its header or Options.Columns describes.
	anyTable Format = "table"
)

// Formats lists the names that ParseFormat takes.
func Formats() []string {
	names := []string{string(Actool), string(Blktrace), string(Blkparse), string(ftrace), string(perfScript), string(Fio)}
	for _, table := range tables {
		names = append(names, string(table.format))
	}
	return append(slices.Compact(names), string(anyTable))
}

// ParseFormat checks a format's name. The empty name stands for detection.
func ParseFormat(name string) (Format, error) {
	name = strings.ToLower(name)
	if name != "" && !slices.Contains(Formats(), name) {
		return "", fmt.Errorf("unknown trace format %q: use one of %s", name, strings.Join(Formats(), ", "))
	}
	return Format(name), nil
}

const (
	sectorBytes = 512
	// maxSpan keeps times far from overflow in those who compute with them.
	maxSpan = 10 * 365 * 24 * time.Hour
)

// Options says how to read a trace. The zero value detects everything.
type Options struct {
	Format Format
	// Device keeps only one disk's requests. See Device.Name.
	Device string
	// TimeUnit overrides the unit of a text trace's timestamps.
	TimeUnit time.Duration
	// SizeUnit overrides that of its sizes: "bytes", "sectors" or a size.
	SizeUnit string
	// Columns names those of a delimited trace, with their units, as in
	// "time:ms,-,offset:sectors,size:bytes,op:read=1". See docs/trace-input.md.
	Columns string
	// Stdin is what the path "-" stands for, by default os.Stdin.
	Stdin io.Reader
	// Progress is told how many KiB of the files have been read, if their size
	// is known.
	Progress func(done, total int)
}

// Validate reports an option that no trace could be read with.
func (o Options) Validate() error {
	format, err := ParseFormat(string(o.Format))
	if err != nil {
		return err
	}
	if o.TimeUnit < 0 {
		return errors.New("the time unit must be positive")
	}
	if _, err := parseSizeUnit(o.SizeUnit); o.SizeUnit != "" && err != nil {
		return fmt.Errorf("--size-unit is %.40q: %w", o.SizeUnit, err)
	}
	if o.Columns == "" {
		return nil
	} else if format != "" && format != anyTable {
		return errors.New("--columns takes the place of --format: give one")
	}
	if _, err := parseColumns(o.Columns); err != nil {
		return fmt.Errorf("--columns: %w", err)
	}
	return nil
}

// Request is a read or a write.
type Request struct {
	// Time counts from the first request, and never goes back.
	Time    time.Duration
	Sector  uint64
	Sectors uint32
	// Flags has the direction. Where a format does not say, reads are sync and
	// writes are not.
	Flags    model.Flags
	Priority model.Priority
	// Device is an index into Summary.Devices.
	Device uint16
}

// A record is a request or a block event, as a source found it.
type record struct {
	time     uint64 // nanoseconds from any origin
	sector   uint64
	place    uint64 // the number of its line or record
	sectors  uint32
	device   uint16
	flags    model.Flags
	priority model.Priority
	action   action // of a block event
	// ragged marks a request that could come of a line which has lost its last digits.
	ragged bool
}

// A source fills in the next record, or returns io.EOF.
type source func(*record) error

// Reader reads one trace.
type Reader struct {
	ctx  context.Context
	name string
	opts Options
	// sizeUnit is Options.SizeUnit in bytes, or 0.
	sizeUnit uint64
	// expectDisorder is set for the formats whose records are never quite in time order.
	expectDisorder bool
	// hasEvents is set for text in which a request can have several lines.
	hasEvents bool

	files   *fileSet
	next    source
	release func() // frees what the source holds
	devices devices
	notes   notes
	summary Summary
	current record
	origin  uint64
	err     error
}

// Open starts reading the trace at path, or standard input for "-". Any file of
// a per-CPU blktrace set, or the set's base name, stands for the whole set.
func Open(ctx context.Context, path string, opts Options) (*Reader, error) {
	err := opts.Validate()
	if err != nil {
		return nil, err
	}
	opts.Format, _ = ParseFormat(string(opts.Format))
	r := &Reader{ctx: ctx, name: path, opts: opts, devices: devices{wanted: opts.Device}, release: func() {}}
	r.sizeUnit, _ = parseSizeUnit(opts.SizeUnit)
	if path == stdinPath {
		r.name = "standard input"
	}
	if r.files, err = openFiles(ctx, path, opts); err != nil {
		return nil, r.describe(err)
	}
	r.summary = Summary{Files: r.files.paths, Compression: r.files.compression, Timed: true}
	if err := r.start(); err != nil {
		_ = r.Close()
		return nil, r.describe(err)
	}
	return r, nil
}

// Close releases the trace's files.
func (r *Reader) Close() error {
	r.release()
	return r.files.close()
}

// Next returns the next request, or io.EOF after the last. A trace with no
// request at all is an error.
func (r *Reader) Next() (Request, error) {
	if r.err != nil {
		return Request{}, r.err
	}
	rec := &r.current
	first := r.summary.Reads+r.summary.Writes == 0
	err := r.next(rec)
	if first {
		r.origin = rec.time
	}
	switch {
	case err == nil && rec.time-r.origin <= uint64(maxSpan):
		request := Request{
			Time: time.Duration(rec.time - r.origin), Sector: rec.sector, Sectors: rec.sectors,
			Flags: rec.flags, Priority: rec.priority, Device: rec.device,
		}
		r.summary.count(&request, &r.devices.list[rec.device])
		return request, nil
	case err == nil:
		r.err = r.describe(r.errorAt(rec.place, errors.New("the timestamp is over ten years after the first: check the format and its time unit")))
	case !errors.Is(err, io.EOF):
		r.err = r.describe(err)
	case first:
		r.err = r.describe(r.explainEmpty())
	default:
		r.err = io.EOF
	}
	return Request{}, r.err
}

// Summary says what has been understood. The format and its units are known
// from the start, Timed after the first request, and the rest at the end.
func (r *Reader) Summary() Summary {
	summary := r.summary
	summary.Devices = slices.Clone(r.devices.list)
	summary.Warnings = r.notes.render(r.placeName())
	return summary
}

func (r *Reader) explainEmpty() error {
	if len(r.devices.list) == 0 && len(r.devices.others) > 0 {
		return fmt.Errorf("no device %q: the trace has %s", r.opts.Device, shortList(r.devices.others))
	}
	if format := r.summary.Format; (format == ftrace || format == perfScript) && r.summary.Other == 0 && len(r.notes) == 0 {
		return errors.New("no block requests among the events: record block:block_rq_insert and block:block_rq_issue")
	}
	message := fmt.Sprintf("no reads or writes when read as %s", r.summary.Format)
	if warnings := r.notes.render(r.placeName()); len(warnings) > 0 {
		message += ": " + strings.Join(warnings, "; ")
	}
	return errors.New(message)
}

func (r *Reader) describe(err error) error {
	if r.ctx.Err() != nil {
		return r.ctx.Err()
	}
	if r.summary.Units != "" {
		return fmt.Errorf("%s (read as %s: %s): %w", r.name, r.summary.Format, r.summary.Units, err)
	}
	return fmt.Errorf("%s: %w", r.name, err)
}

func (r *Reader) placeName() string {
	switch r.summary.Format {
	case Actool:
		return "request"
	case Blktrace:
		return "event"
	default:
		return "line"
	}
}

func (r *Reader) errorAt(place uint64, err error) error {
	return fmt.Errorf("%s %d: %w", r.placeName(), place, err)
}
