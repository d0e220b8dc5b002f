package record

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"os"
	"runtime"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ac-iosched/gen/model"
	"ac-iosched/gen/safefile"
	"ac-iosched/gen/spec"
	"ac-iosched/kmod/disk"
	"ac-iosched/tracing/tracefile"
)

// The sizes of the ring, in bytes.
const (
	DefaultBuffer = 32 << 20
	MinBuffer     = 512 << 10
	MaxBuffer     = 1 << 30
)

// Options says what to record.
type Options struct {
	// During is called once the probes are attached, and recording lasts until
	// it returns. It must return when its context is done. See Wait and Command.
	During func(context.Context) error
	// Buffer is rounded up to a power of two. Zero means DefaultBuffer.
	Buffer int64
	// Output names a file to which the trace is written, if any.
	Output string
}

// Summary describes a finished recording.
type Summary struct {
	Header tracefile.Header `json:"trace"`
	Events uint64           `json:"events"`
	Lost   uint64           `json:"lost_events"`
	// Skipped counts the probes that the kernel did not run, for any disk.
	Skipped uint64 `json:"skipped_probes"`
	// Failure is what Options.During returned, unless it was interrupted. The
	// trace is whole all the same.
	Failure error `json:"-"`
}

// Consumer reads a live trace. What it leaves unread still goes to the file.
type Consumer func(tracefile.Header, tracefile.Source) error

// Run records a disk. Cancelling ctx ends the recording in good order, and is
// not an error. consume may be nil.
func Run(ctx context.Context, d disk.Disk, opts Options, consume Consumer) (Summary, error) {
	slots, err := slotsFor(opts.Buffer)
	if err != nil {
		return Summary{}, err
	}
	var file *safefile.File
	if opts.Output != "" {
		if file, err = safefile.Create(opts.Output, 0o666); err != nil {
			return Summary{}, err
		}
		defer func() { _ = file.Close() }()
	}
	p, err := attach(d, slots)
	if err != nil {
		return Summary{}, err
	}
	defer p.close()

	p.ring.release()
	t := &tee{stream: &stream{ring: p.ring, misses: p.misses, unfinished: make(map[model.ID]bool)}}
	if t.summary.Header, err = begin(d, p.watchesAC); err != nil {
		return Summary{}, err
	}
	if file != nil {
		if t.writer, err = tracefile.NewWriter(file, t.summary.Header); err != nil {
			return Summary{}, err
		}
	}
	if err := t.run(ctx, d, opts.During, consume); err != nil {
		return Summary{}, err
	}
	if file != nil {
		err = file.Commit()
	}
	return t.summary, err
}

func slotsFor(buffer int64) (uint32, error) {
	if buffer == 0 {
		buffer = DefaultBuffer
	}
	if buffer < MinBuffer || buffer > MaxBuffer {
		return 0, fmt.Errorf("the buffer must be from %s to %s", spec.FormatSize(MinBuffer), spec.FormatSize(MaxBuffer))
	}
	return uint32(1 << bits.Len64(uint64(buffer-1)) / slotBytes), nil
}

// begin describes the disk and, under ac, asks for the opening snapshot.
func begin(d disk.Disk, watchesAC bool) (tracefile.Header, error) {
	var uname unix.Utsname
	if err := unix.Uname(&uname); err != nil {
		return tracefile.Header{}, err
	}
	sectors, err := d.Capacity()
	if err != nil {
		return tracefile.Header{}, err
	}
	queues, _ := os.ReadDir(d.Path("mq")) // only informative
	h := tracefile.Header{
		Kernel:  unix.ByteSliceToString(uname.Release[:]),
		Disk:    tracefile.Disk{Name: d.Name, Sectors: sectors, HardwareQueues: len(queues)},
		Started: time.Now().UTC().Truncate(time.Second),
	}

	// The scheduler's files vanish while someone switches it.
	const attempts = 50
	for range attempts {
		if h.Scheduler, err = d.Scheduler(); err != nil || h.Scheduler != disk.AC {
			return h, err
		}
		if !watchesAC {
			return h, fmt.Errorf("%s runs ac, but the module has no tracepoint: use a kernel with CONFIG_EVENT_TRACING", d)
		}
		var s spec.Spec
		if s, err = d.Spec(); err == nil {
			err = d.Snapshot()
		}
		if err == nil {
			h.Spec, h.Module = &s, moduleAttr("version")
			h.Revision, _ = strconv.Atoi(moduleAttr("parameters/rules_revision"))
			return h, nil
		}
		time.Sleep(pollInterval)
	}
	return h, err
}

// moduleAttr returns "" for a file that the module does not have.
func moduleAttr(name string) string {
	text, _ := os.ReadFile("/sys/module/ac_iosched/" + name)
	return strings.TrimSpace(string(text))
}

// tee stores the events that pass through it.
type tee struct {
	stream  *stream
	writer  *tracefile.Writer
	unread  []tracefile.Record
	summary Summary
}

func (t *tee) fill() (err error) {
	if t.unread, err = t.stream.next(); err != nil || t.writer == nil {
		return err
	}
	return t.writer.WriteRecords(t.unread)
}

// Next implements tracefile.Source.
func (t *tee) Next(e *tracefile.Event) error {
	if len(t.unread) == 0 {
		if err := t.fill(); err != nil {
			return err
		}
	}
	t.unread[0].Expand(e)
	t.unread = t.unread[1:]
	return nil
}

func (t *tee) run(ctx context.Context, d disk.Disk, during func(context.Context) error, consume Consumer) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	done := make(chan error)
	go func() {
		err := t.drain(consume)
		cancel()
		done <- err
	}()

	failure := during(ctx)
	if ctx.Err() != nil {
		failure = nil
	}
	// The closing snapshot lets the verifier compare the whole state. It fails
	// only if the disk is not under ac.
	t.stream.close(func() { _ = d.Snapshot() })
	err := <-done
	s := &t.summary
	s.Events = t.stream.ring.position()
	s.Lost, s.Skipped, s.Failure = t.stream.reported, t.stream.missed, failure
	return err
}

// drain takes over its goroutine's thread, which ends with it.
func (t *tee) drain(consume Consumer) error {
	// A workload of many threads must not starve its one reader. Without the
	// right to do this, recording still works.
	const nice = -15
	runtime.LockOSThread()
	_ = unix.Setpriority(unix.PRIO_PROCESS, unix.Gettid(), nice)

	if consume != nil {
		if err := consume(t.summary.Header, t); err != nil {
			return err
		}
	}
	for {
		if err := t.fill(); err != nil {
			if errors.Is(err, io.EOF) {
				return nil
			}
			return err
		}
	}
}
