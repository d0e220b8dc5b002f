package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"ac-iosched/gen/textfile"
	"ac-iosched/tracing/tracefile"
)

const (
	maxLineBytes = 16 << 10
	// sampleLines is how far into a text trace its first request may be. With
	// blank lines and comments, that is maxSampleLines.
	sampleLines, maxSampleLines = 200, 2000
	// tarMagicAt is where a tar archive says so.
	tarMagicAt = 257
)

// start settles the format and connects its source.
func (r *Reader) start() error {
	var head []byte
	for _, stream := range r.files.streams { // an idle CPU's file is empty
		var err error
		if head, err = peek(stream, tarMagicAt+len("ustar")); err != nil {
			return err
		} else if len(head) > 0 {
			break
		}
	}
	format := r.opts.Format
	switch {
	case len(head) == 0:
		return errors.New("the trace is empty")
	case bytes.HasPrefix(head, []byte("PK\x03\x04")), string(head[min(len(head), tarMagicAt):]) == "ustar":
		return errors.New("an archive or a spreadsheet: unpack it, or save it as CSV")
	case bytes.HasPrefix(head, []byte("PERFILE2")):
		return errors.New("perf's own binary file: give the text that 'perf script' prints of it")
	case bytes.HasPrefix(head, []byte("\x17\x08Dtracing")):
		return errors.New("trace-cmd's own binary file: give the text that 'trace-cmd report' prints of it")
	case format == "" && bytes.HasPrefix(head, []byte(tracefile.Magic)):
		format = Actool
	case format == "" && blktraceOrder(head) != nil:
		format = Blktrace
	}
	if format != Blktrace && len(r.files.streams) > 1 {
		return errors.New("named as one of a per-CPU set, but not binary blktrace: rename it")
	}
	if (format == Actool || format == Blktrace) && (r.opts.TimeUnit != 0 || r.sizeUnit != 0 || r.opts.Columns != "") {
		return fmt.Errorf("the fields and units of %s traces are fixed: leave out --time-unit, --size-unit and --columns", format)
	}
	switch format {
	case Actool:
		return r.startActool()
	case Blktrace:
		r.startBlktrace()
		return nil
	default:
		return r.startText()
	}
}

func (r *Reader) startText() error {
	text := &textSource{reader: r, lines: textfile.NewLines(r.files.streams[0], maxLineBytes)}
	for count := 0; count < sampleLines && len(text.sample) < maxSampleLines; {
		line, err := text.readLine()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if line = trim(line); !isBlank(line) && !isComment(line) {
			count++
		}
		text.sample = append(text.sample, bytes.Clone(line))
	}
	var err error
	if text.parser, err = r.chooseParser(text.sample); err != nil {
		return err
	}
	if r.hasEvents {
		r.next = r.requestsOf(text.next)
	} else {
		r.next = r.inOrder(text.next, true)
	}
	return nil
}

func (r *Reader) chooseParser(sample [][]byte) (lineParser, error) {
	format := r.opts.Format
	if format == "" && r.opts.Columns == "" {
		format = detectText(sample)
	}
	switch format {
	case Fio:
		return r.newFioParser(), nil
	case Blkparse:
		return r.newBlkparseParser(sample)
	case ftrace, perfScript:
		return r.newTracepointParser(format, sample), nil
	default:
		return r.chooseTable(sample)
	}
}

// detectText returns the format of the first line that shows one, or "" for a table.
func detectText(sample [][]byte) Format {
	for _, line := range sample {
		switch {
		case bytes.HasPrefix(line, []byte("# tracer:")):
			return ftrace
		case isBlank(line), isComment(line):
		case isFioLine(line):
			return Fio
		case blkparseEvent.Match(line):
			return Blkparse
		case tracepointLine.Match(line) && perfEvent.Match(line):
			return perfScript
		case tracepointLine.Match(line):
			return ftrace
		}
	}
	return ""
}
