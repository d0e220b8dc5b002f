package stress

import (
	"errors"
	"fmt"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// From linux/aio_abi.h and linux/ioprio.h.
const (
	aioRead         = 0
	aioWrite        = 1
	aioFlagPriority = 2

	priorityRealtime = 1 << 13
	priorityLowest   = 2<<13 | 7 // of the best-effort class
	priorityIdle     = 3 << 13
	priorityOfThread = 1
)

// iocb is struct iocb on a little-endian machine.
type iocb struct {
	data     uint64
	_        uint32
	rwFlags  uint32
	opcode   uint16
	priority uint16
	fd       uint32
	buffer   uint64
	bytes    uint64
	offset   int64
	_        uint64
	flags    uint32
	_        uint32
}

// ioEvent is struct io_event.
type ioEvent struct {
	data   uint64
	_      uint64
	result int64
	_      int64
}

// aioQueue keeps many direct requests outstanding from one thread. Each has a
// numbered slot with a buffer of one block.
type aioQueue struct {
	context   uintptr
	blockSize int
	buffers   []byte
	slots     []iocb
	prepared  []*iocb
	events    []ioEvent
}

func newAIOQueue(depth, blockSize int) (*aioQueue, error) {
	q := &aioQueue{blockSize: blockSize, slots: make([]iocb, depth), events: make([]ioEvent, depth)}
	if _, _, errno := unix.Syscall(unix.SYS_IO_SETUP, uintptr(depth), uintptr(unsafe.Pointer(&q.context)), 0); errno != 0 {
		return nil, fmt.Errorf("io_setup: %w", errno)
	}
	var err error
	q.buffers, err = unix.Mmap(-1, 0, depth*blockSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	return q, err
}

// close waits for what is still outstanding.
func (q *aioQueue) close() {
	_, _, _ = unix.Syscall(unix.SYS_IO_DESTROY, q.context, 0, 0)
	_ = unix.Munmap(q.buffers)
}

func (q *aioQueue) buffer(slot int) []byte {
	return q.buffers[slot*q.blockSize:][:q.blockSize]
}

func (q *aioQueue) prepare(slot int, file *os.File, opcode, priority uint16, offset int64) {
	q.slots[slot] = iocb{
		data: uint64(slot), opcode: opcode, priority: priority, flags: aioFlagPriority, fd: uint32(file.Fd()),
		buffer: uint64(uintptr(unsafe.Pointer(&q.buffer(slot)[0]))), bytes: uint64(q.blockSize), offset: offset,
	}
	q.prepared = append(q.prepared, &q.slots[slot])
}

// makeDurable has a prepared write reach the medium before it ends, by FUA or by a flush.
func (q *aioQueue) makeDurable(slot int) {
	q.slots[slot].rwFlags = unix.RWF_DSYNC
}

// submit sends what was prepared, in order.
func (q *aioQueue) submit() error {
	for rest := q.prepared; len(rest) > 0; {
		taken, _, errno := unix.Syscall(unix.SYS_IO_SUBMIT, q.context, uintptr(len(rest)), uintptr(unsafe.Pointer(&rest[0])))
		if errno != 0 {
			return fmt.Errorf("io_submit: %w", errno)
		}
		rest = rest[taken:]
	}
	q.prepared = q.prepared[:0]
	return nil
}

// await returns once that many requests have succeeded.
func (q *aioQueue) await(count int) error {
	for count > 0 {
		events, err := q.exchange()
		if err != nil {
			return err
		}
		for _, event := range events {
			if event.result != int64(q.blockSize) {
				return fmt.Errorf("a request returned %d", event.result)
			}
		}
		count -= len(events)
	}
	return nil
}

// exchange submits, and waits for at least one completion.
func (q *aioQueue) exchange() ([]ioEvent, error) {
	if err := q.submit(); err != nil {
		return nil, err
	}
	for {
		timeout := unix.NsecToTimespec(patience.Nanoseconds())
		count, _, errno := unix.Syscall6(unix.SYS_IO_GETEVENTS, q.context, 1, uintptr(len(q.events)),
			uintptr(unsafe.Pointer(&q.events[0])), uintptr(unsafe.Pointer(&timeout)), 0)
		switch {
		case errno == unix.EINTR:
		case errno != 0:
			return nil, fmt.Errorf("io_getevents: %w", errno)
		case count == 0:
			return nil, errors.New("requests are stuck: none completed in " + patience.String())
		default:
			return q.events[:count], nil
		}
	}
}

func changePartition(whole *os.File, operation int32, partition unix.BlkpgPartition) error {
	argument := unix.BlkpgIoctlArg{Op: operation, Datalen: int32(unsafe.Sizeof(partition)), Data: (*byte)(unsafe.Pointer(&partition))}
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, whole.Fd(), unix.BLKPG, uintptr(unsafe.Pointer(&argument))); errno != 0 {
		return fmt.Errorf("change a partition of %s: %w", whole.Name(), errno)
	}
	return nil
}

func discard(file *os.File, offset, bytes int64) error {
	extent := [2]int64{offset, bytes}
	for {
		switch _, _, errno := unix.Syscall(unix.SYS_IOCTL, file.Fd(), unix.BLKDISCARD, uintptr(unsafe.Pointer(&extent))); errno {
		case 0:
			return nil
		case unix.EINTR:
		default:
			return fmt.Errorf("discard on %s: %w", file.Name(), errno)
		}
	}
}

// setPriority is ionice for the calling thread.
func setPriority(priority uint16) error {
	if _, _, errno := unix.Syscall(unix.SYS_IOPRIO_SET, priorityOfThread, 0, uintptr(priority)); errno != 0 {
		return fmt.Errorf("ioprio_set: %w", errno)
	}
	return nil
}
