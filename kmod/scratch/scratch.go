// Package scratch decides where a measurement may write on a user's disk:
// nowhere, in a new file, or all over a disk that nothing else is using.
package scratch

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"ac-iosched/gen/spec"
	"ac-iosched/kmod/disk"
)

// Permission is what the user allowed. The zero value allows only reads.
type Permission struct {
	// File is a file to create, or a directory in which to create one.
	File string
	// DestroyData allows writes to the disk itself.
	DestroyData bool
}

// Area is the disk or the scratch file, open for direct I/O.
type Area struct {
	*os.File
	Size     int64
	Writable bool
	// WholeDisk is false for a scratch file.
	WholeDisk bool
}

// Path returns a name by which another process, such as fio, can open the area.
// The scratch file has no other.
func (a *Area) Path() string {
	if a.WholeDisk {
		return a.Name()
	}
	return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), a.Fd())
}

// Check reports, changing nothing, whether the permission can be used on d.
func (p Permission) Check(d disk.Disk) error {
	switch {
	case p.File != "" && p.DestroyData:
		return errors.New("give a scratch file or --destroy-data, not both")
	case p.File != "":
		_, err := p.directory(d)
		return err
	case p.DestroyData && d.Zoned():
		return fmt.Errorf("%s is zoned and cannot be overwritten in place: leave out --destroy-data", d)
	case p.DestroyData:
		return d.CheckUnused()
	}
	return nil
}

// Open opens the area. A scratch file has fileSize bytes allocated but not
// written, and vanishes when it is closed or the process dies. With
// DestroyData, nothing can mount the disk until the area is closed.
func (p Permission) Open(d disk.Disk, fileSize int64) (*Area, error) {
	if err := p.Check(d); err != nil {
		return nil, err
	}
	if p.File != "" {
		return p.create(d, fileSize)
	}
	sectors, err := d.Capacity()
	if err != nil {
		return nil, err
	}
	flags := os.O_RDONLY
	if p.DestroyData {
		flags = os.O_RDWR | os.O_EXCL
	}
	file, err := os.OpenFile(d.Node(), flags|unix.O_DIRECT, 0)
	if errors.Is(err, fs.ErrPermission) {
		return nil, fmt.Errorf("%w: run as root", err)
	}
	if err != nil {
		return nil, err
	}
	return &Area{File: file, Size: int64(sectors) * spec.SectorSize, Writable: p.DestroyData, WholeDisk: true}, nil
}

func (p Permission) create(d disk.Disk, size int64) (*Area, error) {
	dir, err := p.directory(d)
	if err != nil {
		return nil, err
	}
	file, err := os.OpenFile(dir, os.O_RDWR|unix.O_TMPFILE|unix.O_DIRECT, 0o600)
	if err != nil {
		return nil, fmt.Errorf("creating a scratch file for direct I/O: %w", err)
	}
	if err := unix.Fallocate(int(file.Fd()), 0, 0, size); err != nil {
		_ = file.Close()
		return nil, fmt.Errorf("the scratch file needs %s in %s: %w", spec.FormatSize(size), dir, err)
	}
	return &Area{File: file, Size: size, Writable: true}, nil
}

// directory returns where the scratch file goes, having checked that this is on d.
func (p Permission) directory(d disk.Disk) (string, error) {
	dir := p.File
	switch info, err := os.Stat(p.File); {
	case errors.Is(err, fs.ErrNotExist):
		dir = filepath.Dir(p.File)
	case err != nil:
		return "", err
	case !info.IsDir():
		return "", fmt.Errorf("%s exists and will not be overwritten: name a new file or a directory", p.File)
	}

	var stat unix.Stat_t
	if err := unix.Stat(dir, &stat); err != nil {
		return "", fmt.Errorf("no place for a scratch file in %s: %w", dir, err)
	}
	dev := disk.Dev{Major: unix.Major(stat.Dev), Minor: unix.Minor(stat.Dev)}
	holder, err := d.Machine().Find("/sys/dev/block/" + dev.String())
	if err != nil {
		return "", fmt.Errorf("cannot tell that %s is on %s: put the scratch file in an ext4 or XFS file system there", dir, d)
	}
	names := disk.Names(holder.Members())
	if !slices.Contains(names, d.Name) {
		return "", fmt.Errorf("%s is on %s: put the scratch file on %s", dir, strings.Join(names, " and "), d)
	}
	return dir, nil
}
