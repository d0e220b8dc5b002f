package record

import (
	"errors"
	"fmt"
	"sync/atomic"
	"unsafe"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"

	"ac-iosched/tracing/tracefile"
)

const (
	slotBytes = int64(unsafe.Sizeof(tracefile.Record{}))
	// spareSlots exceeds the writers that can be inside claim() at once.
	spareSlots = 4096
	maxBatch   = 1024
)

// buffer is where the programs leave their events.
type buffer interface {
	// release starts all programs at the same instant.
	release()
	// head counts the events that have a place, and position those that have been read.
	head() uint64
	position() uint64
	lost() uint64
	// read returns events that last until the next call.
	read() ([]tracefile.Record, error)
}

// ring is the reading end of the ring in bpf/record.c.
type ring struct {
	state    *bpfRingState
	slots    []tracefile.Record
	tail     uint64
	mappings [][]byte
}

func mapRing(state, slots *ebpf.Map) (*ring, error) {
	r := new(ring)
	for _, m := range []*ebpf.Map{state, slots} {
		size := int(m.MaxEntries()) * int(m.ValueSize())
		memory, err := unix.Mmap(m.FD(), 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
		if err != nil {
			return nil, errors.Join(fmt.Errorf("map the ring: %w", err), r.Close())
		}
		r.mappings = append(r.mappings, memory)
	}
	r.state = (*bpfRingState)(unsafe.Pointer(&r.mappings[0][0]))
	r.slots = unsafe.Slice((*tracefile.Record)(unsafe.Pointer(&r.mappings[1][0])), slots.MaxEntries())
	return r, nil
}

// release lets the writers use the slots that have been read.
func (r *ring) release() {
	atomic.StoreUint64(&r.state.Limit, r.tail+uint64(len(r.slots)-spareSlots))
}

func (r *ring) head() uint64 { return atomic.LoadUint64(&r.state.Head) }

func (r *ring) position() uint64 { return r.tail }

func (r *ring) lost() uint64 { return atomic.LoadUint64(&r.state.Lost) }

// read returns slots that are filled, in place.
func (r *ring) read() ([]tracefile.Record, error) {
	r.release()
	batch := r.slots[r.tail&uint64(len(r.slots)-1):]
	batch = batch[:min(len(batch), maxBatch)]
	stamp := r.tail
	for i := range batch {
		if stamp++; atomic.LoadUint64(&batch[i].Stamp) != stamp {
			batch = batch[:i]
			break
		}
	}
	r.tail += uint64(len(batch))
	return batch, nil
}

// Close implements io.Closer.
func (r *ring) Close() error {
	var err error
	for _, memory := range r.mappings {
		err = errors.Join(err, unix.Munmap(memory))
	}
	return err
}
