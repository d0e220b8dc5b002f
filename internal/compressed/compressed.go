// Package compressed knows the compression formats by their first bytes, and
// unpacks them.
package compressed

import (
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/therootcompany/xz"
)

const (
	// MagicBytes is enough of a file for Detect.
	MagicBytes = 6
	// maxWindow bounds the memory that a stream can ask for. It is the most that
	// `zstd --long`, `xz -9` and the kernel's build use.
	maxWindow = 128 << 20
)

// Format is a way of compressing.
type Format struct {
	// Name is also that of the program that unpacks it.
	Name  string
	Magic string
	open  func(io.Reader) (io.Reader, error)
}

// Formats has those of kernel images first, the likeliest at the front.
var Formats = []Format{
	{"xz", "\xfd7zXZ\x00", func(r io.Reader) (io.Reader, error) { return xz.NewReader(r, maxWindow) }},
	{"zstd", "\x28\xb5\x2f\xfd", openZstd},
	{"gzip", "\x1f\x8b\x08", func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) }},
	{"lz4", "\x02\x21\x4c\x18", openLZ4}, // the legacy frame, which the kernel uses
	{"bzip2", "BZh", func(r io.Reader) (io.Reader, error) { return bzip2.NewReader(r), nil }},
	{"lz4", "\x04\x22\x4d\x18", openLZ4},
	{"zstd", "\x50\x2a\x4d\x18", openZstd}, // as pzstd starts it
}

// openZstd decodes in the caller's goroutine, so there is nothing to close.
func openZstd(r io.Reader) (io.Reader, error) {
	return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
}

func openLZ4(r io.Reader) (io.Reader, error) { return lz4.NewReader(r), nil }

// Detect returns the format of the data that head starts, or nil.
func Detect(head []byte) *Format {
	for i := range Formats {
		if bytes.HasPrefix(head, []byte(Formats[i].Magic)) {
			return &Formats[i]
		}
	}
	return nil
}

// NewReader unpacks packed. Its errors are worded for a user, and never wrap
// io.ErrUnexpectedEOF: a cut in the compression is not a cut in the last record.
func (f *Format) NewReader(packed io.Reader) io.Reader {
	return &reader{format: f, packed: watched{Reader: packed}}
}

type reader struct {
	format *Format
	packed watched
	plain  io.Reader
	err    error
}

func (r *reader) Read(p []byte) (n int, err error) {
	if r.err != nil {
		return 0, r.err
	}
	if r.plain == nil {
		if r.plain, err = r.format.open(&r.packed); errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
	}
	if err == nil {
		n, err = r.plain.Read(p)
	}
	r.err = r.explain(err)
	return n, r.err
}

func (r *reader) explain(err error) error {
	const tooWide = "the %s data needs a window of over %d MiB, which is the limit: unpack it first, with '%s'"
	switch name := r.format.Name; {
	case err == nil:
		return nil
	case r.packed.err != nil:
		return r.packed.err
	case errors.Is(err, io.EOF):
		return io.EOF
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return fmt.Errorf(tooWide, name, maxWindow>>20, "zstd -dc --long=31")
	case errors.Is(err, xz.ErrMemlimit):
		return fmt.Errorf(tooWide, name, maxWindow>>20, "xz -dc")
	default:
		return fmt.Errorf("the %s data is damaged or cut short: '%[1]s -dc' gives what can be saved", name)
	}
}

// watched remembers a failure to read, which is no fault of the data.
type watched struct {
	io.Reader
	err error
}

func (w *watched) Read(p []byte) (int, error) {
	n, err := w.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		w.err = err
	}
	return n, err
}
