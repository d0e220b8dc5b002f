package bench

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"slices"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"ac-iosched/gen/spec"
	"ac-iosched/gen/workload"
	"ac-iosched/internal/fio"
	"ac-iosched/kmod/build"
	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/scratch"
)

const (
	// DefaultScratchSize is well beyond a drive's write buffer.
	DefaultScratchSize = 1 << 30

	// defaultRounds is the least that gives a median, which one disturbed round cannot move.
	defaultRounds                = 3
	defaultRuntime, quickRuntime = 4 * time.Second, time.Second

	layoutBlock = 1 << 20
	// logSize takes 40 s of commits.
	logSize = 16 << 20
)

// DiskOptions says what to compare on a real disk.
type DiskOptions struct {
	Options
	Permission  scratch.Permission
	ScratchSize int64
	// Rounds is how often each cell is measured. With 0 that is 3 times.
	Rounds int
}

// diskRun is a comparison on a real disk, with its defaults filled in.
type diskRun struct {
	DiskOptions
	disk       disk.Disk
	loads      []load
	schedulers []scheduler
	// namedRuntime is for the named workloads. A job file has its own.
	namedRuntime time.Duration

	area *scratch.Area
	// log is a second scratch file. In one file, commits would wait for the writer's lock.
	log      *scratch.Area
	borrowed *borrowedDisk
	fio      string
	measured []Result
}

// newDiskRun makes every check that changes nothing.
func newDiskRun(d disk.Disk, opts DiskOptions) (*diskRun, error) {
	namedRuntime := defaultRuntime
	if opts.Quick {
		namedRuntime = quickRuntime
	}
	opts.Rounds, opts.ScratchSize = cmp.Or(opts.Rounds, defaultRounds), cmp.Or(opts.ScratchSize, DefaultScratchSize)
	if opts.Rounds < 0 || opts.ScratchSize < layoutBlock || opts.ScratchSize%layoutBlock != 0 {
		return nil, errors.New("the rounds must be positive, and the scratch size a whole number of MiB")
	}
	if err := opts.Permission.Check(d); err != nil {
		return nil, err
	}
	if sectors, err := d.Capacity(); err != nil || sectors < layoutBlock/spec.SectorSize {
		return nil, cmp.Or(err, fmt.Errorf("%s is empty, or smaller than 1 MiB", d))
	}
	if current, err := d.Spec(); err == nil && opts.Spec == nil && len(opts.Schedulers) == 0 {
		opts.Spec = &current
	}
	r := &diskRun{DiskOptions: opts, disk: d, namedRuntime: cmp.Or(opts.Runtime, namedRuntime)}
	if err := cmp.Or(r.chooseSchedulers(), r.chooseLoads()); err != nil {
		return nil, err
	}
	if _, err := exec.LookPath("fio"); err != nil {
		return nil, errors.New("no fio: install fio")
	}
	return r, r.fitJobFiles()
}

func (r *diskRun) mayWrite() bool { return r.Permission != scratch.Permission{} }

// OnDisk measures on a real disk, and then puts its scheduler back. If it fails
// or is cancelled, it also returns the cells that it finished.
func OnDisk(ctx context.Context, d disk.Disk, opts DiskOptions) (*Report, error) {
	r, err := newDiskRun(d, opts)
	if err != nil {
		return &Report{}, err
	}
	err = r.run(ctx)
	report := &Report{Version: formatVersion, Method: Method{Kernel: build.RunningRelease(), Fio: r.fio, Runtime: r.namedRuntime}, Results: medians(r.measured)}
	report.sort()
	return report, err
}

func (r *diskRun) run(ctx context.Context) (err error) {
	if r.borrowed, err = borrow(ctx, r.disk, r.Options); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, r.borrowed.giveBack(ctx)) }()
	if r.area, err = r.Permission.Open(r.disk, r.ScratchSize); err != nil {
		return err
	}
	defer func() { _ = r.area.Close() }()
	if !r.area.WholeDisk {
		r.notef("writing %s to the scratch file", spec.FormatSize(r.area.Size))
		if err := layOut(ctx, r.area); err != nil {
			return fmt.Errorf("filling the scratch file: %w", err)
		}
	}
	if !r.area.WholeDisk && slices.ContainsFunc(r.loads, func(l load) bool { return l.Uses(workload.Commit) }) {
		if r.log, err = r.Permission.Open(r.disk, min(logSize, r.ScratchSize)); err != nil {
			return err
		}
		defer func() { _ = r.log.Close() }()
		if err := layOut(ctx, r.log); err != nil {
			return fmt.Errorf("filling the scratch file for commits: %w", err)
		}
	}
	if err := r.keepAvailable(ctx); err != nil {
		return err
	}

	done, total := 0, r.Rounds*len(r.loads)*len(r.schedulers)
	r.progress(done, total)
	for round := range r.Rounds {
		for _, l := range r.loads {
			for i := range r.schedulers {
				// Another goes first each round, so that a drive's drift favours none.
				s := r.schedulers[(i+round)%len(r.schedulers)]
				if err := r.measure(ctx, l, s); err != nil {
					return fmt.Errorf("%s under %s: %w", l.Name, s.name, err)
				}
				done++
				r.progress(done, total)
			}
		}
	}
	return nil
}

// keepAvailable drops the schedulers that this kernel lacks, unless they were named.
func (r *diskRun) keepAvailable(ctx context.Context) error {
	var available []scheduler
	for _, s := range r.schedulers {
		switch err := r.borrowed.use(ctx, s); {
		case err == nil:
			available = append(available, s)
		case len(r.Schedulers) > 0 || s.name == None || s.name == OwnSpec || (s.isAC() && r.Module != "") || ctx.Err() != nil:
			return err
		default:
			r.notef("leaving out %s: %v", s.name, err)
		}
	}
	r.schedulers = available
	return nil
}

// layOut writes the scratch file, since reads of its holes would not reach the disk.
func layOut(ctx context.Context, area *scratch.Area) error {
	// A mapping is aligned as direct I/O needs.
	block, err := unix.Mmap(-1, 0, layoutBlock, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return err
	}
	defer func() { _ = unix.Munmap(block) }()
	_, _ = rand.Read(block) // never fails
	for offset := int64(0); offset < area.Size; offset += layoutBlock {
		if _, err := area.WriteAt(block, offset); err != nil || ctx.Err() != nil {
			return cmp.Or(err, ctx.Err())
		}
	}
	return area.Sync()
}

func (r *diskRun) target(l load) target {
	if l.file != nil {
		return target{timeScale: 1, runtime: r.jobFileRuntime()}
	}
	if l.isEveryday() {
		return target{timeScale: 1, warmup: l.Warmup, runtime: r.namedRuntime}
	}
	return target{timeScale: 1, warmup: r.namedRuntime / 2, runtime: r.namedRuntime}
}

func (r *diskRun) measure(ctx context.Context, l load, s scheduler) error {
	if err := r.borrowed.use(ctx, s); err != nil {
		return err
	}
	t := r.target(l)
	t.path = r.area.Path()
	if r.log != nil {
		t.logPath = r.log.Path()
	}
	var jobs fioScript
	jobs.add(l, t)
	output, err := runFio(ctx, &jobs, r.area.Writable)
	if err != nil {
		return err
	}
	if l.writes() {
		// Dirty pages would be written during the next scheduler's turn.
		if err := r.area.Sync(); err != nil {
			return err
		}
	}
	if current, err := r.disk.Scheduler(); err != nil || current != s.elevator {
		return cmp.Or(err, fmt.Errorf("something switched %s to %s: look for a udev rule or a tuning daemon", r.disk, current))
	}
	results, err := take(output, l, t)
	for _, result := range results {
		result.Device, result.Scheduler = r.disk.Name, s.name
		if s.isAC() {
			result.BuildID = r.borrowed.buildID()
		}
		r.measured = append(r.measured, result)
	}
	r.fio = output.Version
	return err
}

func runFio(ctx context.Context, jobs *fioScript, mayWrite bool) (*fio.Output, error) {
	args := slices.Clone(fioArgs)
	if !mayWrite {
		args = append(args, "--readonly")
	}
	if jobs.deadline > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, jobs.deadline)
		defer cancel()
	}
	// The signal that keeps fio from outliving us comes when its parent thread ends.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, "fio", append(args, "-")...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = &jobs.text, &stdout, &stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
	start := time.Now()
	if err := cmd.Run(); err != nil {
		if jobs.deadline > 0 && errors.Is(ctx.Err(), context.DeadlineExceeded) {
			return nil, fmt.Errorf("fio was killed, as it had not ended after %v", time.Since(start).Round(time.Second))
		}
		notes, _ := fio.Split(stdout.Bytes())
		return nil, cmp.Or(ctx.Err(), fmt.Errorf("fio failed (%w): %s", err, printableLines(stderr.String()+string(notes))))
	}
	return fio.Parse(stdout.Bytes())
}
