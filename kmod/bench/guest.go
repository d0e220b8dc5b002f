package bench

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"ac-iosched/gen/ssd"
	"ac-iosched/gen/workload"
	"ac-iosched/internal/fio"
	"ac-iosched/kmod/guest"
)

const (
	// cellsPerGuest is the least work that pays for another boot.
	cellsPerGuest = 12
	// cellTimeout only has to end a guest that hangs, however slow the host.
	cellTimeout = 10 * time.Minute
	// maxGuests bounds the default, since each guest takes 1 GiB.
	maxGuests = 4
)

// GuestOptions says what to compare on emulated devices.
type GuestOptions struct {
	Options
	// Devices holds names, patterns and the paths of profiles.
	Devices []string
	// Profiles are drives of the caller's own, beside Devices.
	Profiles []ssd.Profile
	// Kernel is a name for guest.FindKernel.
	Kernel string
	// Guests is the most that run side by side: by default one for each CPU, up to 4.
	Guests int
}

// guestRun collects what its guests measure.
type guestRun struct {
	GuestOptions
	kernel  guest.Kernel
	modules moduleFiles

	mutex       sync.Mutex
	report      Report
	done, total int
}

// InGuests measures on emulated devices, in counted time. If it fails or is
// cancelled, it also returns the cells that it finished.
func InGuests(ctx context.Context, opts GuestOptions) (*Report, error) {
	r := &guestRun{GuestOptions: opts}
	cells, err := opts.cells(ctx)
	if err != nil {
		return &r.report, err
	}
	if r.kernel, err = guest.FindKernel(opts.Kernel); err != nil {
		return &r.report, err
	}
	if r.modules, err = modulesFor(ctx, r.kernel, cells, opts.Options); err != nil {
		return &r.report, err
	}
	r.report = Report{Version: formatVersion, Method: Method{Emulated: true, Kernel: r.kernel.Release, Runtime: opts.Runtime}}
	if err := r.tunePeers(ctx, cells); err != nil {
		return &r.report, err
	}
	r.total = len(cells)
	r.progress(0, r.total)

	work := batches(cells)
	guests := cmp.Or(opts.Guests, min(runtime.NumCPU(), maxGuests))
	shares := make([][]batch, max(1, min(guests, len(work), len(cells)/cellsPerGuest)))
	for i, b := range work {
		shares[i%len(shares)] = append(shares[i%len(shares)], b)
	}
	group, ctx := errgroup.WithContext(ctx)
	for _, share := range shares {
		group.Go(func() error { return r.runGuest(ctx, share, r.record) })
	}
	err = group.Wait()
	r.report.sort()
	return &r.report, err
}

// runGuest passes each cell's results to record, with the run locked.
func (r *guestRun) runGuest(ctx context.Context, work []batch, record func([]Result)) error {
	script, err := newGuestScript(r.modules.names, work)
	if err != nil {
		return err
	}
	const scriptPath = "/tmp/bench.sh"
	script.files[scriptPath] = []byte(script.shell.String())

	output, stdout := io.Pipe()
	finished := 0
	var collector errgroup.Group
	collector.Go(func() (err error) {
		finished, err = r.collect(output, work, record)
		_ = output.CloseWithError(err)
		return err
	})
	var stderr strings.Builder
	result, err := guest.Run(ctx, guest.Config{
		Kernel:      r.kernel,
		Command:     []string{"sh", "-e", scriptPath},
		Data:        script.files,
		Programs:    r.modules.programs,
		Modules:     r.modules.files,
		CountedTime: true,
		// With the same addresses each time, QEMU translates fio's code only once.
		KernelArgs: []string{"norandmaps"},
		AllowLog:   []string{"device-mapper: core: CONFIG_IMA"},
		Timeout:    time.Duration(len(slices.Concat(work...)))*cellTimeout + hostTime(slices.Concat(work...)),
		Stdout:     stdout,
		Stderr:     &stderr,
	})
	_ = stdout.Close()
	if err = cmp.Or(err, collector.Wait()); err != nil {
		return err
	}
	if result.ExitCode != 0 || finished < len(work) {
		first := work[min(finished, len(work)-1)][0]
		return fmt.Errorf("at or after %s: %s", first, printableLines(stderr.String()))
	}
	return nil
}

// collect reads what the guest prints for each batch, and returns how many it saw.
func (r *guestRun) collect(output io.Reader, work []batch, record func([]Result)) (int, error) {
	decoder := json.NewDecoder(output)
	for i, b := range work {
		var report fio.Output
		var activity diskActivity
		var err error
		if !b[0].load.Uses(workload.Launch) {
			err = decoder.Decode(&report)
		}
		if err == nil && b[0].load.Layer.IsFileSystem() {
			err = decoder.Decode(&activity)
		}
		if errors.Is(err, io.EOF) {
			return i, nil
		} else if err != nil {
			return i, fmt.Errorf("the guest's output for %s: %w", b[0], err)
		}
		for _, c := range b {
			results, err := r.resultsOf(c, &report, activity)
			if err != nil {
				return i, fmt.Errorf("%s: %w", c, err)
			}
			r.mutex.Lock()
			r.report.Fio = cmp.Or(report.Version, r.report.Fio)
			record(results)
			r.mutex.Unlock()
		}
	}
	_, err := io.Copy(io.Discard, output)
	return len(work), err
}

func (r *guestRun) resultsOf(c cell, output *fio.Output, activity diskActivity) (results []Result, err error) {
	measured := []Result{{Workload: c.load.Name}}
	if !c.load.Uses(workload.Launch) {
		if measured, err = take(output, c.load, c.target("")); err != nil {
			return nil, err
		}
	}
	for _, result := range measured {
		result.Device, result.Settings = c.device.name, c.scheduler.tuning()
		if c.scheduler.isAC() {
			result.BuildID = r.modules.buildID
		}
		if c.load.Layer.IsFileSystem() {
			activity.addTo(&result, c.timeScale)
		}
		if c.device.profile == nil {
			// The CPU never idles, and an instruction takes a nanosecond.
			result.Instructions = int64(time.Second) / max(1, result.RequestsPerSecond)
		}
		for _, name := range append([]string{c.scheduler.name}, c.aliases...) {
			result.Scheduler = name
			results = append(results, result)
		}
	}
	return results, nil
}

func (r *guestRun) record(results []Result) {
	r.report.Results = append(r.report.Results, results...)
	r.done++
	r.progress(r.done, r.total)
}

func printableLines(text string) string {
	lines := strings.Split(strings.TrimSpace(text), "\n")
	const most = 10
	lines = lines[:min(len(lines), most)]
	for i, line := range lines {
		lines[i] = printable(line)
	}
	return strings.Join(lines, "\n")
}
