package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"
)

// Effect returns the figures of ac's "effect" file by name. It returns nil for a
// module from before that file, as do Delays, Flows and Shares for theirs.
func (d Disk) Effect() (map[string]uint64, error) {
	numbers, err := d.namedNumbers("effect")
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return numbers, err
}

// DelayBucket counts the latency-bound requests that took less than Below, and
// are in no earlier bucket.
type DelayBucket struct {
	// Below is in nanoseconds. The last bucket has math.MaxUint64.
	Below      uint64 `json:"below_ns"`
	Shielded   uint64 `json:"shielded"`
	Unshielded uint64 `json:"unshielded"`
}

// Delays returns the histogram of delays since ac started on the disk.
func (d Disk) Delays() ([]DelayBucket, error) {
	return readRows(d, "delays", func(b *DelayBucket) []any { return []any{&b.Below, &b.Shielded, &b.Unshielded} })
}

// Flow is a source of requests that was active in the last seconds.
type Flow struct {
	// Role is "light" or "bulk".
	Role string
	// Kind is "task", or "kworker" for the kernel's pool of workers.
	Kind string
	// PID is a thread's ID, or 0 if it has ended or is in another PID namespace.
	PID int
	// Age is the time since its last request completed.
	Age time.Duration
}

// Flows returns who uses the disk. Without root it fails with fs.ErrPermission.
func (d Disk) Flows() ([]Flow, error) {
	return readRows(d, "flows", func(f *Flow) []any { return []any{&f.Role, &f.Kind, &f.PID, &f.Age} })
}

// Share is the standing of a cgroup that competes for the disk.
type Share struct {
	// ID is the inode number of the cgroup's directory.
	ID     uint64 `json:"id"`
	Weight uint64 `json:"weight"`
	// EntitledPPM is its part of the drive's time, in millionths.
	EntitledPPM uint64 `json:"entitled_ppm"`
	// Used counts the drive's time that was charged to it.
	Used time.Duration `json:"used_ns"`
}

// Shares returns the cgroups that compete for the disk.
func (d Disk) Shares() ([]Share, error) {
	return readRows(d, "shares", func(s *Share) []any { return []any{&s.ID, &s.Weight, &s.EntitledPPM, &s.Used} })
}

// readRows passes over further columns, which a later module may add.
func readRows[Row any](d Disk, file string, columns func(*Row) []any) ([]Row, error) {
	text, err := d.acAttr(file)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var rows []Row
	for line := range strings.Lines(text) {
		var row Row
		if _, err := fmt.Sscan(line, columns(&row)...); err != nil {
			return nil, d.formatError(file, line)
		}
		rows = append(rows, row)
	}
	return rows, nil
}
