package input

import (
	"bufio"
	"container/heap"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"ac-iosched/gen/model"
)

// The layout of linux/blktrace_api.h. Version 8 widens the action field.
const (
	blktraceMagic = 0x65617400

	version7, version7Bytes = 7, 48
	version8, version8Bytes = 8, 64

	categoryShift = 16
	actionMask    = 0xff

	categoryWrite   = 1 << 1
	categoryFlush   = 1 << 2
	categorySync    = 1 << 3
	categoryCommand = 1 << 9
	categoryNotify  = 1 << 10
	categoryAhead   = 1 << 11
	categoryDiscard = 1 << 13
	categoryFUA     = 1 << 15
	// Zone management and write-zeroes, in version 8.
	categoriesNoData = 0x3f << 17

	minorBits = 20
)

var blktraceActions = [actionMask + 1]action{
	1: queued, 3: frontMerged, 4: allocated, 6: requeued, 7: issued, 8: completed, 12: inserted,
}

// blktraceOrder returns the byte order of the event that head starts, or nil.
func blktraceOrder(head []byte) binary.ByteOrder {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if len(head) >= 4 && order.Uint32(head)&^0xff == blktraceMagic {
			return order
		}
	}
	return nil
}

// A blktraceFile is one CPU's events, or those of several in one stream.
type blktraceFile struct {
	path   string
	stream *bufio.Reader
	offset int64
	head   record // the next event
}

// blktraceSource merges the files of a set by time.
type blktraceSource struct {
	reader  *Reader
	files   fileHeap
	started bool
	events  uint64
	// sequences has the last number from each CPU for each device.
	sequences  map[uint64]*uint32
	lastStream uint64
	last       *uint32
	lastDevice uint32
	name       []byte
}

func (r *Reader) startBlktrace() {
	r.summary.Format = Blktrace
	r.summary.Units = describeUnits(time.Nanosecond, sectorBytes, 1)
	r.expectDisorder = true // the events of several CPUs
	s := &blktraceSource{reader: r, sequences: map[uint64]*uint32{}}
	r.next = r.requestsOf(s.next)
}

func (s *blktraceSource) next(rec *record) error {
	if !s.started {
		s.started = true
		for i, stream := range s.reader.files.streams {
			file := &blktraceFile{path: s.reader.files.paths[i], stream: stream}
			if err := s.advance(file); err == nil {
				heap.Push(&s.files, file)
			} else if !errors.Is(err, io.EOF) {
				return err
			}
		}
	}
	if len(s.files) == 0 {
		return io.EOF
	}
	*rec = s.files[0].head
	err := s.advance(s.files[0])
	if errors.Is(err, io.EOF) {
		heap.Pop(&s.files)
		return nil
	}
	heap.Fix(&s.files, 0)
	return err
}

// advance reads a file up to its next event that matters.
func (s *blktraceSource) advance(file *blktraceFile) error {
	for {
		err := s.readEvent(file)
		switch {
		case err == nil, errors.Is(err, io.EOF):
			return err
		case errors.Is(err, errNoRecord), errors.Is(err, errOtherDevice):
		case errors.Is(err, io.ErrUnexpectedEOF):
			s.reader.notes.add("a file ends in the middle of an event, which is left out", s.events+1)
			return io.EOF
		default:
			return fmt.Errorf("byte %d of %q: %w", file.offset, file.path, err)
		}
	}
}

func (s *blktraceSource) readEvent(file *blktraceFile) error {
	data, err := file.stream.Peek(version8Bytes)
	if len(data) == 0 || err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	event, size, err := decodeBlktrace(data)
	if err != nil {
		return err
	}
	if _, err := file.stream.Discard(size); errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	} else if err != nil {
		return err
	}
	file.offset += int64(size)
	s.events++

	categories := event.action >> categoryShift
	if categories&categoryNotify != 0 {
		return errNoRecord
	}
	s.checkSequence(&event)
	rec := &file.head
	*rec = record{time: event.time, place: s.events, action: blktraceActions[event.action&actionMask], flags: flagsOf(categories)}
	if rec.action == ignored {
		return errNoRecord
	}
	if s.name == nil || event.device != s.lastDevice {
		s.name, s.lastDevice = fmt.Appendf(s.name[:0], "%d,%d", event.device>>minorBits, event.device&(1<<minorBits-1)), event.device
	}
	if rec.device, err = s.reader.devices.lookup(s.name); err != nil {
		return err
	}
	if event.bytes == 0 || rec.flags&model.FlagNoData != 0 {
		rec.flags |= model.FlagNoData
		return nil
	}
	return rec.setExtent(event.sector, sectorBytes, uint64(event.bytes), 1)
}

type blktraceEvent struct {
	time, sector, action         uint64
	sequence, bytes, device, cpu uint32
}

// decodeBlktrace returns the event that data starts, and its size with its payload.
func decodeBlktrace(data []byte) (event blktraceEvent, size int, err error) {
	order := blktraceOrder(data)
	if order == nil && len(data) >= 4 {
		return event, 0, errors.New("not a blktrace event: the file is damaged, or in another format")
	}
	if len(data) < version7Bytes {
		return event, 0, io.ErrUnexpectedEOF
	}
	var tail []byte // device, CPU, error, length of the payload
	switch version := order.Uint32(data) & 0xff; {
	case version == version7:
		event.action, tail, size = uint64(order.Uint32(data[28:])), data[36:], version7Bytes
	case version != version8:
		return event, 0, fmt.Errorf("version %d of blktrace's format is unknown: convert it with blkparse", version)
	case len(data) < version8Bytes:
		return event, 0, io.ErrUnexpectedEOF
	default:
		event.action, tail, size = order.Uint64(data[32:]), data[40:], version8Bytes
	}
	event.sequence, event.time = order.Uint32(data[4:]), order.Uint64(data[8:])
	event.sector, event.bytes = order.Uint64(data[16:]), order.Uint32(data[24:])
	event.device, event.cpu = order.Uint32(tail), order.Uint32(tail[4:])
	return event, size + int(order.Uint16(tail[10:])), nil
}

func flagsOf(categories uint64) model.Flags {
	flags := plainFlags(categories&categoryWrite != 0)
	if categories&(categorySync|categoryFlush|categoryFUA) != 0 {
		flags |= model.FlagSync
	}
	if categories&categoryAhead != 0 {
		flags |= model.FlagReadAhead
	}
	if categories&(categoryDiscard|categoryCommand|categoriesNoData) != 0 {
		flags |= model.FlagNoData
	}
	return flags
}

func (s *blktraceSource) checkSequence(event *blktraceEvent) {
	if stream := uint64(event.device)<<32 | uint64(event.cpu); s.last == nil || stream != s.lastStream {
		if len(s.sequences) > maxDevices {
			clear(s.sequences)
		}
		if s.sequences[stream] == nil {
			s.sequences[stream] = new(event.sequence)
		}
		s.last, s.lastStream = s.sequences[stream], stream
	}
	if event.sequence > *s.last+1 {
		s.reader.notes.add("events before it are missing, as when blktrace drops them: record with larger buffers (-b, -n)", s.events)
	}
	*s.last = event.sequence
}

type fileHeap []*blktraceFile

func (h fileHeap) Len() int           { return len(h) }
func (h fileHeap) Less(i, j int) bool { return h[i].head.time < h[j].head.time }
func (h fileHeap) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *fileHeap) Push(file any)     { *h = append(*h, file.(*blktraceFile)) }

func (h *fileHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
