package disk

import (
	"io/fs"
	"os"
	"path"
	"slices"
	"syscall"
)

// CgroupPaths finds cgroups by the inode numbers of their directories. It leaves
// out those that have been removed, or that no cgroup2 mount shows.
func (m Machine) CgroupPaths(ids []uint64) map[uint64]string {
	paths := map[uint64]string{}
	for _, mount := range m.mounts() {
		if mount.FSType != "cgroup2" {
			continue
		}
		// Cgroups come and go during the walk, so its errors mean nothing.
		_ = fs.WalkDir(os.DirFS(m.Path(mount.Mountpoint)), ".", func(name string, entry fs.DirEntry, err error) error {
			if len(paths) == len(ids) {
				return fs.SkipAll
			}
			if err != nil || !entry.IsDir() {
				return nil
			}
			if info, err := entry.Info(); err == nil {
				if id := info.Sys().(*syscall.Stat_t).Ino; slices.Contains(ids, id) {
					paths[id] = path.Join(mount.Root, name)
				}
			}
			return nil
		})
	}
	return paths
}
