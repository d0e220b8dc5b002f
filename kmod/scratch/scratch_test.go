package scratch_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/disk/disktest"
	"ac-iosched/kmod/scratch"
)

// machine has the disks sda and sdb, whose device files are ordinary files. The
// folder that it returns lies on the partition sda1.
func machine(t *testing.T) (m disktest.Tree, folder string) {
	t.Helper()
	m, folder = disktest.New(t), t.TempDir()
	m.Disk("sda", disktest.Files{"dev": "8:0"})
	m.Device("sda/sda1", disktest.Files{"partition": "1", "dev": "8:1"})
	m.Disk("sdb", disktest.Files{"dev": "8:16"})
	m.Write("/", disktest.Files{"dev/sda": "data", "dev/sdb": "data", "sys/dev/block/": ""})

	var stat unix.Stat_t
	require.NoError(t, unix.Stat(folder, &stat))
	dev := disk.Dev{Major: unix.Major(stat.Dev), Minor: unix.Minor(stat.Dev)}
	require.NoError(t, os.Symlink("../../devices/sda/sda1", m.Path("sys/dev/block", dev.String())))
	return m, folder
}

func find(t *testing.T, m disktest.Tree, name string) disk.Disk {
	t.Helper()
	d, err := m.Open(name)
	require.NoError(t, err)
	return d
}

func open(t *testing.T, p scratch.Permission, d disk.Disk) (area *scratch.Area, flags int) {
	t.Helper()
	area, err := p.Open(d, 1<<20)
	require.NoError(t, err)
	t.Cleanup(func() { _ = area.Close() })
	flags, err = unix.FcntlInt(area.Fd(), unix.F_GETFL, 0)
	require.NoError(t, err)
	return area, flags & (unix.O_ACCMODE | unix.O_DIRECT)
}

func TestTheDiskIsWritableOnlyWithDestroyData(t *testing.T) {
	m, _ := machine(t)
	for destroy, mode := range map[bool]int{false: unix.O_RDONLY, true: unix.O_RDWR} {
		area, flags := open(t, scratch.Permission{DestroyData: destroy}, find(t, m, "sda"))
		assert.Equal(t, mode|unix.O_DIRECT, flags)
		assert.Equal(t, scratch.Area{File: area.File, Size: 1 << 30, Writable: destroy, WholeDisk: true}, *area)
		assert.Equal(t, m.Path("dev/sda"), area.Path())
	}
}

func TestADiskInUseIsNotDestroyed(t *testing.T) {
	for reason, files := range map[string]disktest.Files{
		`sda1 is mounted on "/srv"`: {"proc/self/mountinfo": "30 1 8:1 / /srv rw - ext4 /dev/sda1 rw"},
		"sda1 is swap":              {"proc/swaps": "Filename Type Size Used Priority\n/dev/sda1 partition 1024 0 -2"},
		"sda is part of md0":        {"sys/devices/sda/holders/md0/": ""},
		"sda is zoned":              {"sys/devices/sda/queue/zoned": "host-managed"},
	} {
		m, _ := machine(t)
		m.Device("md0", nil)
		m.Write("/", files)
		_, err := scratch.Permission{DestroyData: true}.Open(find(t, m, "sda"), 0)
		assert.ErrorContains(t, err, reason)
		assert.NoError(t, scratch.Permission{}.Check(find(t, m, "sda")), "reading is still allowed")
		assert.NoError(t, scratch.Permission{DestroyData: true}.Check(find(t, m, "sdb")), "another disk is free")
	}
}

func TestAScratchFileLeavesNothing(t *testing.T) {
	m, folder := machine(t)
	for _, path := range []string{folder, filepath.Join(folder, "new")} {
		area, flags := open(t, scratch.Permission{File: path}, find(t, m, "sda"))
		assert.Equal(t, unix.O_RDWR|unix.O_DIRECT, flags)
		assert.Equal(t, scratch.Area{File: area.File, Size: 1 << 20, Writable: true}, *area)
		info, err := os.Stat(area.Path())
		require.NoError(t, err)
		assert.Equal(t, area.Size, info.Size())
		entries, err := os.ReadDir(folder)
		require.NoError(t, err)
		assert.Empty(t, entries)
	}
}

func TestWrongPlacesForAScratchFile(t *testing.T) {
	m, folder := machine(t)
	precious := filepath.Join(folder, "precious")
	require.NoError(t, os.WriteFile(precious, []byte("data"), 0o600))
	for reason, p := range map[string]scratch.Permission{
		"will not be overwritten": {File: precious},
		"no place for":            {File: filepath.Join(folder, "missing/new")},
		"not both":                {File: folder, DestroyData: true},
	} {
		_, err := p.Open(find(t, m, "sda"), 1<<20)
		assert.ErrorContains(t, err, reason)
	}
	kept, err := os.ReadFile(precious)
	require.NoError(t, err)
	assert.Equal(t, "data", string(kept))

	_, err = scratch.Permission{File: folder}.Open(find(t, m, "sdb"), 1<<20)
	assert.ErrorContains(t, err, "is on sda: put the scratch file on sdb")

	require.NoError(t, os.RemoveAll(m.Path("sys/dev/block")))
	assert.ErrorContains(t, scratch.Permission{File: folder}.Check(find(t, m, "sda")), "cannot tell that")
}
