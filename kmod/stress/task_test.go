package stress

import (
	"math/rand/v2"
	"os"
	"runtime"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"ac-iosched/kmod/disk"
)

const (
	kib  = 1 << 10
	mib  = 1 << 20
	page = 4 * kib
)

// tasks are loops that each have a thread, since the scheduler judges every
// thread by its own behaviour. Unlike a load, they do not check data.
type tasks struct {
	rig      *rig
	group    errgroup.Group
	stopping atomic.Bool
	// bytes is what the streams among them have transferred.
	bytes atomic.Int64
}

// tasks run until stop or the end of the scenario.
func (r *rig) tasks() *tasks {
	t := &tasks{rig: r}
	r.Cleanup(t.stop)
	return t
}

func (t *tasks) stop() {
	t.stopping.Store(true)
	require.NoError(t.rig, t.group.Wait())
}

func (t *tasks) start(work func() error) {
	t.group.Go(func() error {
		// The thread ends with the goroutine, and its I/O priority with it.
		runtime.LockOSThread()
		return work()
	})
}

func (t *tasks) repeat(step func() error) {
	t.start(func() (err error) {
		for err == nil && !t.stopping.Load() {
			err = step()
		}
		return err
	})
}

// places returns aligned offsets all over a file, the same ones in every run.
func (r *rig) places(file *os.File, size int, seed uint64) func() int64 {
	end, err := file.Seek(0, unix.SEEK_END)
	require.NoError(r, err)
	random := rand.New(rand.NewPCG(seed, 0))
	return func() int64 { return random.Int64N(end/int64(size)) * int64(size) }
}

// alignedBuffer suits direct I/O, and lives for as long as a task uses it.
func alignedBuffer(size int) []byte {
	buffer := make([]byte, size+page)
	return buffer[-uintptr(unsafe.Pointer(&buffer[0]))%page:][:size]
}

// stream is random direct I/O from one thread.
type stream struct {
	opcode, priority uint16
	size, depth      int
	seed             uint64
}

func (t *tasks) stream(file *os.File, s stream) {
	next := t.rig.places(file, s.size, s.seed+uint64(s.depth))
	queue, err := newAIOQueue(s.depth, s.size)
	require.NoError(t.rig, err)
	t.start(func() error {
		defer queue.close()
		for slot := range s.depth {
			queue.prepare(slot, file, s.opcode, s.priority, next())
		}
		for !t.stopping.Load() {
			events, err := queue.exchange()
			if err != nil {
				return err
			}
			for _, event := range events {
				if event.result < 0 {
					return unix.Errno(-event.result)
				}
				t.bytes.Add(event.result)
				queue.prepare(int(event.data), file, s.opcode, s.priority, next())
			}
		}
		return nil
	})
}

// rate returns the streams' bytes per second over the time that comes.
func (t *tasks) rate(over time.Duration) float64 {
	before := t.bytes.Load()
	time.Sleep(over)
	return float64(t.bytes.Load()-before) / over.Seconds()
}

// lightReader is what the adaptive policy shields. It outlives the disk.
func (t *tasks) lightReader(file *os.File, think time.Duration) {
	next, buffer := t.rig.places(file, page, 0), alignedBuffer(page)
	t.repeat(func() error {
		_, _ = file.ReadAt(buffer, next())
		time.Sleep(think)
		return nil
	})
}

// trimmer discards long ranges, which the block layer splits into that many requests.
// More tasks would not deepen the queue, since each discard locks its device file.
func (t *tasks) trimmer(d disk.Disk, node string, size, depth int) {
	write(t.rig, d.Path("queue/discard_max_bytes"), size)
	file := t.rig.open(node, os.O_RDWR)
	next := t.rig.places(file, size*depth, 0)
	t.repeat(func() error { return discard(file, next(), int64(size*depth)) })
}
