package stress

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

const (
	// turnBytes keeps a turn's data out of the read-ahead of the one before.
	turnBytes   = 4 * mib
	victimBytes = victimTurns * turnBytes
)

// victim is a task that now and then waits for one kind of I/O.
type victim struct {
	name string
	// prepare runs while the drive is idle.
	prepare func(victimSite) turn
}

// turn is what a victim does each time, on a thread of its own. Only wait is timed.
type turn struct {
	before, wait func(number int) error
}

func (t turn) longestWait() (longest time.Duration, err error) {
	begun := time.Now()
	for number := 0; number < victimTurns && time.Since(begun) < victimWindow; number++ {
		if t.before != nil {
			if err := t.before(number); err != nil {
				return 0, err
			}
		}
		start := time.Now()
		if err := t.wait(number); err != nil {
			return 0, err
		}
		longest = max(longest, time.Since(start))
		time.Sleep(time.Until(begun.Add(victimWindow / victimTurns * time.Duration(number+1))))
	}
	return longest, nil
}

// victimSite is a drive, and the victim's own partition of it.
type victimSite struct {
	flashDrive
	rig  *rig
	node string
}

func offsetOf(number int) int64 { return int64(number) * turnBytes }

// transfer reads or writes at each turn's place.
func (s victimSite) transfer(flags, size int, how func(*os.File, []byte, int64) (int, error)) (*os.File, func(int) error) {
	file, buffer := s.rig.open(s.node, os.O_RDWR|flags), alignedBuffer(size)
	return file, func(number int) error {
		_, err := how(file, buffer, offsetOf(number))
		return err
	}
}

func transferring(name string, flags, size int, priority uint16, how func(*os.File, []byte, int64) (int, error)) victim {
	return victim{name, func(s victimSite) turn {
		_, transfer := s.transfer(flags, size, how)
		return turn{before: func(int) error { return setPriority(priority) }, wait: transfer}
	}}
}

var (
	bufferedRead        = transferring("buffered-read", 0, page, 0, (*os.File).ReadAt)
	fsyncAfterWriteback = victim{"fsync", syncPage}

	victims = []victim{
		bufferedRead,
		{"mmap-read", faultPage},
		transferring("direct-read", unix.O_DIRECT, page, 0, (*os.File).ReadAt),
		transferring("large-read", unix.O_DIRECT, mib, 0, (*os.File).ReadAt),
		transferring("direct-write", unix.O_DIRECT, page, 0, (*os.File).WriteAt),
		transferring("realtime-read", unix.O_DIRECT, page, priorityRealtime, (*os.File).ReadAt),
		transferring("best-effort-read", unix.O_DIRECT, page, priorityLowest, (*os.File).ReadAt),
		transferring("idle-read", unix.O_DIRECT, page, priorityIdle, (*os.File).ReadAt),
		{"swap-in", swapIn},
		{"swap-out", swapOut},
		fsyncAfterWriteback,
		{"writeback", writeBack},
		{"metadata", listDirectory},
		{"journal", appendToLog},
		{"discard", discardRange},
	}
)

// populate faults a page in from a system call, where the Go runtime expects to block.
func populate(memory []byte) error { return unix.Madvise(memory[:page], unix.MADV_POPULATE_READ) }

func faultPage(s victimSite) turn {
	memory, err := unix.Mmap(int(s.rig.open(s.node, os.O_RDONLY).Fd()), 0, victimBytes, unix.PROT_READ, unix.MAP_SHARED)
	require.NoError(s.rig, err)
	s.rig.Cleanup(func() { require.NoError(s.rig, unix.Munmap(memory)) })
	return turn{wait: func(number int) error { return majorFault(memory[number*turnBytes:]) }}
}

func majorFault(memory []byte) error {
	var before, after unix.Rusage
	err := errors.Join(unix.Getrusage(unix.RUSAGE_THREAD, &before), populate(memory), unix.Getrusage(unix.RUSAGE_THREAD, &after))
	if err == nil && after.Inblock == before.Inblock {
		return errors.New("the page did not come from the disk")
	}
	return err
}

// syncPage starts its write as async writeback, which fsync then has to wait for.
func syncPage(s victimSite) turn {
	file, dirty := s.transfer(0, page, (*os.File).WriteAt)
	return turn{before: dirty, wait: func(number int) error {
		return errors.Join(unix.SyncFileRange(int(file.Fd()), offsetOf(number), page, unix.SYNC_FILE_RANGE_WRITE), file.Sync())
	}}
}

// writeBack sends async writes: they would be sync only with WAIT_BEFORE as well.
func writeBack(s victimSite) turn {
	const size = 512 * kib
	file, data := s.rig.open(s.node, os.O_RDWR), alignedBuffer(size)
	return turn{
		before: func(int) error {
			_, err := file.Write(data)
			return err
		},
		wait: func(int) error {
			return unix.SyncFileRange(int(file.Fd()), 0, 0, unix.SYNC_FILE_RANGE_WRITE|unix.SYNC_FILE_RANGE_WAIT_AFTER)
		},
	}
}

func discardRange(s victimSite) turn {
	file := s.rig.open(s.node, os.O_RDWR)
	return turn{wait: func(number int) error { return discard(file, offsetOf(number), mib) }}
}

// swapPages returns a dirty page for each turn, too far apart for swap's read-ahead.
func swapPages(s victimSite) (pages [victimTurns][]byte) {
	const stride = 64 * page
	if !strings.Contains(read(s.rig, "/proc/swaps"), s.swap) {
		s.rig.swapOn(s.swap)
	}
	memory := s.rig.allocate(victimTurns*stride, 0)
	require.NoError(s.rig, unix.Madvise(memory, unix.MADV_NOHUGEPAGE))
	for i := range pages {
		pages[i] = memory[i*stride:][:page]
		fill(pages[i], uint64(i))
	}
	return pages
}

// pageOut returns once the page is on the disk. Nothing tells a task, so it polls.
func pageOut(s victimSite, memory []byte) error {
	written := func() (int, error) {
		stat, err := os.ReadFile(filepath.Join("/sys/class/block", filepath.Base(s.swap), "stat"))
		if err != nil {
			return 0, err
		}
		return strconv.Atoi(strings.Fields(string(stat))[statWrites])
	}
	before, err := written()
	err = errors.Join(err, unix.Madvise(memory, unix.MADV_PAGEOUT))
	for now, start := before, time.Now(); err == nil && now == before; now, err = written() {
		if time.Since(start) > patience {
			return errors.New("the page was not written to swap")
		}
		pause()
	}
	return err
}

func swapOut(s victimSite) turn {
	pages := swapPages(s)
	return turn{wait: func(number int) error { return pageOut(s, pages[number]) }}
}

func swapIn(s victimSite) turn {
	pages := swapPages(s)
	for _, memory := range pages {
		// The first time leaves a clean copy in the swap cache, which the second drops.
		require.NoError(s.rig, errors.Join(pageOut(s, memory), populate(memory), unix.Madvise(memory, unix.MADV_PAGEOUT)))
	}
	return turn{wait: func(number int) error { return majorFault(pages[number]) }}
}

// directories mounts ext4 with a directory for each turn, none of them in memory.
func directories(s victimSite) (path func(number int) string) {
	dir := filepath.Join("/mnt", s.Name)
	path = func(number int) string { return filepath.Join(dir, fmt.Sprint(number)) }
	if exists(filepath.Join(dir, "lost+found")) {
		return path
	}
	s.rig.run("mkfs.ext4", "-qF", "-b", "4096", "-N", "256", "-J", "size=4", "-E", "nodiscard,lazy_journal_init=1", s.files)
	const options = "noinit_itable"
	unmount := s.rig.mountAt(s.files, dir, "ext4", options)
	for number := range victimTurns {
		require.NoError(s.rig, os.Mkdir(path(number), 0o755))
	}
	unmount()
	s.rig.mountAt(s.files, dir, "ext4", options)
	return path
}

func listDirectory(s victimSite) turn {
	path := directories(s)
	return turn{wait: func(number int) error {
		_, err := os.ReadDir(path(number))
		return err
	}}
}

func appendToLog(s victimSite) turn {
	log := s.rig.open(directories(s)(0)+".log", os.O_CREATE|os.O_WRONLY)
	return turn{wait: func(int) error { return writeAndSync(log, pattern(page, 1)) }}
}
