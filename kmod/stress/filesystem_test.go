package stress

import (
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"ac-iosched/kmod/disk"
)

func (r *rig) makeExt4(d disk.Disk) {
	r.run("mkfs.ext4", "-qF", "-b", "4096", "-N", "1024", "-J", "size=4", "-E", "nodiscard,lazy_itable_init=0", d.Node(), "128M")
}

// mount returns the mount point, and a function that unmounts it before the run ends.
func (r *rig) mount(d disk.Disk, filesystem, options string) (dir string, unmount func()) {
	dir = filepath.Join("/mnt", d.Name)
	return dir, r.mountAt(d.Node(), dir, filesystem, options)
}

func (r *rig) mountAt(node, dir, filesystem, options string) (unmount func()) {
	require.NoError(r, os.MkdirAll(dir, 0o755))
	require.NoError(r, unix.Mount(node, dir, filesystem, 0, options))
	unmount = sync.OnceFunc(func() { require.NoError(r, unix.Unmount(dir, 0)) })
	r.Cleanup(unmount)
	return unmount
}

func churnExt4(r *rig) {
	d := r.use(sataDisk)
	write(r, d.Path("device/queue_depth"), 2)
	r.makeExt4(d)
	churn(r, d, "ext4")
	r.run("e2fsck", "-fn", d.Node())
}

func churnXFS(r *rig) {
	d := r.use(nvmeDisk)
	r.run("mkfs.xfs", "-qfK", "-d", "size=320m", d.Node())
	churn(r, d, "xfs")
	r.run("xfs_repair", "-n", d.Node())
}

// churn has several writers replace files, with an fsync each, so that freed
// blocks are discarded. The last version of each file must survive a remount.
func churn(r *rig, d disk.Disk, filesystem string) {
	const writers, filesEach = 4, 4
	versions := r.size(3, 60)
	content := func(file, version int) []byte {
		return pattern(4096*(1+(file+version)%12), uint64(file<<16+version))
	}
	discards, flushes := r.stat(d, statDiscards), r.stat(d, statFlushes)

	dir, unmount := r.mount(d, filesystem, "discard")
	path := func(file int) string { return filepath.Join(dir, fmt.Sprint(file)) }
	var group errgroup.Group
	for writer := range writers {
		group.Go(func() error {
			for i := range versions * filesEach {
				file := writer*filesEach + i%filesEach
				if err := replaceFile(path(file), content(file, i/filesEach)); err != nil {
					return err
				}
				// This read comes from the disk.
				if _, err := os.ReadFile(path(file)); err != nil {
					return err
				}
			}
			return nil
		})
	}
	require.NoError(r, group.Wait())
	unmount()
	require.Greater(r, r.stat(d, statDiscards), discards, "nothing was discarded")
	require.Greater(r, r.stat(d, statFlushes), flushes, "nothing was flushed")

	_, unmount = r.mount(d, filesystem, "")
	defer unmount()
	for file := range writers * filesEach {
		data, err := os.ReadFile(path(file))
		require.NoError(r, err)
		require.True(r, string(data) == string(content(file, versions-1)), "file %d is not what was written", file)
	}
}

// replaceFile leaves none of the new file in the page cache.
func replaceFile(path string, data []byte) error {
	file, err := os.Create(path + ".new")
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	if err := writeAndSync(file, data); err != nil {
		return err
	}
	if err := unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}

func writeAndSync(file *os.File, data []byte) error {
	if _, err := file.Write(data); err != nil {
		return err
	}
	return file.Sync()
}

// swapUnderPressure locks most of the memory away and works on more than is left.
func swapUnderPressure(r *rig) {
	const left = 24 * mib
	r.swapOn(r.use(swapDisk).Node())

	dropCaches(r)
	meminfo := func(name string) int { return int(r.field("/proc/meminfo", name)) << 10 }
	// The guest's idle files and processes go to swap first.
	idle := meminfo("Shmem:") + meminfo("AnonPages:")
	r.allocate(meminfo("MemAvailable:")-left, unix.MAP_LOCKED)
	swappedIn := r.field("/proc/vmstat", "pswpin")
	memory := r.allocate(left+idle+r.size(36, 64)<<20, 0)

	// Pages are checked and changed in every pass, from both CPUs.
	var group errgroup.Group
	for worker := range workers {
		group.Go(func() error {
			for pass := range uint64(r.size(2, 4)) {
				end := len(memory)
				if pass > 0 {
					end = r.size(8<<20, end)
				}
				for at := worker * page; at < end; at += workers * page {
					data, stamp := memory[at:][:page], uint64(at)+pass
					if pass > 0 && !holds(data, stamp-1) {
						return fmt.Errorf("the page at %d came back changed", at)
					}
					fill(data, stamp)
				}
			}
			return nil
		})
	}
	require.NoError(r, group.Wait())
	require.Greater(r, r.field("/proc/vmstat", "pswpin"), swappedIn+1000, "too little came back from swap")
}

func (r *rig) swapOn(node string) {
	r.run("mkswap", node)
	r.run("swapon", node)
	r.Cleanup(func() { r.run("swapoff", node) })
}

func (r *rig) allocate(bytes, flags int) []byte {
	memory, err := unix.Mmap(-1, 0, bytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE|flags)
	require.NoError(r, err)
	r.Cleanup(func() { require.NoError(r, unix.Munmap(memory)) })
	return memory
}
