package build

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"ac-iosched/gen/abi"
	"ac-iosched/gen/safefile"
)

const runningBTF = "/sys/kernel/btf/vmlinux"

// series finds the 6.12 of a release.
var series = regexp.MustCompile(`^\d+\.\d+`)

// ABI reads the kernel's elevator interface from the BTF in path or, if that is
// empty, from wherever the kernel's BTF is found, and returns the file it used.
// It refuses the BTF of another kernel. Warnings go to log.
func (h *Headers) ABI(ctx context.Context, path string, log io.Writer) (*abi.ABI, string, error) {
	var (
		image *abi.Image
		err   error
		given = path != ""
	)
	if given {
		image, err = h.readImage(ctx, path)
	} else {
		image, path, err = h.findImage(ctx)
	}
	if err != nil {
		return nil, "", err
	}
	safefile.WarnUntrusted(log, path)

	kernel, err := abi.Extract(image.BTF)
	if err != nil {
		return nil, "", fmt.Errorf("%s: %w", path, err)
	}
	offsets, _ := h.generated("asm-offsets.h") // the compiler checks more in any case
	if err := kernel.CheckOffsets(offsets); err != nil {
		return nil, "", h.foreign(path, err.Error())
	}
	if given && image.Release == "" {
		// Two builds can differ in private types alone.
		own, ownPath, err := h.findImage(ctx)
		if err != nil {
			_, _ = fmt.Fprintf(log, "warning: %s does not name its kernel, so only its public types can be checked against %s\n", path, h.Release)
		} else if !bytes.Equal(own.BTF, image.BTF) {
			return nil, "", h.foreign(path, "it differs from the BTF in "+ownPath)
		}
	}
	return kernel, path, nil
}

func (h *Headers) foreign(path, evidence string) error {
	return fmt.Errorf("the BTF in %s belongs to another kernel than the headers for %s (%s): give that kernel's own image with --btf",
		path, h.Release, evidence)
}

// readImage reads or makes the BTF of a file or a source tree, unless that is another kernel's.
func (h *Headers) readImage(ctx context.Context, path string) (*abi.Image, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return h.imageFromSource(ctx, path)
	}
	image, err := abi.ReadImage(ctx, file)
	if errors.Is(err, abi.ErrNoBTF) {
		image, err = imageFromDWARF(ctx, file)
	}
	if errors.Is(err, abi.ErrNoBTF) {
		return nil, fmt.Errorf("%s %w: --btf takes raw BTF, a kernel image with BTF, a vmlinux with debug information, or the kernel's source", path, err)
	} else if err != nil {
		return nil, err
	}
	if path == runningBTF {
		image.Release, image.Version = runningKernel()
	}
	if image.Release != "" && !h.describes(image.Release, image.Version) {
		return nil, h.foreign(path, "it is from "+image.Release+" "+image.Version)
	}
	return image, nil
}

// describes also compares builds, since a distribution can reuse a release.
func (h *Headers) describes(release, version string) bool {
	return release == h.Release && (h.version == "" || strings.TrimSpace(version) == strings.TrimSpace(h.version))
}

// imagePaths lists where distributions keep a kernel's types, cheapest first.
func (h *Headers) imagePaths() []string {
	var paths, patterns []string
	if h.hasBTF() {
		if h.describes(runningKernel()) {
			paths = append(paths, runningBTF)
		}
		paths = append(paths, filepath.Join(h.Dir, "vmlinux"), filepath.Join(h.Dir, "..", "vmlinuz"))
		patterns = []string{"boot/vmlinuz-RELEASE", "boot/vmlinux-RELEASE", "boot/Image-RELEASE", "lib/modules/RELEASE/vmlinuz"}
	} else {
		paths = append(paths, h.Dir)
		patterns = []string{"lib/modules/RELEASE/source", h.sourceDir()}
	}
	patterns = append(patterns, "usr/lib/debug/boot/vmlinux-RELEASE", "usr/lib/debug/lib/modules/RELEASE/vmlinux")

	roots := []string{"/"}
	if dir, err := filepath.EvalSymlinks(h.Dir); err == nil {
		if root, _, unpacked := strings.Cut(dir, "/usr/src/"); unpacked && root != "" {
			roots = []string{root, "/"}
		}
	}
	for _, root := range roots {
		for _, pattern := range patterns {
			if path := filepath.Join(root, strings.Replace(pattern, "RELEASE", h.Release, 1)); !slices.Contains(paths, path) {
				paths = append(paths, path)
			}
		}
	}
	return paths
}

func (h *Headers) hasBTF() bool { return h.Config("CONFIG_DEBUG_INFO_BTF") != "" }

// sourceDir is where Debian's kind of source package unpacks.
func (h *Headers) sourceDir() string {
	return "/usr/src/linux-source-" + series.FindString(h.Release)
}

func (h *Headers) findImage(ctx context.Context) (*abi.Image, string, error) {
	var problems []error
	remedy := h.remedy()
	for _, path := range h.imagePaths() {
		image, err := h.readImage(ctx, path)
		switch {
		case err == nil:
			return image, path, nil
		case ctx.Err() != nil:
			return nil, "", ctx.Err()
		case errors.Is(err, fs.ErrPermission):
			remedy = fmt.Sprintf("only root can read %s: run as root, or copy it with 'sudo install -m 644 %[1]s .' and give the copy with --btf", path)
		case !errors.Is(err, fs.ErrNotExist):
			problems = append(problems, err)
		}
	}
	return nil, "", errors.Join(append([]error{fmt.Errorf("no BTF for %s: %s", h.Release, remedy)}, problems...)...)
}

// remedy says how to come by the kernel's types.
func (h *Headers) remedy() string {
	if h.hasBTF() {
		return fmt.Sprintf("install %s, or give that kernel's image with --btf", imagePackage(h.Release))
	}
	return fmt.Sprintf(`install pahole and one of these, as this kernel was built without CONFIG_DEBUG_INFO_BTF:
  its source, unpacked in %[1]s: on Debian and Raspberry Pi OS, install %[2]s of the kernel's version, and run 'tar -C /usr/src -xf %[1]s.tar.xz'
  its debug information: %[3]s
If either is elsewhere, name it with --btf`, h.sourceDir(), filepath.Base(h.sourceDir()), debugPackage(h.Release))
}
