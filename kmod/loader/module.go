package loader

import (
	"bytes"
	"debug/elf"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"ac-iosched/internal/compressed"
	"ac-iosched/kmod/build"
)

const (
	// ModuleName is the scheduler's module, as /sys/module names it.
	ModuleName = "ac_iosched"

	// maxModuleBytes is some twenty times a module with debug information.
	maxModuleBytes  = 128 << 20
	signatureMarker = "~Module signature appended~\n"
)

// Module is a kernel module's file, held in memory.
type Module struct {
	Path string
	Name string
	// BuildID is the module's version, which for ac is a hash of its source.
	BuildID string
	// Kernel is the release that it was built for.
	Kernel string
	Signed bool

	image []byte
}

// ReadModule reads a .ko file, which may be compressed.
func ReadModule(path string) (*Module, error) {
	image, err := readImage(path)
	if err != nil {
		return nil, err
	}
	info, err := modinfo(image)
	if err != nil || info["name"] == "" {
		return nil, fmt.Errorf("%s is not a kernel module, or is cut short: run 'actool build'", path)
	}
	kernel, _, _ := strings.Cut(info["vermagic"], " ")
	return &Module{
		Path:    path,
		Name:    info["name"],
		BuildID: info["version"],
		Kernel:  kernel,
		Signed:  bytes.HasSuffix(image, []byte(signatureMarker)),
		image:   image,
	}, nil
}

func readImage(path string) ([]byte, error) {
	// O_NONBLOCK, so that a pipe is refused instead of waited for.
	file, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("no module %s: run 'actool build'", path)
	} else if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a file: name the module, ac-iosched.ko", path)
	}

	image, err := decompress(file)
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", path, err)
	}
	if len(image) > maxModuleBytes {
		return nil, fmt.Errorf("%s is over %d MiB, too large for a module", path, maxModuleBytes>>20)
	}
	return image, nil
}

func decompress(file *os.File) ([]byte, error) {
	head := make([]byte, compressed.MagicBytes)
	n, _ := file.ReadAt(head, 0) // a failure comes again below
	var r io.Reader = file
	if format := compressed.Detect(head[:n]); format != nil {
		r = format.NewReader(file)
	}
	return io.ReadAll(io.LimitReader(r, maxModuleBytes+1))
}

func modinfo(image []byte) (map[string]string, error) {
	file, err := elf.NewFile(bytes.NewReader(image))
	if err != nil {
		return nil, err
	}
	info := map[string]string{}
	section := file.Section(".modinfo")
	if section == nil || section.Size > uint64(len(image)) {
		return info, nil
	}
	data, err := section.Data()
	for entry := range strings.SplitSeq(string(data), "\x00") {
		key, value, _ := strings.Cut(entry, "=")
		info[key] = value
	}
	return info, err
}

// Installed returns the scheduler's module as DKMS left it in a kernel's
// directory under /lib/modules, or "" if there is none.
func Installed(modulesDir string) string {
	// Each distribution has its own place.
	for _, dir := range []string{"updates/dkms", "updates", "extra"} {
		for _, extension := range []string{"", ".xz", ".zst", ".gz"} {
			path := filepath.Join(modulesDir, dir, build.ModuleFile+extension)
			if _, err := os.Stat(path); err == nil {
				return path
			}
		}
	}
	return ""
}

// InstalledHere is Installed for the running kernel.
func InstalledHere() string { return Installed(filepath.Join("/lib/modules", build.RunningRelease())) }
