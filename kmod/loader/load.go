package loader

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"ac-iosched/gen/safefile"
	"ac-iosched/gen/spec"
	"ac-iosched/internal/obstacle"
	"ac-iosched/kmod/build"
	"ac-iosched/kmod/disk"
)

// Options says what Load does.
type Options struct {
	Disks []disk.Disk
	// Module is the path of the module. If it is empty, Load takes the latest
	// build, or else the installed module, or else the loaded one.
	Module string
	// Spec is set on Disks. If it is nil, a disk starts with the module's defaults.
	Spec   *spec.Spec
	DryRun bool
	// Warnings may be nil.
	Warnings io.Writer
}

// target is a disk that a load or an unload changes.
type target struct {
	*record
	before disk.Saved
}

type load struct {
	Options
	module  *Module // nil if the loaded one will do
	action  Action
	targets []target

	// What rollback must undo.
	removedOld, insertedNew bool
}

// Load puts disks on ac, inserting the module first. If another build of it is
// loaded, Load replaces that, and the other disks that use it keep their
// settings. On failure every disk has what it had before. Load also finishes
// the work of one that was killed.
func Load(ctx context.Context, options Options) (*Result, error) {
	l := &load{Options: options}
	if l.Warnings == nil {
		l.Warnings = io.Discard
	}
	if !l.DryRun {
		lock, err := lockState(ctx)
		if err != nil {
			return nil, err
		}
		defer lock.Release()
	}

	if err := l.chooseModule(); err != nil {
		return nil, err
	}
	if err := l.chooseTargets(); err != nil {
		return nil, err
	}
	if l.DryRun {
		return l.result(), nil
	}
	if err := l.apply(ctx); err != nil {
		if undoErr := l.rollback(ctx); undoErr != nil {
			err = fmt.Errorf("%w\nand going back failed: %w", err, undoErr)
		}
		return nil, err
	}
	l.keepSpare()
	return l.result(), nil
}

func (l *load) warnf(format string, args ...any) {
	_, _ = fmt.Fprintf(l.Warnings, "warning: "+format+"\n", args...)
}

func (l *load) chooseModule() error {
	built, _ := build.FindModule(build.RunningRelease())
	l.Module = cmp.Or(l.Module, built, InstalledHere())
	buildID, isLoaded := Loaded(disk.Host)
	if l.Module == "" && isLoaded {
		l.action = Kept
		return nil
	}
	if l.Module == "" {
		return fmt.Errorf("no module for kernel %s: run 'actool build', or name one with --module", build.RunningRelease())
	}

	safefile.WarnUntrusted(l.Warnings, l.Module)
	var err error
	if l.module, err = ReadModule(l.Module); err != nil {
		return err
	}
	switch {
	case l.module.Name != ModuleName:
		return fmt.Errorf("%s is the module %q, not ac-iosched", l.Module, l.module.Name)
	case !isLoaded:
		l.action = Inserted
	case buildID == l.module.BuildID:
		l.action = Kept
	default:
		l.action = Replaced
	}
	return l.module.checkKernel()
}

func (l *load) chooseTargets() error {
	all, err := survey(l.Disks)
	if err != nil {
		return err
	}
	for _, t := range all {
		switch {
		case slices.Contains(l.Disks, t.disk):
			l.warnAbout(t)
			if l.Spec != nil || t.phase != loading {
				t.Spec = l.Spec
			}
		case t.phase == loading:
			l.warnf("finishing an interrupted load on %s", t.disk)
		case l.action == Replaced && t.before.Scheduler == disk.AC:
			inForce, err := t.disk.Spec()
			if err != nil {
				return fmt.Errorf("cannot carry the settings of %s over to the new module: %w: run 'actool unload' first", t.disk, err)
			}
			t.Spec = &inForce
		default:
			continue
		}
		l.targets = append(l.targets, t)
	}
	return nil
}

func (l *load) warnAbout(t target) {
	if t.disk.Rotational() && t.before.Scheduler != disk.AC {
		l.warnf("%s says that it is rotational, and ac is made for SSDs", t.disk)
	}
	for _, o := range obstacle.Find(t.disk) {
		if o.Fix != "" {
			l.warnf("%s: %s: %s", t.disk, o.Detail, o.Fix)
		}
	}
}

// survey reads the state of every disk. Only a named one may not be missing.
func survey(named []disk.Disk) ([]target, error) {
	disks, err := disk.Host.List()
	if err != nil {
		return nil, err
	}
	for _, d := range named {
		if !slices.Contains(disks, d) {
			return nil, fmt.Errorf("%s has been removed", d)
		}
	}
	var all []target
	for _, d := range disks {
		before, err := d.Save()
		if err == nil {
			all = append(all, target{readRecord(d, before), before})
		} else if slices.Contains(named, d) {
			return nil, err
		}
	}
	return all, nil
}

func (l *load) apply(ctx context.Context) error {
	if l.action != Kept {
		// The kernel checks the signature before it sees that the name is taken,
		// so this also tries a replacement while the old module still runs.
		err := l.module.insert("")
		if err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
		l.insertedNew = err == nil
	}
	for _, t := range l.targets {
		if err := t.begin(loading); err != nil {
			return err
		}
	}
	if buildID, _ := Loaded(disk.Host); l.module != nil && buildID != l.module.BuildID {
		if err := l.replaceModule(ctx); err != nil {
			return err
		}
	}
	for _, t := range l.targets {
		if err := t.start(ctx); err != nil {
			return err
		}
	}
	for _, t := range l.targets {
		if err := t.advance(loaded); err != nil {
			return err
		}
	}
	return nil
}

func (l *load) replaceModule(ctx context.Context) error {
	if err := l.leaveAC(ctx); err != nil {
		return err
	}
	if err := Remove(ModuleName); err != nil {
		return fmt.Errorf("cannot replace the old build: %w", err)
	}
	l.removedOld = true
	if err := l.module.insert(""); err != nil {
		return err
	}
	l.insertedNew = true
	return nil
}

func (l *load) leaveAC(ctx context.Context) error {
	var errs []error
	for _, t := range l.targets {
		errs = append(errs, t.disk.Restore(ctx, t.Previous))
	}
	return errors.Join(errs...)
}

// start switches the disk to ac and sets its spec.
func (t target) start(ctx context.Context) error {
	if err := t.disk.SetScheduler(ctx, disk.AC); err != nil {
		return err
	}
	if t.before.Scheduler == disk.AC {
		// A new module must not cost the disk its queue depth.
		depths := slices.DeleteFunc(slices.Clone(t.before.Settings), func(s disk.Setting) bool {
			return strings.Contains(s.File, "/iosched/")
		})
		if err := t.disk.Restore(ctx, disk.Saved{Scheduler: disk.AC, Settings: depths}); err != nil {
			return err
		}
	}
	if t.Spec == nil {
		return nil
	}
	return t.disk.SetSpec(*t.Spec)
}

func (l *load) rollback(ctx context.Context) error {
	var errs []error
	if l.insertedNew {
		errs = append(errs, l.leaveAC(ctx), Remove(ModuleName))
	}
	if l.removedOld {
		errs = append(errs, insertSpare())
	}
	for _, t := range l.targets {
		if t.phase == "" {
			continue
		}
		if t.before.Scheduler == disk.AC {
			err := t.disk.Restore(ctx, t.before)
			if err == nil {
				errs = append(errs, t.advance(loaded))
				continue
			}
			errs = append(errs, err)
		}
		errs = append(errs, t.finishUnload(ctx))
	}
	return errors.Join(errs...)
}

// insertSpare brings back the build that was loaded before.
func insertSpare() error {
	path := spareModule
	if _, err := os.Stat(path); err != nil {
		path = InstalledHere()
	}
	if path == "" {
		return errors.New("actool did not load the old module and has no copy of it")
	}
	return Insert(path, "")
}

func (l *load) keepSpare() {
	if l.module == nil {
		return
	}
	if spare, err := ReadModule(spareModule); err == nil && spare.BuildID == l.module.BuildID {
		return
	}
	_ = os.Remove(spareModule)
	if err := safefile.WriteFile(spareModule, l.module.image, 0o600); err != nil {
		l.warnf("no copy of the module to go back to if a later load fails: %v", err)
	}
}

func (l *load) result() *Result {
	result := &Result{DryRun: l.DryRun, Module: ModuleChange{Action: l.action}, Disks: []DiskChange{}}
	if l.module != nil {
		result.Module.Path, result.Module.BuildID = l.module.Path, l.module.BuildID
	} else {
		result.Module.BuildID, _ = Loaded(disk.Host)
	}
	for _, t := range l.targets {
		change := DiskChange{Disk: t.disk.Name, From: t.before.Scheduler, To: disk.AC, Spec: t.Spec}
		if inForce, err := t.disk.Spec(); err == nil && !l.DryRun {
			change.Spec = &inForce
		}
		result.Disks = append(result.Disks, change)
	}
	return result
}
