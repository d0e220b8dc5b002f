package bench

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"ac-iosched/kmod/disk"
)

// Plan says what a comparison would do.
type Plan struct {
	Emulated   bool     `json:"emulated"`
	Devices    []string `json:"devices"`
	Workloads  []string `json:"workloads"`
	Schedulers []string `json:"schedulers"`
	// Runs counts a cell once for each round.
	Runs int `json:"runs"`
	// Duration is for a real disk, less any job files that set their own time.
	Duration     time.Duration `json:"duration_ns,omitzero"`
	ScratchFile  string        `json:"scratch_file,omitzero"`
	DestroysData bool          `json:"destroys_data"`
}

func (p *Plan) add(device string, l load, scheduler string) {
	include := func(names *[]string, name string) {
		if !slices.Contains(*names, name) {
			*names = append(*names, name)
		}
	}
	include(&p.Devices, device)
	include(&p.Workloads, l.Name)
	include(&p.Schedulers, scheduler)
}

// PlanInGuests checks the options of InGuests.
func PlanInGuests(ctx context.Context, opts GuestOptions) (Plan, error) {
	cells, err := opts.cells(ctx)
	p := Plan{Emulated: true, Runs: len(cells)}
	for _, c := range cells {
		for _, name := range append([]string{c.scheduler.name}, c.aliases...) {
			p.add(c.device.name, c.load, name)
		}
	}
	return p, err
}

// PlanOnDisk makes the checks that OnDisk makes before it changes anything.
func PlanOnDisk(d disk.Disk, opts DiskOptions) (Plan, error) {
	r, err := newDiskRun(d, opts)
	if err != nil {
		return Plan{}, err
	}
	p := Plan{ScratchFile: opts.Permission.File, DestroysData: opts.Permission.DestroyData}
	for _, l := range r.loads {
		t := r.target(l)
		for _, s := range r.schedulers {
			p.add(d.Name, l, s.name)
			p.Runs += r.Rounds
			p.Duration += time.Duration(r.Rounds) * (t.warmup + t.runtime)
		}
	}
	return p, nil
}

// WriteText prints the plan.
func (p Plan) WriteText(w io.Writer) error {
	effect := "It would only read."
	switch {
	case p.Emulated:
		effect = "All would run in guests."
	case p.DestroysData:
		effect = "It would destroy the data on " + p.Devices[0] + "."
	case p.ScratchFile != "":
		effect = fmt.Sprintf("It would write only to a temporary file at %q.", p.ScratchFile)
	}
	duration := ""
	if p.Duration > 0 {
		duration = fmt.Sprintf(", in at least %v", p.Duration.Round(time.Second))
	}
	_, err := fmt.Fprintf(w, "Would make %d measurements%s. %s\ndevices:    %s\nworkloads:  %s\nschedulers: %s\n", p.Runs, duration, effect,
		strings.Join(p.Devices, " "), strings.Join(p.Workloads, " "), strings.Join(p.Schedulers, " "))
	return err
}
