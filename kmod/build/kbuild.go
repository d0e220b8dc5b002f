package build

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"ac-iosched/gen"
	"ac-iosched/gen/safefile"
)

// maxErrorLines is how much of a failed build's output an error repeats.
const maxErrorLines = 40

var (
	// plainPath matches what make and the shell leave alone: kbuild quotes no path.
	plainPath = regexp.MustCompile(`^[\pL\pN/._+~@-]+$`)

	missingTool    = regexp.MustCompile(`(?m)^(?:\S*sh: (?:line )?\d+|make(?:\[\d+\])?): ([\w.+-]+): (?:not found|command not found|No such file or directory)$`)
	layoutMismatch = regexp.MustCompile(`error: static.assert.*` + gen.LayoutMismatch + `: ([\w. ]+)`)

	// inheritedSettings would steer kbuild if actool is run by make or by DKMS.
	inheritedSettings = []string{
		"MAKEFLAGS", "MFLAGS", "GNUMAKEFLAGS", "MAKELEVEL", "MAKEFILES", "MAKEOVERRIDES",
		"KBUILD_OUTPUT", "KBUILD_EXTMOD", "KBUILD_EXTMOD_OUTPUT", "KERNELRELEASE",
	}
)

// Job is a module for kbuild to compile.
type Job struct {
	// Module is the file that results, such as "ac-iosched.ko".
	Module string
	// Files are the sources, among them a Kbuild.
	Files gen.Files
	// MakeArgs are more arguments for make, such as "W=1".
	MakeArgs []string
	// Log, if set, receives the output of a build that succeeds. A clean one
	// has none.
	Log io.Writer
}

// Kbuild compiles a module in a scratch folder and returns its contents.
func (h *Headers) Kbuild(ctx context.Context, job Job) (module []byte, err error) {
	err = h.compile(ctx, job, "modules", func(dir string) error {
		module, err = os.ReadFile(filepath.Join(dir, job.Module))
		return err
	})
	return module, err
}

// compile makes a target in a scratch folder, which lasts until collect returns.
func (h *Headers) compile(ctx context.Context, job Job, target string, collect func(dir string) error) error {
	if _, err := exec.LookPath("make"); err != nil {
		return errors.New("make is missing: install make")
	}
	scratch, remove, err := plainTempDir()
	if err != nil {
		return err
	}
	defer remove()

	source := filepath.Join(scratch, "src")
	if err := writeSources(source, job.Files); err != nil {
		return fmt.Errorf("%w: free some space, or set TMPDIR", err)
	}
	kdir, err := h.plainDir(scratch)
	if err != nil {
		return err
	}
	args := []string{
		"--silent", "--no-print-directory", "-j" + strconv.Itoa(runtime.GOMAXPROCS(0)), "-C", kdir, "M=" + source,
		// Nothing reads a module's own BTF, and making it would take pahole.
		"CONFIG_DEBUG_INFO_BTF_MODULES=",
	}
	if h.Config("CONFIG_CC_IS_CLANG") != "" {
		args = append(args, "LLVM=1")
	}
	output, err := runMake(ctx, scratch, slices.Concat(args, job.MakeArgs, []string{target}))
	output = bytes.ReplaceAll(output, []byte(source+"/"), nil)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err != nil {
		return h.explainFailure(err, string(output))
	}
	if job.Log != nil {
		_, _ = job.Log.Write(output)
	}
	return collect(source)
}

func plainTempDir() (string, func(), error) {
	parent, err := filepath.EvalSymlinks(os.TempDir())
	if err != nil || !filepath.IsAbs(parent) || !plainPath.MatchString(parent) {
		parent = "/tmp"
	}
	return safefile.TempDir(parent)
}

func writeSources(dir string, files gen.Files) error {
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	for name, data := range files {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
			return err
		}
	}
	return nil
}

// plainDir returns the headers under a path that is safe to give to make: their
// own, or a folder of links. Kbuild finds itself by its Makefile's real path, so
// that file is copied.
func (h *Headers) plainDir(scratch string) (string, error) {
	dir, err := filepath.EvalSymlinks(h.Dir)
	if err != nil || plainPath.MatchString(dir) {
		return dir, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return "", err
	}
	makefile, err := os.ReadFile(filepath.Join(dir, "Makefile"))
	if err != nil {
		return "", err
	}
	links := filepath.Join(scratch, "headers")
	if err := writeSources(links, gen.Files{"Makefile": makefile}); err != nil {
		return "", err
	}
	for _, entry := range entries {
		if entry.Name() == "Makefile" {
			continue
		}
		if err := os.Symlink(filepath.Join(dir, entry.Name()), filepath.Join(links, entry.Name())); err != nil {
			return "", err
		}
	}
	return links, nil
}

func runMake(ctx context.Context, scratch string, args []string) ([]byte, error) {
	cmd := exec.CommandContext(ctx, "make", args...)
	cmd.Dir = scratch
	cmd.Env = slices.DeleteFunc(cmd.Environ(), func(setting string) bool {
		name, _, _ := strings.Cut(setting, "=")
		return slices.Contains(inheritedSettings, name)
	})
	cmd.Env = append(cmd.Env, "LC_ALL=C", "TMPDIR="+scratch,
		// Keeps the scratch folder's random name out of the module.
		"KCPPFLAGS=-ffile-prefix-map="+scratch+"=. "+os.Getenv("KCPPFLAGS"))

	// The compilers end with actool. The death signal is tied to this thread.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	cmd.WaitDelay = 5 * time.Second
	return cmd.CombinedOutput()
}

func (h *Headers) explainFailure(err error, output string) error {
	if match := missingTool.FindStringSubmatch(output); match != nil {
		return fmt.Errorf("the headers for %s need %s, which is missing: install %s", h.Release, match[1], toolPackage(match[1]))
	}
	if strings.Contains(output, "No space left on device") || strings.Contains(output, "Disk quota exceeded") {
		return errors.New("no space left for the compiler's files: free some, or set TMPDIR")
	}
	if match := layoutMismatch.FindStringSubmatch(output); match != nil {
		return fmt.Errorf("the BTF belongs to another kernel than the headers for %s (they differ in the %s): give that kernel's own image with --btf",
			h.Release, match[1])
	}
	lines := strings.Split(strings.TrimSpace(output), "\n")
	if len(lines) > maxErrorLines {
		lines = append(lines[:maxErrorLines], fmt.Sprintf("(%d more lines)", len(lines)-maxErrorLines))
	}
	return fmt.Errorf("kbuild failed for %s: %w\n%s", h.Release, err, strings.Join(lines, "\n"))
}

// CheckTools reports whether make and the kernel's compiler are on the PATH.
// Headers can bring a compiler of their own, so Kbuild does not insist on it.
//
// Deprecated: Use doctor.Examine, which checks the tools and names the fix.
func (h *Headers) CheckTools() error {
	compiler := "gcc"
	if h.Config("CONFIG_CC_IS_CLANG") != "" {
		compiler = "clang"
	} else if recorded, _, _ := strings.Cut(h.Config("CONFIG_CC_VERSION_TEXT"), " "); versionedGCC.MatchString(recorded) {
		compiler = toolPackage(recorded)
	}
	for _, tool := range []string{"make", compiler} {
		if _, err := exec.LookPath(tool); err != nil {
			return fmt.Errorf("%s is missing: install %s", tool, tool)
		}
	}
	return nil
}
