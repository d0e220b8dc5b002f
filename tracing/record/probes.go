package record

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/btf"
	"github.com/cilium/ebpf/link"
	"github.com/cilium/ebpf/ringbuf"
	"github.com/cilium/ebpf/rlimit"

	"ac-iosched/kmod/disk"
)

//go:generate go run github.com/cilium/ebpf/cmd/bpf2go -go-package record bpf bpf/record.c -- -mcpu=v3 -nostdinc -Wall -Werror

// probes are the BPF programs of one recording, attached.
type probes struct {
	objects struct {
		bpfObjects
		State *ebpf.Map `ebpf:".data.ring"`
	}
	attached []*ebpf.Program
	closers  []io.Closer
	ring     buffer
	// watchesAC is false if the module was not loaded, and so had no tracepoint.
	watchesAC bool
}

func attach(d disk.Disk, slots uint32) (_ *probes, err error) {
	p := new(probes)
	defer func() {
		if err != nil {
			p.close()
			err = explain(err)
		}
	}()
	// Only old kernels count BPF memory against the limit, and they say so below.
	_ = rlimit.RemoveMemlock()
	queued := !canFetch()
	if err := p.load(d, slots, queued); err != nil {
		return nil, err
	}
	o := &p.objects
	mapped, err := mapRing(o.State, o.Slots)
	if err != nil {
		return nil, err
	}
	p.ring, p.closers = mapped, append(p.closers, mapped)
	if queued {
		reader, err := ringbuf.NewReader(o.Queue)
		if err != nil {
			return nil, err
		}
		p.ring, p.closers = &queue{ring: mapped, reader: reader}, append(p.closers, reader)
	}

	for _, program := range []*ebpf.Program{o.OnInsert, o.OnMerge, o.OnIssue, o.OnRequeue, o.OnComplete} {
		l, err := link.AttachTracing(link.TracingOptions{Program: program})
		if err != nil {
			return nil, fmt.Errorf("attach %s: %w", program, err)
		}
		p.attached, p.closers = append(p.attached, program), append(p.closers, l)
	}
	l, err := link.AttachRawTracepoint(link.RawTracepointOptions{Name: "ac_event", Program: o.OnAcEvent})
	switch {
	case err == nil:
		p.attached, p.closers, p.watchesAC = append(p.attached, o.OnAcEvent), append(p.closers, l), true
	case !errors.Is(err, os.ErrNotExist):
		return nil, fmt.Errorf("attach to ac_event: %w", err)
	}
	return p, nil
}

func (p *probes) load(d disk.Disk, slots uint32, queued bool) error {
	dev, err := d.Dev()
	if err != nil {
		return err
	}
	collection, err := loadBpf()
	if err != nil {
		return err
	}
	var specs bpfSpecs
	if err := collection.Assign(&specs); err != nil {
		return err
	}
	specs.Slots.MaxEntries, specs.Queue.MaxEntries = slots, uint32(os.Getpagesize())
	if queued {
		specs.Slots.MaxEntries, specs.Queue.MaxEntries = 1, slots*uint32(slotBytes)
		for _, program := range collection.Programs {
			dropFetches(program)
		}
	}
	types := btf.NewCache()
	second, err := requestIsSecond(types)
	if err != nil {
		return err
	}
	err = errors.Join(specs.SlotMask.Set(slots-1), specs.TargetDev.Set(dev.Kernel()), specs.Queued.Set(queued), specs.RequestIsSecond.Set(second))
	if err != nil {
		return err
	}
	if err := collection.LoadAndAssign(&p.objects, &ebpf.CollectionOptions{Cache: types}); err != nil {
		return err
	}
	p.closers = append(p.closers, &p.objects.bpfObjects, p.objects.State)
	return nil
}

// requestIsSecond reports whether the block tracepoints still pass the queue first.
func requestIsSecond(types *btf.Cache) (bool, error) {
	kernel, err := types.Kernel()
	if err != nil {
		return false, err
	}
	var tracepoint *btf.Typedef
	if err := kernel.TypeByName("btf_trace_block_rq_issue", &tracepoint); err == nil {
		if pointer, ok := tracepoint.Type.(*btf.Pointer); ok {
			if probe, ok := pointer.Target.(*btf.FuncProto); ok {
				// The first parameter is the probe's own.
				return len(probe.Params) == 3, nil
			}
		}
	}
	return false, fmt.Errorf("block_rq_issue: %w", ebpf.ErrNotSupported)
}

func explain(err error) error {
	var refused *ebpf.VerifierError
	switch {
	case errors.As(err, &refused) && len(refused.Log) > 0:
		return fmt.Errorf("the kernel refused the recorder: %w", err)
	case errors.Is(err, os.ErrPermission):
		return errors.New("not permitted to load BPF programs: run as root, on a kernel that is not in confidentiality lockdown")
	case errors.Is(err, ebpf.ErrNotSupported):
		return fmt.Errorf("recording needs a kernel with CONFIG_BPF_EVENTS and CONFIG_DEBUG_INFO_BTF: %w", err)
	}
	return fmt.Errorf("load the recorder: %w", err)
}

// misses counts the events that the kernel did not show us because the same
// program was already running on that CPU.
func (p *probes) misses() (uint64, error) {
	var total uint64
	for _, program := range p.attached {
		stats, err := program.Stats()
		if err != nil {
			return 0, fmt.Errorf("count missed events: %w", err)
		}
		total += stats.RecursionMisses
	}
	return total, nil
}

func (p *probes) close() {
	for i := len(p.closers) - 1; i >= 0; i-- {
		_ = p.closers[i].Close()
	}
}
