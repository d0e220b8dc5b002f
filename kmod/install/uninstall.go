package install

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"ac-iosched/internal/udev"
	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/loader"
)

// Uninstall takes disks out of the udev rule and off ac. With no disks, or once
// none is left, it removes all that Install made. The rule goes first, so a
// machine that boots after an interrupted run has its stock scheduler.
func Uninstall(ctx context.Context, options Options) (*Result, error) {
	s, err := newSession(options)
	if err != nil {
		return nil, err
	}
	// Only an installation has the directory, and making it would take space.
	if s.has(stateDir) {
		if err := s.acquire(ctx); err != nil && !errors.Is(err, unix.ENOSPC) {
			return nil, err
		}
		defer s.release()
	}

	all := len(s.Disks) == 0 && len(s.Matches) == 0
	var disks []disk.Disk
	if !all {
		if s.result.Installed, disks, err = s.remainingEntries(); err != nil {
			return nil, err
		}
	}
	if err := s.shrinkRules(ctx); err != nil {
		return nil, err
	}
	if s.live() && (all || len(disks) > 0) {
		if err := s.unload(ctx, disks); err != nil {
			return nil, err
		}
	}
	if len(s.result.Installed) > 0 {
		return s.result, nil
	}
	return s.result, s.removeEverything(ctx)
}

// remainingEntries returns the entries that stay, and the disks that lose theirs.
func (s *session) remainingEntries() (Entries, []disk.Disk, error) {
	entries, err := s.entries()
	if err != nil {
		return nil, nil, err
	}
	for _, m := range s.Matches {
		if entries.index(m) < 0 {
			s.warnf("%s is not installed", m)
		}
	}
	gone := slices.Clone(s.Matches)
	entries = slices.DeleteFunc(entries, func(entry Entry) bool {
		named := entry.Match.Key != modelKey && slices.ContainsFunc(s.Disks, entry.Match.Matches)
		if named {
			gone = append(gone, entry.Match)
		}
		return slices.Contains(gone, entry.Match)
	})
	for _, d := range s.Disks {
		if entry, found := entries.For(d); found {
			return nil, nil, fmt.Errorf("%s is installed with all disks of its model: remove those with --match %s", d, entry.Match)
		}
	}

	disks := slices.Clone(s.Disks)
	if s.live() {
		for _, d := range present(disk.Host, gone...) {
			if _, stays := entries.For(d); !stays && !slices.Contains(disks, d) {
				disks = append(disks, d)
			}
		}
	}
	return entries, disks, nil
}

func (s *session) shrinkRules(ctx context.Context) error {
	steps := len(s.result.Steps)
	if len(s.result.Installed) == 0 {
		if err := s.remove(RulesFile); err != nil {
			return err
		}
	} else {
		version := s.currentVersion()
		if version == "" {
			return errors.New("the module's source is gone from " + sourceTree + ": run 'actool install' to put it back, or 'actool uninstall'")
		}
		rules, err := render("rules", version, s.result.Installed)
		if err != nil {
			return err
		}
		s.result.Rules = string(rules)
		if err := s.write(RulesFile, rules, 0o644); err != nil {
			return err
		}
	}
	if len(s.result.Steps) > steps {
		s.reloadUdev(ctx)
	}
	return nil
}

func (s *session) unload(ctx context.Context, disks []disk.Disk) error {
	unloaded, err := loader.Unload(ctx, disks, s.DryRun)
	if err != nil {
		return err
	}
	s.result.Disks = unloaded.Disks
	if unloaded.Module.Action == loader.Removed {
		s.result.Changed = true
	}
	for _, change := range unloaded.Disks {
		if change.From == change.To {
			continue
		}
		s.result.Changed = true
		// The distribution's rules may prefer another scheduler to the kernel's default.
		if change.Default && s.udevRuns() && sendsUevents(change.Disk) {
			if err := s.run(ctx, "udevadm", "trigger", "--settle", "--action=change", "/sys/class/block/"+change.Disk); err != nil {
				s.warnf("%v", err)
			}
		}
	}
	return nil
}

// sendsUevents is false for a hidden NVMe path, on which "udevadm trigger --settle" would wait for ever.
func sendsUevents(name string) bool {
	d, err := disk.Open(name)
	return err == nil && d.Visible() == d
}

func (s *session) removeEverything(ctx context.Context) error {
	if err := s.remove(append([]string{udev.GuardFile, signingFile}, hooks...)...); err != nil {
		return err
	}
	registered := s.has(dkmsTree)
	for _, version := range s.versions() {
		if err := s.removeVersion(ctx, version); err != nil {
			return err
		}
	}
	// A dry run cannot see what DKMS would leave.
	if !s.DryRun && (registered || s.has(stateDir)) {
		if err := s.removeStrayModules(ctx); err != nil {
			return err
		}
	}
	created := s.createdDirs()
	if err := s.remove(failureDir, unbuiltDir); err != nil {
		return err
	}
	if s.DryRun {
		return s.remove(stateDir)
	}

	s.removeEmpty(append(created, dkmsTree))
	if err := s.remove(stateDir); err != nil {
		return err
	}
	s.removeEmpty(created)
	return nil
}

// removeStrayModules deletes what an interrupted DKMS has lost track of.
func (s *session) removeStrayModules(ctx context.Context) error {
	for _, release := range s.list(modulesTree) {
		if module := s.module(release); module != "" {
			if err := s.remove(module); err != nil {
				return err
			}
			s.removeEmpty([]string{filepath.Dir(module), modulesDir(release) + "/updates"})
		}
		if s.indexed(release) {
			if err := s.run(ctx, "depmod", "-a", "--", release); err != nil {
				return err
			}
		}
	}
	return nil
}

// removeEmpty deletes those of the directories that are empty, children first.
func (s *session) removeEmpty(dirs []string) {
	for _, dir := range slices.Backward(slices.Sorted(slices.Values(dirs))) {
		if info, err := os.Lstat(s.entry(dir)); err == nil && info.IsDir() {
			_ = os.Remove(s.entry(dir))
		}
	}
}
