package install

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"ac-iosched/gen/spec"
	"ac-iosched/internal/udev"
	"ac-iosched/kmod/build"
	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/loader"
)

// Actool is the program that DKMS is to build with.
type Actool struct {
	Path, Version string
}

// Install registers the module with DKMS and builds it for every kernel that
// has headers, adds disks to the udev rule, and switches those that are present.
// With no spec, a disk keeps the one installed for it, or gets the default. With
// no disks, it only brings the module up to date. Every step can be repeated, so
// running it again finishes an interrupted run.
func Install(ctx context.Context, options Options, actool Actool, settings *spec.Spec) (*Result, error) {
	s, err := newSession(options)
	if err != nil {
		return nil, err
	}
	matches, err := s.identify()
	if err != nil {
		return nil, err
	}
	if err := s.checkTools(len(matches) > 0); err != nil {
		return nil, err
	}
	binary, err := os.ReadFile(actool.Path)
	if err != nil {
		return nil, err
	}
	version := dkmsVersion(actool.Version, binary)

	missing := s.missingParents(append([]string{stateDir, sourceDir(version), RulesFile}, hooks...))
	if err := s.acquire(ctx); err != nil {
		return nil, err
	}
	defer s.release()
	entries, err := s.entries()
	if err != nil {
		return nil, err
	}
	for _, m := range matches {
		entries = entries.with(m, settings)
	}
	s.result.Installed = entries

	if err := s.noteCreated(missing); err != nil {
		return nil, err
	}
	if err := s.installModule(ctx, version, binary); err != nil {
		return nil, err
	}
	activateErr := s.activate(ctx, version, entries, matches)
	if activateErr != nil && !errors.Is(activateErr, loader.ErrSignature) {
		return nil, activateErr
	}
	// Only now does no rule or hook refer to an earlier version.
	for _, old := range s.versions() {
		if old != version {
			if err := s.removeVersion(ctx, old); err != nil {
				return nil, err
			}
		}
	}
	if activateErr != nil {
		return nil, fmt.Errorf("%w\nThe installation is complete: ac starts at the first boot with the key enrolled", activateErr)
	}
	return s.result, nil
}

// identify returns the matches that were given, and those of the disks.
func (s *session) identify() ([]Match, error) {
	matches := slices.Clone(s.Matches)
	for _, d := range s.Disks {
		m, err := Identify(d)
		if err != nil {
			return nil, err
		}
		for _, twin := range present(d.Machine(), m) {
			if twin.Visible() != d.Visible() && !slices.Contains(s.Disks, twin) {
				s.warnf("%s has the same identity as %s, %s, and is treated alike", twin, d, m)
			}
		}
		matches = append(matches, m)
	}
	return matches, nil
}

// present returns the disks with a scheduler that any of the matches picks.
func present(machine disk.Machine, matches ...Match) []disk.Disk {
	disks, _ := machine.List()
	return slices.DeleteFunc(disks, func(d disk.Disk) bool {
		return !d.HasScheduler() || !slices.ContainsFunc(matches, func(m Match) bool { return m.Matches(d) })
	})
}

// checkTools finds what is missing before anything is written. An image may get
// it later, and a dry run is useful without.
func (s *session) checkTools(switching bool) error {
	var problems []error
	if s.program("dkms") == "" {
		problems = append(problems, errors.New("DKMS is missing, so no module can be built: install dkms, and run this again"))
	}
	if s.program("udevadm") == "" {
		problems = append(problems, errors.New("udev is missing, so nothing would select ac at boot: install udev"))
	}
	if s.live() && switching {
		_, err := build.FindHeaders("", "")
		problems = append(problems, err)
	}
	if s.live() && !s.DryRun {
		return errors.Join(problems...)
	}
	for _, problem := range problems {
		if problem != nil {
			s.warnf("%v", problem)
		}
	}
	return nil
}

// installModule leaves an earlier version in charge if this one cannot be built.
func (s *session) installModule(ctx context.Context, version string, binary []byte) error {
	err := s.writeSource(version, binary)
	if err == nil && s.program("dkms") != "" {
		err = s.buildAll(ctx, version)
	}
	if err != nil {
		inUse, _ := s.read(hooks[0])
		if len(s.activeLinks(version, "")) == 0 && !bytes.Contains(inUse, []byte(version)) {
			err = errors.Join(err, s.removeVersion(context.WithoutCancel(ctx), version))
		}
		return err
	}

	hook, err := render("hook.sh", version, nil)
	if err != nil {
		return err
	}
	// The first comes last, as it stands for all.
	for _, name := range slices.Backward(hooks) {
		if err := s.write(name, hook, 0o755); err != nil {
			return err
		}
	}
	guard, err := render("guard", version, nil)
	if err != nil {
		return err
	}
	if err := s.write(udev.GuardFile, guard, 0o644); err != nil {
		return err
	}
	return s.remove(oldUnbuiltMark)
}

// buildAll must succeed for the running kernel, or for all of an image's.
func (s *session) buildAll(ctx context.Context, version string) (err error) {
	defer func() { err = errors.Join(err, s.remove(signingFile)) }()
	if err := s.register(ctx, version); err != nil {
		return err
	}
	kernels, running := s.kernels(), build.RunningRelease()
	if i := slices.Index(kernels, running); i > 0 {
		kernels[0], kernels[i] = kernels[i], kernels[0]
	}
	for _, release := range kernels {
		if !s.hasHeaders(release) {
			s.warnf("kernel %s has no headers, and keeps its stock scheduler until they are installed", release)
			continue
		}
		err := s.buildFor(ctx, version, release)
		if err != nil && (release == running || !s.live() || ctx.Err() != nil) {
			return err
		} else if err != nil {
			s.warnf("%v", err)
		}
	}
	return nil
}

// activate switches the matching disks and puts the rules in place. A disk that
// refuses ac does not get into the rules. A rejected signature does not keep it
// out, since enrolling the key takes a reboot.
func (s *session) activate(ctx context.Context, version string, entries Entries, matches []Match) error {
	if len(entries) == 0 {
		return nil
	}
	rules, err := render("rules", version, entries)
	if err != nil {
		return err
	}
	s.result.Rules = string(rules)
	file, err := s.stage(RulesFile, rules, 0o644)
	if err != nil {
		return err
	}
	if file != nil {
		defer func() { _ = file.Close() }()
	}
	loadErr := s.switchDisks(ctx, entries, matches)
	if file == nil || (loadErr != nil && !errors.Is(loadErr, loader.ErrSignature)) {
		return loadErr
	}
	if err := file.Commit(); err != nil {
		return err
	}
	s.reloadUdev(ctx)
	return loadErr
}

func (s *session) switchDisks(ctx context.Context, entries Entries, matches []Match) error {
	if !s.live() {
		return nil
	}
	for _, m := range s.Matches {
		if len(present(disk.Host, m)) == 0 {
			s.warnf("no disk here has %s; the rule waits for one", m)
		}
	}
	bySpec := map[spec.Spec][]disk.Disk{}
	for _, d := range present(disk.Host, matches...) {
		entry, _ := entries.For(d)
		from, err := d.Scheduler()
		if err != nil {
			return err
		}
		if inForce, err := d.Spec(); err != nil || inForce != entry.Spec {
			s.result.Changed = true
		}
		s.result.Disks = append(s.result.Disks, loader.DiskChange{Disk: d.Name, From: from, To: disk.AC, Spec: &entry.Spec})
		bySpec[entry.Spec] = append(bySpec[entry.Spec], d)
	}
	if s.DryRun {
		return nil
	}
	// Disks that get the same spec switch together, or not at all.
	for settings, disks := range bySpec {
		if _, err := loader.Load(ctx, loader.Options{Disks: disks, Module: loader.InstalledHere(), Spec: &settings, Warnings: s.Log}); err != nil {
			return err
		}
	}
	return nil
}
