package build

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"ac-iosched/internal/cache"
)

// ModuleFile is the name of the built module.
const ModuleFile = "ac-iosched.ko"

// DefaultDir returns where this user's builds for a kernel go.
func DefaultDir(release string) (string, error) {
	dir, err := cache.Modules()
	if err != nil {
		return "", fmt.Errorf("%w, or name a folder with --out", err)
	}
	return filepath.Join(dir, release), nil
}

// FindModule returns the latest module for a kernel that was built into the
// default folder of this user, or of the user behind sudo, doas or pkexec.
func FindModule(release string) (path string, found bool) {
	var dirs []string
	for _, dir := range cache.AllModules() {
		dirs = append(dirs, filepath.Join(dir, release))
	}
	return latestModule(dirs)
}

func latestModule(dirs []string) (path string, found bool) {
	var latest time.Time
	for _, dir := range dirs {
		candidate := filepath.Join(dir, ModuleFile)
		if info, err := os.Stat(candidate); err == nil && (!found || info.ModTime().After(latest)) {
			path, found, latest = candidate, true, info.ModTime()
		}
	}
	return path, found
}
