package guest

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"ac-iosched/internal/cache"
)

// DefaultKernel is the cached kernel that stands in for the running one where
// that has no image to boot.
const DefaultKernel = "6.12"

// Kernel is a bootable kernel on the host.
type Kernel struct {
	// Name is what the kernel was asked for by.
	Name    string
	Release string
	// Image is the compressed kernel, which also holds its BTF.
	Image string
	// Modules is the folder with modules.dep.
	Modules string
	// Build is the folder for "make -C". It need not exist.
	Build string
	// root holds everything that Build refers to outside /usr.
	root string
}

// CacheDir returns the folder for kernels and other things that can be made again.
func CacheDir() (string, error) { return cache.Dir() }

// FindKernel accepts the name of a cached kernel (6.1, 6.12, newest), the
// release of an installed one, or the path of an image. With no name it takes
// the running kernel or, failing that, DefaultKernel.
func FindKernel(name string) (Kernel, error) {
	if name == "" {
		return defaultKernel()
	}
	var images []string
	if !strings.Contains(name, "/") {
		cached, err := CacheDir()
		if err != nil {
			return Kernel{}, err
		}
		images = []string{
			filepath.Join(cached, "kernels", name, "vmlinuz"),
			"/boot/vmlinuz-" + name,
			filepath.Join("/lib/modules", name, "vmlinuz"),
		}
	}
	for _, image := range append(images, name) {
		if info, err := os.Stat(image); err == nil && info.Mode().IsRegular() {
			return kernelAt(name, image)
		}
	}
	return Kernel{}, fmt.Errorf("no kernel %q: give an installed release or the path of an image, "+
		"or get 6.1, 6.12 and newest with scripts/fetch-kernels.sh", name)
}

func defaultKernel() (Kernel, error) {
	var host unix.Utsname
	if err := unix.Uname(&host); err != nil {
		return Kernel{}, err
	}
	kernel, runningErr := FindKernel(unix.ByteSliceToString(host.Release[:]))
	if runningErr == nil {
		return kernel, nil
	}
	if kernel, err := FindKernel(DefaultKernel); err == nil {
		return kernel, nil
	}
	return Kernel{}, runningErr
}

// kernelAt looks for an image's modules beside it, then among the installed ones.
func kernelAt(name, image string) (Kernel, error) {
	image, err := filepath.Abs(image)
	if err != nil {
		return Kernel{}, err
	}
	header, err := readBootHeader(image)
	if err != nil {
		return Kernel{}, err
	}
	dir := filepath.Dir(image)
	for _, root := range []string{dir, filepath.Dir(dir), "/"} {
		modules := filepath.Join(root, "lib/modules", header.release)
		if _, err := os.Stat(filepath.Join(modules, "modules.dep")); err != nil {
			continue
		}
		build := filepath.Join(dir, "build")
		// Beside a mere copy of an installed image, such a folder is someone else's.
		if _, err := os.Stat(build); err != nil || root == "/" {
			build = filepath.Join(modules, "build")
		}
		return Kernel{Name: name, Release: header.release, Image: image, Modules: modules, Build: build, root: root}, nil
	}
	return Kernel{}, fmt.Errorf("no modules for %s: install them in /lib/modules/%s, or in lib/modules beside the image, and run depmod",
		image, header.release)
}

// bootHeader is what a bzImage says of itself: see the kernel's
// Documentation/arch/x86/boot.rst.
type bootHeader struct {
	release                      string
	payloadOffset, payloadLength int64
}

func readBootHeader(image string) (bootHeader, error) {
	const (
		setupSectorsAt  = 0x1f1
		magicAt         = 0x202
		versionAt       = 0x20e
		versionBase     = 0x200
		payloadOffsetAt = 0x248
		payloadLengthAt = 0x24c
		setupLimit      = versionBase + 1<<16 + 1
	)
	file, err := os.Open(image)
	if errors.Is(err, os.ErrPermission) {
		return bootHeader{}, fmt.Errorf("%w: run as root, or copy it with 'sudo install -m 644 %s .' and give --kernel ./%s",
			err, image, filepath.Base(image))
	} else if err != nil {
		return bootHeader{}, err
	}
	defer func() { _ = file.Close() }()

	setup := make([]byte, setupLimit)
	if _, err := file.ReadAt(setup, 0); err != nil || !bytes.HasPrefix(setup[magicAt:], []byte("HdrS")) {
		return bootHeader{}, fmt.Errorf("%s is not an x86 kernel image: give a vmlinuz or bzImage", image)
	}
	version := setup[versionBase+int(binary.LittleEndian.Uint16(setup[versionAt:])):]
	release, _, _ := strings.Cut(unix.ByteSliceToString(version), " ")
	if !filepath.IsLocal(release) || strings.Contains(release, "/") {
		return bootHeader{}, fmt.Errorf("%s does not name its release", image)
	}
	return bootHeader{
		release:       release,
		payloadOffset: (int64(setup[setupSectorsAt])+1)*512 + int64(binary.LittleEndian.Uint32(setup[payloadOffsetAt:])),
		payloadLength: int64(binary.LittleEndian.Uint32(setup[payloadLengthAt:])),
	}, nil
}
