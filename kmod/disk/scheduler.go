package disk

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// AC is this project's scheduler, as queue/scheduler names it.
const AC = "ac"

const (
	schedulerFile = "queue/scheduler"
	tunablesDir   = "queue/iosched"

	// The kernel refuses a switch while it changes the hardware queues, and
	// another writer can undo one. Both pass quickly.
	switchAttempts = 20
	switchPause    = 100 * time.Millisecond
)

// Schedulers returns the disk's scheduler, and all that it can have without a
// module being loaded.
func (d Disk) Schedulers() (current string, available []string, err error) {
	text, err := d.Attr(schedulerFile)
	if err != nil {
		return "", nil, fmt.Errorf("scheduler of %s: %w", d, err)
	}
	current = "none"
	for word := range strings.FieldsSeq(text) {
		name := strings.Trim(word, "[]")
		if name != word || word == text {
			current = name
		}
		available = append(available, name)
	}
	return current, available, nil
}

// Scheduler returns the name of the disk's scheduler.
func (d Disk) Scheduler() (string, error) {
	current, _, err := d.Schedulers()
	return current, err
}

// SetScheduler switches the disk's scheduler and reads the switch back. The
// kernel can leave a disk on "none" when a switch fails, so call Save first and
// Restore on failure.
func (d Disk) SetScheduler(ctx context.Context, name string) error {
	if current, err := d.Scheduler(); err != nil || current == name {
		return err
	}
	for attempt := 1; ; attempt++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		err := d.SetAttr(schedulerFile, name)
		// An installation's udev rule takes the permission away during an event.
		if errors.Is(err, unix.EACCES) && os.Chmod(d.Path(schedulerFile), 0o644) == nil {
			err = d.SetAttr(schedulerFile, name)
		}
		if err != nil && !errors.Is(err, unix.EBUSY) {
			return d.switchError(name, err)
		}
		if err == nil {
			current, readErr := d.Scheduler()
			if readErr != nil || current == name {
				return readErr
			}
			err = fmt.Errorf("it reads back as %s", current)
		}
		if attempt == switchAttempts {
			return d.switchError(name, err)
		}
		time.Sleep(switchPause)
	}
}

func (d Disk) switchError(name string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	hint := ""
	text, _ := d.Attr(schedulerFile)
	switch {
	case errors.Is(err, fs.ErrPermission):
		hint = ": run as root"
	case errors.Is(err, unix.EROFS):
		hint = ": /sys is read-only here, as in a container; run on the host"
	case name == AC && d.Zoned():
		hint = ": the disk is zoned, and this kernel leaves its write order to mq-deadline"
	case !strings.Contains(" "+text+" ", " "+name+" "):
		hint = ": the kernel offers " + text
	}
	return fmt.Errorf("cannot switch %s to %s: %w%s", d, name, err, hint)
}

// Switch is SetScheduler that puts the disk back as it was if it fails. It
// returns what the disk had, for Restore.
//
// Deprecated: Use Save, SetScheduler and Restore.
func (d Disk) Switch(ctx context.Context, name string) (Saved, error) {
	saved, err := d.Save()
	if err != nil {
		return Saved{}, err
	}
	if err := d.SetScheduler(ctx, name); err != nil {
		return Saved{}, errors.Join(err, d.Restore(ctx, saved))
	}
	return saved, nil
}

// Saved is a disk's scheduler, with all that a switch would reset.
type Saved struct {
	Scheduler string `json:"scheduler"`
	// Settings are in the order in which to write them.
	Settings []Setting `json:"settings"`
}

// Setting is the value of a file under the disk's sysfs directory.
type Setting struct {
	File  string `json:"file"`
	Value string `json:"value"`
}

// Save reads the disk's scheduler, its queue depth and the scheduler's tunables.
func (d Disk) Save() (Saved, error) {
	scheduler, err := d.Scheduler()
	if err != nil {
		return Saved{}, err
	}
	// Writing nr_requests resets the depths that follow from it, so it is first.
	files := []string{"queue/nr_requests", "queue/async_depth"}
	entries, _ := os.ReadDir(d.Path(tunablesDir))
	for _, entry := range entries {
		files = append(files, path.Join(tunablesDir, entry.Name()))
	}

	saved := Saved{Scheduler: scheduler}
	for _, file := range files {
		const readWrite = 0o600
		if info, err := os.Stat(d.Path(file)); err != nil || info.Mode()&readWrite != readWrite {
			continue
		}
		value, err := d.Attr(file)
		if err != nil {
			return Saved{}, err
		}
		saved.Settings = append(saved.Settings, Setting{file, value})
	}
	return saved, nil
}

// Restore puts back what Save read, writing only what differs. It runs to the
// end even if ctx is cancelled, as it is what cleans up after a cancellation.
func (d Disk) Restore(ctx context.Context, saved Saved) error {
	if err := d.SetScheduler(context.WithoutCancel(ctx), saved.Scheduler); err != nil {
		return err
	}
	var errs []error
	for _, setting := range saved.Settings {
		if d.attrIs(setting.File, setting.Value) {
			continue
		}
		if err := d.SetAttr(setting.File, setting.Value); err != nil {
			errs = append(errs, fmt.Errorf("cannot set %s of %s back to %s: %w", setting.File, d, setting.Value, err))
		}
	}
	return errors.Join(errs...)
}
