package safefile

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
)

// Backup copies the file that Commit will replace to NAME.bak or, so that no
// earlier backup is lost, to NAME.bak.2 and so on, and returns the copy's path.
// It returns "" if there is nothing to lose: the destination is new, empty or a
// stream, or already holds replacement.
func (f *File) Backup(replacement []byte) (string, error) {
	if f.path == "" {
		return "", nil
	}
	old, err := os.ReadFile(f.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return "", nil
	case err != nil:
		return "", fmt.Errorf("cannot keep a backup of %s: %w", f.name, err)
	case len(old) == 0 || bytes.Equal(old, replacement):
		return "", nil
	}
	backup := f.path + ".bak"
	for n := 2; ; n++ {
		err := copyOf(f.path, backup, old)
		if err == nil {
			return backup, nil
		}
		if !errors.Is(err, fs.ErrExist) {
			return "", fmt.Errorf("cannot keep a backup of %s: %w", f.name, err)
		}
		backup = fmt.Sprintf("%s.bak.%d", f.path, n)
	}
}

// copyOf makes a new file with the original's mode and owner. It follows no link.
func copyOf(original, path string, data []byte) error {
	info, err := os.Stat(original)
	if err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, info.Mode().Perm())
	if err != nil {
		return err
	}
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		_ = file.Chown(int(stat.Uid), int(stat.Gid)) // only root may give files away
	}
	_, err = file.Write(data)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		_ = os.Remove(path)
	}
	return err
}
