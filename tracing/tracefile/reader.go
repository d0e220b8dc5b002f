package tracefile

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"ac-iosched/internal/compressed"
)

var (
	// ErrNotTrace means that the file is something else.
	ErrNotTrace = errors.New("not an actool trace: record one with 'actool trace'")
	// ErrDamaged means that the trace is cut short or corrupt. The events that
	// were read before it are sound.
	ErrDamaged = errors.New("the trace is damaged")
)

// Reader reads a trace as a stream, in constant memory.
type Reader struct {
	// Header is the trace's header.
	Header Header
	// Lost sums the Lost events that have been read.
	Lost uint64

	in      io.Reader
	offset  int64 // of the next chunk
	sum     uint32
	chunk   cursor
	context context
	ended   bool
}

// NewReader reads a trace's header.
func NewReader(in io.Reader) (*Reader, error) {
	r := &Reader{in: in}
	if err := r.readMagic(); err != nil {
		return nil, err
	}
	if err := r.nextChunk(chunkHeader); err != nil {
		return nil, err
	}
	if err := json.Unmarshal(r.chunk.data, &r.Header); err != nil {
		return nil, fmt.Errorf("%w: its header is unreadable: %w", ErrDamaged, err)
	}
	r.chunk.at = len(r.chunk.data)
	return r, nil
}

func (r *Reader) readMagic() error {
	start := make([]byte, len(Magic)+1)
	n, err := io.ReadFull(r.in, start)
	if format := compressed.Detect(start[:n]); format != nil {
		return fmt.Errorf("the file is compressed: unpack it with '%s -d'", format.Name)
	}
	switch {
	case !strings.HasPrefix(Magic, string(start[:min(n, len(Magic))])):
		return ErrNotTrace
	case errors.Is(err, io.EOF):
		return fmt.Errorf("%w: the file is empty", ErrDamaged)
	case err != nil:
		return r.readError(err)
	}
	if version := start[len(Magic)]; version != Version {
		return fmt.Errorf("the trace has format version %d and this actool reads version %d: use a newer actool", version, Version)
	}
	r.offset = int64(n)
	return nil
}

// Next reads the next event into e. After the End event it returns io.EOF.
func (r *Reader) Next(e *Event) error {
	if r.ended {
		return r.checkEnd()
	}
	for r.chunk.at == len(r.chunk.data) {
		if err := r.nextChunk(chunkEvents); err != nil {
			return err
		}
	}
	r.context.decode(&r.chunk, e)
	if r.chunk.bad {
		return fmt.Errorf("%w: a record before byte %d is malformed", ErrDamaged, r.offset)
	}
	if e.Kind == Lost {
		r.Lost += e.Count
	}
	r.ended = e.Kind == End
	return nil
}

// checkEnd keeps the second of two joined traces from being passed over.
func (r *Reader) checkEnd() error {
	n, err := io.ReadFull(r.in, make([]byte, 1))
	if n > 0 || r.chunk.at < len(r.chunk.data) {
		return fmt.Errorf("%w: data follows its end at byte %d", ErrDamaged, r.offset)
	}
	return err
}

// nextChunk reads the next chunk that is not optional.
func (r *Reader) nextChunk(want byte) error {
	for {
		var frame [frameSize]byte
		if _, err := io.ReadFull(r.in, frame[:]); err != nil {
			return r.readError(err)
		}
		size := binary.LittleEndian.Uint32(frame[1:])
		if size > maxChunk {
			return fmt.Errorf("%w: the chunk at byte %d claims %d bytes, and the limit is %d", ErrDamaged, r.offset, size, maxChunk)
		}
		payload := slices.Grow(r.chunk.data[:0], int(size))[:size]
		if _, err := io.ReadFull(r.in, payload); err != nil {
			return r.readError(err)
		}
		r.sum = checksum(r.sum, frame[:], payload)
		if r.sum != binary.LittleEndian.Uint32(frame[5:]) {
			return fmt.Errorf("%w: the chunk at byte %d fails its checksum", ErrDamaged, r.offset)
		}
		r.offset += frameSize + int64(size)

		switch kind := frame[0]; {
		case kind == want:
			r.chunk, r.context = cursor{data: payload}, context{}
			return nil
		case kind < 'a' || kind > 'z':
			return fmt.Errorf("the trace has a chunk of type %q where %q belongs: use a newer actool", kind, want)
		}
	}
}

func (r *Reader) readError(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%w: it is cut short after byte %d", ErrDamaged, r.offset)
	}
	return err
}
