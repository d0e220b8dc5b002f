package install

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/moby/sys/mountinfo"

	"ac-iosched/gen/safefile"
	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/loader"
)

// Options are common to Install and Uninstall.
type Options struct {
	// Disks are taken by their identities.
	Disks   []disk.Disk
	Matches []Match
	// Root is the directory of a system image. If it is set, the running system
	// is left alone.
	Root   string
	DryRun bool
	// Log receives progress and warnings. It may be nil.
	Log io.Writer
}

// session is one run of Install or Uninstall. Every change goes through its
// methods, which skip what is already so, record the rest, and honour DryRun.
type session struct {
	Options
	tree
	result *Result
	lock   *loader.Lock
}

func newSession(options Options) (*session, error) {
	root, err := filepath.Abs(cmp.Or(options.Root, "/"))
	if err == nil {
		root, err = filepath.EvalSymlinks(root)
	}
	if info, _ := os.Stat(root); err != nil || info == nil || !info.IsDir() {
		return nil, fmt.Errorf("--root %q is not a directory: name the root of the image", options.Root)
	}
	s := &session{Options: options, tree: tree(root)}
	s.result = &Result{DryRun: s.DryRun, Steps: []Step{}, Installed: Entries{}, Disks: []loader.DiskChange{}}
	if s.Log == nil {
		s.Log = io.Discard
	}
	if !s.DryRun && os.Geteuid() != 0 && (s.tree == "/" || s.program("dkms") != "") {
		return nil, loader.ErrNotRoot
	}
	if s.Root == "" && !s.live() {
		s.warnf("under chroot, or without /proc: only files are changed, and no disk is switched")
	}
	safefile.WarnUntrusted(s.Log, s.path(RulesFile), s.path(sourceTree))
	return s, nil
}

// live reports whether the system to change is the running one. Under chroot,
// as when a package is installed into an image, the disks in sight are not its own.
func (s *session) live() bool { return s.Root == "" && !inChroot() }

// inChroot compares our root with that of process 1. It is true without /proc.
func inChroot() bool {
	ours, _ := os.Stat("/")
	inits, err := os.Stat("/proc/1/root")
	if !errors.Is(err, fs.ErrPermission) {
		return !os.SameFile(ours, inits)
	}
	// Even root can be denied that link, but anyone can read the mounts.
	own, init := rootMount("self"), rootMount("1")
	return own == "" || init != "" && init != own
}

// rootMount names what a process has mounted on its root, or returns "".
func rootMount(process string) string {
	table, _ := os.ReadFile("/proc/" + process + "/mountinfo")
	mounts, _ := mountinfo.GetMountsFromReader(bytes.NewReader(table), nil)
	name := ""
	for _, mount := range mounts {
		if mount.Mountpoint == "/" {
			name = fmt.Sprint(mount.Major, mount.Minor, mount.Root)
		}
	}
	return name
}

func (s *session) warnf(format string, args ...any) {
	_, _ = fmt.Fprintf(s.Log, "warning: "+format+"\n", args...)
}

// step records a change, and reports whether to make it.
func (s *session) step(action, target string) bool {
	s.result.Steps = append(s.result.Steps, Step{action, target})
	s.result.Changed = true
	return !s.DryRun
}

// acquire waits for any other session, and for the programs that a killed one left running.
func (s *session) acquire(ctx context.Context) (err error) {
	if !s.DryRun {
		s.lock, err = loader.LockDir(ctx, s.path(stateDir))
	}
	return err
}

func (s *session) release() {
	if s.lock != nil {
		s.lock.Release()
		s.lock = nil
	}
}

// missingParents returns the directories above the files that do not exist.
func (s *session) missingParents(files []string) []string {
	var missing []string
	for _, file := range files {
		for dir := filepath.Dir(file); dir != "/" && !s.has(dir); dir = filepath.Dir(dir) {
			missing = append(missing, dir)
		}
	}
	return missing
}

func (s *session) createdDirs() []string {
	list, _ := s.read(createdFile)
	return strings.Fields(string(list))
}

// noteCreated lists directories before they are made, for Uninstall to remove.
func (s *session) noteCreated(dirs []string) error {
	if len(dirs) == 0 {
		return nil
	}
	dirs = append(s.createdDirs(), dirs...)
	slices.Sort(dirs)
	return s.write(createdFile, []byte(strings.Join(slices.Compact(dirs), "\n")+"\n"), 0o644)
}

func (s *session) write(name string, data []byte, perm fs.FileMode) error {
	file, err := s.stage(name, data, perm)
	if file == nil {
		return err
	}
	return file.Commit()
}

// stage writes a file that takes its place on Commit. It returns none if there
// is nothing to do.
func (s *session) stage(name string, data []byte, perm fs.FileMode) (*safefile.File, error) {
	if old, err := s.read(name); (err == nil && bytes.Equal(old, data)) || !s.step("write", name) {
		return nil, nil
	}
	if err := os.MkdirAll(s.path(filepath.Dir(name)), 0o755); err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", name, err)
	}
	file, err := safefile.Create(s.path(name), perm)
	if err != nil {
		return nil, err
	}
	if _, err := file.Write(data); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// remove deletes files, links and whole directories.
func (s *session) remove(names ...string) error {
	for _, name := range names {
		if _, err := os.Lstat(s.entry(name)); err != nil || !s.step("remove", name) {
			continue
		}
		if err := os.RemoveAll(s.entry(name)); err != nil {
			return err
		}
	}
	return nil
}

// reloadUdev makes udev see the rules now, not within its next few seconds.
func (s *session) reloadUdev(ctx context.Context) {
	if s.udevRuns() {
		if err := s.run(ctx, "udevadm", "control", "--reload"); err != nil {
			s.warnf("%v", err)
		}
	}
}

func (s *session) udevRuns() bool {
	return s.live() && s.has("/run/udev/control") && s.program("udevadm") != ""
}
