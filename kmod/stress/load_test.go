package stress

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"sync/atomic"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"ac-iosched/kmod/disk"
)

// A load works on few blocks, so that most reads meet one that it has written.
// They lie in clusters, within which requests merge, spread over all groups.
const (
	workers           = 2 // one on each CPU
	clustersPerWorker = 32
	blocksPerCluster  = 16
	blocksPerWorker   = clustersPerWorker * blocksPerCluster
)

const (
	writePercent = 75
	// One write in so many is durable, and so takes the block layer's path for flushes.
	durableOneIn = 16
)

type loadOptions struct {
	depth     int   // requests outstanding from each worker; 16 by default
	blockSize int   // 4096 by default
	span      int64 // the bytes to use; the whole disk by default
	// mayFail accepts I/O errors. Wrong data is never accepted.
	mayFail bool
	// plain leaves out priorities and durable writes, which the fast path does not take.
	plain bool
}

// load is a stream of direct reads and writes of all priorities. Each read is
// held against the last write that the disk acknowledged.
type load struct {
	loadOptions
	rig  *rig
	file *os.File

	succeeded, failed, verified atomic.Int64

	written  atomic.Bool
	stopping atomic.Bool
	group    *errgroup.Group
	broken   context.Context
}

// load runs until stop or the end of the scenario.
func (r *rig) load(d disk.Disk, options loadOptions) *load {
	options.span = cmp.Or(options.span, r.capacity(d))
	return r.loadFile(d.Node(), options)
}

func (r *rig) loadFile(path string, options loadOptions) *load {
	options.depth, options.blockSize = cmp.Or(options.depth, 16), cmp.Or(options.blockSize, 4096)
	l := &load{loadOptions: options, rig: r, file: r.open(path, os.O_RDWR|unix.O_DIRECT)}
	l.group, l.broken = errgroup.WithContext(context.Background())
	for cpu := range workers {
		l.group.Go((&worker{load: l, cpu: cpu}).run)
	}
	r.Cleanup(l.stop)
	l.waitFor("the first write", l.written.Load)
	if options.mayFail {
		// The disk may be gone before stop can read anything back.
		l.waitFor("the first verified read", func() bool { return l.verified.Load() > 0 })
	}
	return l
}

// advance waits until that many more requests have succeeded.
func (l *load) advance(requests int) {
	goal := l.succeeded.Load() + int64(requests)
	for done := l.succeeded.Load(); done < goal; done = l.succeeded.Load() {
		l.waitFor("the load to advance", func() bool { return l.succeeded.Load() > done })
	}
}

// waitFor is rig.waitFor that gives up as soon as the load has found a fault.
func (l *load) waitFor(what string, happened func() bool) {
	l.rig.waitFor(what, func() bool {
		require.NoError(l.rig, context.Cause(l.broken))
		return happened()
	})
}

// windDown begins what stop waits for, so that several loads can end side by side.
func (l *load) windDown() {
	l.stopping.Store(true)
}

// stop waits for every request, and reads back all that was written.
func (l *load) stop() {
	l.windDown()
	err := l.group.Wait()
	_ = l.file.Close()
	require.NoError(l.rig, err)
	require.NotZero(l.rig, l.verified.Load(), "no data was verified")
}

type request struct {
	block int
	// stamp is what a write puts in the block, and 0 for a read.
	stamp uint64
}

type worker struct {
	*load
	cpu   int
	queue *aioQueue
	slots []request
	free  []int
	// stamps holds what each block must contain, or 0 if that is not known.
	stamps   [blocksPerWorker]uint64
	busy     [blocksPerWorker]bool
	previous request
	readBack int
}

func (w *worker) run() (err error) {
	// The thread ends with the goroutine, and its affinity with it.
	runtime.LockOSThread()
	var cpus unix.CPUSet
	cpus.Set(w.cpu)
	if err := unix.SchedSetaffinity(0, &cpus); err != nil {
		return err
	}
	if w.queue, err = newAIOQueue(w.depth, w.blockSize); err != nil {
		return err
	}
	defer w.queue.close()
	w.slots = make([]request, w.depth)
	for slot := range w.depth {
		w.free = append(w.free, slot)
	}

	if err := w.pump(w.nextRandom); err != nil {
		return err
	}
	return w.pump(w.nextWritten)
}

// pump keeps the queue full until next has no more requests, and drains it.
func (w *worker) pump(next func() (request, bool)) error {
	for {
		for len(w.free) > 0 {
			req, more := next()
			if !more {
				break
			}
			w.prepare(req)
		}
		if len(w.free) == w.depth {
			return nil
		}
		events, err := w.queue.exchange()
		if err != nil {
			return err
		}
		for _, event := range events {
			if err := w.complete(int(event.data), event.result); err != nil {
				return err
			}
		}
	}
}

// nextRandom now and then continues the previous request, forwards or backwards.
func (w *worker) nextRandom() (request, bool) {
	req := request{block: rand.IntN(blocksPerWorker)}
	writes := rand.IntN(100) < writePercent
	if step := rand.IntN(10) - 1; step == -1 || step == 1 {
		req.block = (w.previous.block + step + blocksPerWorker) % blocksPerWorker
		writes = w.previous.stamp != 0
	}
	for w.busy[req.block] {
		req.block = rand.IntN(blocksPerWorker)
	}
	if writes {
		req.stamp = rand.Uint64() | 1
	}
	w.previous = req
	return req, !w.stopping.Load()
}

func (w *worker) nextWritten() (request, bool) {
	for w.readBack < blocksPerWorker {
		block := w.readBack
		w.readBack++
		if w.stamps[block] != 0 {
			return request{block: block}, true
		}
	}
	return request{}, false
}

func (w *worker) offset(block int) int64 {
	size := int64(w.blockSize)
	stride := w.span / size / (workers * clustersPerWorker)
	cluster := int64(block/blocksPerCluster*workers + w.cpu)
	return (cluster*stride + int64(block%blocksPerCluster)) * size
}

func (w *worker) prepare(req request) {
	slot := w.free[len(w.free)-1]
	w.free = w.free[:len(w.free)-1]
	w.slots[slot], w.busy[req.block] = req, true

	opcode := uint16(aioRead)
	if req.stamp != 0 {
		opcode = aioWrite
		fill(w.queue.buffer(slot), req.stamp)
	} else {
		// A read that transfers nothing must not find the right data in place.
		clear(w.queue.buffer(slot)[:8])
	}
	// Requests of different priorities do not merge, so a cluster has one.
	priorities := [clustersPerWorker]uint16{5: priorityRealtime, 11: priorityIdle}
	if w.plain {
		clear(priorities[:])
	}
	w.queue.prepare(slot, w.file, opcode, priorities[req.block/blocksPerCluster], w.offset(req.block))
	if req.stamp != 0 && !w.plain && rand.IntN(durableOneIn) == 0 {
		w.queue.makeDurable(slot)
	}
}

func (w *worker) complete(slot int, result int64) error {
	req := w.slots[slot]
	w.free, w.busy[req.block] = append(w.free, slot), false

	if result != int64(w.blockSize) {
		if !w.mayFail {
			return fmt.Errorf("%s: the request at byte %d returned %d", w.file.Name(), w.offset(req.block), result)
		}
		if req.stamp != 0 {
			w.stamps[req.block] = 0
		}
		w.failed.Add(1)
		return nil
	}
	if req.stamp != 0 {
		w.stamps[req.block] = req.stamp
		w.written.Store(true)
	} else if stamp := w.stamps[req.block]; stamp != 0 {
		if !holds(w.queue.buffer(slot), stamp) {
			return fmt.Errorf("%s: the block at byte %d is not what was last written", w.file.Name(), w.offset(req.block))
		}
		w.verified.Add(1)
	}
	w.succeeded.Add(1)
	return nil
}

// patternStep is odd and large, so that no two words of a pattern are alike.
const patternStep = 0x9e3779b97f4a7c15

// fill writes the pattern that belongs to a stamp.
func fill(data []byte, stamp uint64) {
	for ; len(data) >= 8; data, stamp = data[8:], stamp+patternStep {
		binary.LittleEndian.PutUint64(data, stamp)
	}
}

func holds(data []byte, stamp uint64) bool {
	for ; len(data) >= 8; data, stamp = data[8:], stamp+patternStep {
		if binary.LittleEndian.Uint64(data) != stamp {
			return false
		}
	}
	return true
}

func pattern(size int, stamp uint64) []byte {
	data := make([]byte, size)
	fill(data, stamp)
	return data
}
