// Package status reports what ac is doing on a machine: as text, as a live
// view, and for Prometheus. It only reads, and needs no privileges.
package status

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"ac-iosched/gen/spec"
	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/install"
	"ac-iosched/kmod/loader"
)

// Status is the state of a machine at one moment.
type Status struct {
	Kernel string `json:"kernel"`
	Module Module `json:"module"`
	// Install is nil unless "actool install" has been run.
	Install *install.State `json:"install"`
	Disks   []Disk         `json:"disks"`
	// Problems say where the machine is not as it was installed, and what to do.
	Problems []string `json:"problems"`
}

// Module is the state of the scheduler's module.
type Module struct {
	Loaded  bool   `json:"loaded"`
	BuildID string `json:"build_id,omitempty"`
}

// Disk is the state of one disk. From Spec on, the fields are set only under ac.
type Disk struct {
	Name      string `json:"name"`
	Model     string `json:"model,omitempty"`
	Bytes     uint64 `json:"bytes"`
	Scheduler string `json:"scheduler"`
	// Identity is what "actool install" knows the disk by.
	Identity *install.Match `json:"identity,omitempty"`
	// Installed says that a udev rule selects ac for the disk.
	Installed bool `json:"installed"`

	Spec        *spec.Spec         `json:"spec,omitempty"`
	Activity    *Activity          `json:"activity,omitempty"`
	Counters    map[string]uint64  `json:"counters,omitempty"`
	Limits      map[string]uint64  `json:"limits,omitempty"`
	Effect      map[string]uint64  `json:"effect,omitempty"`
	Delays      []disk.DelayBucket `json:"delays,omitempty"`
	Channels    []disk.Channel     `json:"channels,omitempty"`
	ReadMatrix  []disk.MatrixRow   `json:"read_matrix,omitempty"`
	WriteMatrix []disk.MatrixRow   `json:"write_matrix,omitempty"`
}

// Read returns the state of the named disks, or of all that have a scheduler,
// on a machine that runs the given kernel.
func Read(machine disk.Machine, kernel string, names []string) (*Status, error) {
	disks, err := machine.OpenAll(names, true)
	if len(names) == 0 {
		disks, err = machine.List()
		disks = slices.DeleteFunc(disks, func(d disk.Disk) bool {
			return !d.HasScheduler() || (d.Empty() && d.CheckAC() != nil)
		})
	}
	if err != nil {
		return nil, err
	}

	s := &Status{Kernel: kernel, Disks: []Disk{}, Problems: []string{}}
	s.Module.BuildID, s.Module.Loaded = loader.Loaded(machine)
	if s.Install, err = install.Inspect(machine); err != nil {
		s.problemf("%v", err)
	}
	var entries install.Entries
	if s.Install != nil {
		entries = s.Install.Entries
		s.checkKernels(machine)
	}
	for _, d := range disks {
		state, err := readDisk(d)
		if errors.Is(err, disk.ErrNotAC) {
			state, err = readDisk(d) // it was switched between two files
		}
		if errors.Is(err, fs.ErrNotExist) && !d.HasScheduler() {
			continue // it has been removed
		} else if err != nil {
			s.problemf("%s: %v", d, err)
		}
		entry, installed := entries.For(d)
		state.Installed = installed
		if installed && err == nil {
			s.checkDisk(machine, state, entry.Spec)
		}
		s.Disks = append(s.Disks, state)
	}
	return s, nil
}

// disk returns the zero Disk if there is no status, or no such disk in it.
func (s *Status) disk(name string) Disk {
	if s != nil {
		if i := slices.IndexFunc(s.Disks, func(d Disk) bool { return d.Name == name }); i >= 0 {
			return s.Disks[i]
		}
	}
	return Disk{}
}

func (s *Status) problemf(format string, args ...any) {
	s.Problems = append(s.Problems, fmt.Sprintf(format, args...))
}

func readDisk(d disk.Disk) (state Disk, err error) {
	sectors, _ := d.Capacity()
	state = Disk{Name: d.Name, Model: d.Model(), Bytes: sectors * spec.SectorSize}
	if identity, err := install.Identify(d); err == nil {
		state.Identity = &identity
	}
	if state.Scheduler, err = d.Scheduler(); err != nil || state.Scheduler != disk.AC {
		return state, err
	}
	inForce, err := d.Spec()
	if err != nil {
		return state, err
	}
	state.Spec = &inForce
	var errs [5]error
	state.Counters, errs[0] = d.Counters()
	state.Limits, errs[1] = d.Limits()
	state.Channels, errs[2] = d.Channels()
	state.ReadMatrix, state.WriteMatrix, errs[3] = d.Matrices()
	errs[4] = state.readActivity(d)
	return state, errors.Join(errs[:]...)
}

func (s *Status) checkKernels(machine disk.Machine) {
	for _, kernel := range s.Install.Kernels {
		if kernel.Problem != "" {
			s.problemf("no module for kernel %s: %s", kernel.Release, kernel.Problem)
			continue
		}
		if kernel.Release != s.Kernel || !s.Module.Loaded {
			continue
		}
		if module, err := loader.ReadModule(machine.Path(kernel.Module)); err == nil && module.BuildID != s.Module.BuildID {
			s.problemf("the loaded module is build %s, but the installed one is %s: reboot, or run 'actool load --installed DEV'",
				s.Module.BuildID, module.BuildID)
		}
	}
}

func (s *Status) checkDisk(machine disk.Machine, d Disk, installed spec.Spec) {
	built := slices.ContainsFunc(s.Install.Kernels, func(k install.Kernel) bool { return k.Release == s.Kernel && k.Problem == "" })
	switch {
	case d.Spec != nil && *d.Spec == installed:
	case d.Spec != nil:
		s.problemf("%s runs with other settings than are installed for it, until udev next sees it: run 'actool load --installed %[1]s', or install the new ones", d.Name)
	case !built:
		s.problemf("%s is installed for ac but runs %s: there is no module for the running kernel, %s", d.Name, d.Scheduler, s.Kernel)
	case !s.Module.Loaded && loader.ReadPolicy(machine).NeedsSignature():
		s.problemf("%s is installed for ac but runs %s: this kernel takes only modules signed with a key that it trusts. To enrol DKMS's key:\n%s",
			d.Name, d.Scheduler, loader.EnrolmentSteps(loader.DKMSCertificate(machine)))
	default:
		s.problemf("%s is installed for ac but runs %s: run 'actool load --installed %[1]s', which says why if it cannot switch", d.Name, d.Scheduler)
	}
}
