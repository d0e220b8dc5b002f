package disk

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/moby/sys/mountinfo"
	"golang.org/x/sys/unix"
)

// ErrHeld is wrapped by the error for a disk that something else is using.
var ErrHeld = errors.New("in use")

// CheckUnused fails with ErrHeld, and the reason, if the disk or one of its
// partitions is mounted, is swap, or is part of another device. It cannot see a
// program that opened the disk without O_EXCL. To keep the disk unused, open
// Node with O_EXCL.
func (d Disk) CheckUnused() error {
	for _, part := range d.Visible().withPartitions() {
		if reason := part.use(); reason != "" {
			return fmt.Errorf("%s is %w: %s %s", d, ErrHeld, part, reason)
		}
	}

	// The kernel also knows of mounts in other namespaces, and of pools.
	file, err := os.OpenFile(d.Node(), os.O_RDONLY|os.O_EXCL, 0)
	if errors.Is(err, unix.EBUSY) {
		return fmt.Errorf("%s is %w: a file system or a program holds it exclusively", d, ErrHeld)
	} else if err != nil {
		return fmt.Errorf("cannot tell whether %s is in use: %w", d, err)
	}
	return file.Close()
}

func (d Disk) withPartitions() []Disk {
	parts := []Disk{d}
	for _, child := range d.related(".") {
		if d.has(child.Name + "/partition") {
			parts = append(parts, child)
		}
	}
	return parts
}

// use says what holds this very device, or returns "".
func (d Disk) use() string {
	dev, _ := d.Attr("dev")
	for _, mount := range d.machine.mounts() {
		if dev == fmt.Sprintf("%d:%d", mount.Major, mount.Minor) {
			return fmt.Sprintf("is mounted on %q", mount.Mountpoint)
		}
	}
	if swaps, _ := os.ReadFile(d.machine.Path("proc/swaps")); strings.Contains(string(swaps), "\n/dev/"+d.Name+" ") {
		return "is swap"
	}
	if holders := d.related("holders"); len(holders) > 0 {
		return "is part of " + strings.Join(Names(holders), ", ")
	}
	all, _ := d.machine.List()
	for _, loop := range all {
		if loop.attrIs("loop/backing_file", filepath.Join("/dev", d.Name)) {
			return "is behind " + loop.Name
		}
	}
	return ""
}

// mounts returns none if they cannot be read: the exclusive open sees them too.
func (m Machine) mounts() []*mountinfo.Info {
	table, _ := os.ReadFile(m.Path("proc/self/mountinfo"))
	mounts, _ := mountinfo.GetMountsFromReader(bytes.NewReader(table), nil)
	return mounts
}
