package record

import (
	"errors"
	"os"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/cilium/ebpf/ringbuf"
	"golang.org/x/sys/unix"

	"ac-iosched/tracing/tracefile"
)

// queuedBytes is a slot with the header that the kernel gives it.
const queuedBytes = slotBytes + 8

// queue reads the kernel's own ring buffer, which stands in for the ring where
// BPF has no atomic operation that returns a value.
type queue struct {
	// The ring has no slots, but its state still starts the programs and counts losses.
	*ring
	reader *ringbuf.Reader
	batch  []tracefile.Record
	// mu keeps the tail and the reader's position in step for head.
	mu sync.Mutex
}

func (q *queue) release() { atomic.StoreUint64(&q.state.Limit, 1) }

func (q *queue) head() uint64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.tail + uint64(int64(q.reader.AvailableBytes())/queuedBytes)
}

func (q *queue) read() ([]tracefile.Record, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.reader.SetDeadline(time.Now())
	q.batch = q.batch[:0]
	var raw ringbuf.Record
	for len(q.batch) < maxBatch {
		if err := q.reader.ReadInto(&raw); errors.Is(err, os.ErrDeadlineExceeded) {
			break
		} else if err != nil {
			return nil, err
		}
		q.batch = append(q.batch, *(*tracefile.Record)(unsafe.Pointer(&raw.RawSample[0])))
		q.tail++
	}
	return q.batch, nil
}

// canFetch reports whether the kernel runs an atomic add that returns the old value.
func canFetch() bool {
	fetch := asm.FetchAdd.Mem(asm.RFP, asm.R0, asm.DWord, -8)
	fetch.Constant = unix.BPF_ADD | unix.BPF_FETCH // or asm would write a plain add
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{Type: ebpf.RawTracepoint, Instructions: asm.Instructions{
		asm.Mov.Imm(asm.R0, 0),
		asm.StoreMem(asm.RFP, -8, asm.R0, asm.DWord),
		fetch,
		asm.Return(),
	}})
	if err != nil {
		return false
	}
	_ = program.Close()
	return true
}

// dropFetches blanks the instructions that such a kernel refuses even in code
// that is never reached.
func dropFetches(program *ebpf.ProgramSpec) {
	for i, ins := range program.Instructions {
		if op := ins.OpCode.AtomicOp(); op != asm.InvalidAtomic && op != asm.AddAtomic {
			program.Instructions[i] = asm.Mov.Reg(ins.Src, ins.Src).WithMetadata(ins.Metadata)
		}
	}
}
