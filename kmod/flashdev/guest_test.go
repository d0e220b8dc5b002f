package flashdev_test

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/ssd"
	"ac-iosched/internal/fio"
	"ac-iosched/kmod/flashdev"
	"ac-iosched/kmod/flashdev/flashtest"
	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/guest/guesttest"
)

const depth = 32

func lookup(t *testing.T, name string) ssd.Profile {
	t.Helper()
	p, err := ssd.Lookup(name)
	require.NoError(t, err)
	return p
}

// runFio runs jobs one after the other. Each is its options, separated by blanks.
func runFio(t *testing.T, jobs ...string) []fio.Job {
	t.Helper()
	args := strings.Fields("--output-format=json --thread --ioengine=libaio --direct=1 --norandommap --group_reporting --iodepth=32")
	for _, job := range jobs {
		for option := range strings.FieldsSeq("name=job stonewall " + job) {
			args = append(args, "--"+option)
		}
	}
	cmd := exec.CommandContext(t.Context(), "fio", args...)
	cmd.Stderr = os.Stderr
	output, err := cmd.Output()
	require.NoError(t, err, "%s", output)
	report, err := fio.Parse(output)
	require.NoError(t, err)
	require.Len(t, report.Jobs, len(jobs))
	return report.Jobs
}

func TestTiming(t *testing.T) {
	if !flashtest.Inside() {
		flashtest.Rerun(t, guest.Config{CountedTime: true, Programs: []string{"fio"}})
		return
	}
	t.Run("rated figures", testRatedFigures)
	t.Run("the flash is the bottleneck", testGuestHasTimeToSpare)
	t.Run("agrees with the Go model", testAgreesWithModel)
}

func testRatedFigures(t *testing.T) {
	// Vendors rate a new drive.
	fresh := lookup(t, "mx100-aged")
	fresh.Fill, fresh.WriteAmplification, fresh.BlockPages = ssd.Sequential, 0, 0
	profiles := []ssd.Profile{lookup(t, "mx100-striped"), lookup(t, "mx100-linear"), fresh}

	var jobs []string
	for i, p := range profiles {
		file := "filename=" + flashtest.Add(t, flashdev.Disk{Name: fmt.Sprint("flash", i), Profile: p}).Node()
		sequential := "bs=128k io_size=64m"
		if p.Mapping == ssd.Linear {
			// One stream would stay on one channel.
			sequential = "bs=128k io_size=8m numjobs=8 iodepth=4 offset_increment=512m"
		}
		jobs = append(jobs, file+" rw=read "+sequential, file+" rw=write "+sequential,
			file+" rw=randread io_size=8m", file+" rw=randwrite io_size=16m")
	}
	results := runFio(t, jobs...)
	for i, p := range profiles {
		r, scale := results[4*i:], float64(p.TimeScale)
		got := []float64{float64(r[0].Read.BytesPerSecond) * scale, float64(r[1].Write.BytesPerSecond) * scale, r[2].Read.IOPS * scale, r[3].Write.IOPS * scale}
		t.Logf("%s: %.0f", p.Name, got)
		assert.InEpsilonSlice(t, []float64{550e6, 330e6, 85e3, 70e3}, got, 0.15, p.Name)
	}
}

// testGuestHasTimeToSpare holds each drive's best rate against that of a drive
// that takes no time, which only the guest's CPU limits.
func testGuestHasTimeToSpare(t *testing.T) {
	instant := lookup(t, "nvme-striped")
	instant.PageRead, instant.ChannelMBPerS, instant.LinkMBPerS, instant.ControllerLatency = 0, 0, 0, 0
	job := func(name string, p ssd.Profile, rw string) string {
		return "iodepth=128 io_size=16m rw=" + rw + " filename=" + flashtest.Add(t, flashdev.Disk{Name: name, Profile: p}).Node()
	}
	results := runFio(t, job("instant", instant, "randread"),
		job("mx100", lookup(t, "mx100-striped"), "randread"), job("nvme", lookup(t, "nvme-striped"), "randwrite"))
	cpu, mx100, nvme := results[0].Read.IOPS, results[1].Read.IOPS, results[2].Write.IOPS
	t.Logf("requests a second: CPU %.0f, mx100 %.0f, nvme %.0f", cpu, mx100, nvme)
	assert.Greater(t, cpu, 1.5*max(mx100, nvme))
}

// testAgreesWithModel gives both the same requests. They differ in the time
// that the guest takes between a completion and the next request.
func testAgreesWithModel(t *testing.T) {
	var (
		disks    []flashdev.Disk
		requests [][]ssd.Request
		jobs     []string
	)
	// Only a time scale lets the guest keep the queue full of small requests.
	for i, p := range slices.DeleteFunc(ssd.Profiles(), func(p ssd.Profile) bool { return p.TimeScale == 1 }) {
		d := flashdev.Disk{Name: fmt.Sprint("flash", i), Profile: p, Seed: 7}
		require.NoError(t, flashtest.Add(t, d).SetAttr("queue/nomerges", "2"))
		disks, requests = append(disks, d), append(requests, mixedRequests(p, 2000))
		jobs = append(jobs, "read_iolog="+writeLog(t, d, requests[i]))
	}
	for i, got := range runFio(t, jobs...) {
		name := disks[i].Profile.Name
		readLatency, writeLatency, want := simulate(t, disks[i], requests[i])
		counters, err := disks[i].Counters()
		require.NoError(t, err)
		t.Logf("%s: latency ratios %.3f %.3f", name, got.Read.Latency.Mean/readLatency, got.Write.Latency.Mean/writeLatency)

		assert.InEpsilon(t, readLatency, got.Read.Latency.Mean, 0.05, name)
		assert.InEpsilon(t, writeLatency, got.Write.Latency.Mean, 0.05, name)
		assert.Equal(t, want.Reads, counters.Reads, name)
		assert.Equal(t, want.Writes, counters.Writes, name)
		assert.Equal(t, want.PagePrograms, counters.PagePrograms, name)
		for _, pair := range [][2]uint64{
			{want.PageReads, counters.PageReads}, {want.ReadConflicts, counters.ReadConflicts},
			{want.ProgramConflicts, counters.ProgramConflicts},
			{want.PageCopies, counters.PageCopies}, {want.Erases, counters.Erases},
		} {
			assert.InDelta(t, pair[0], pair[1], 2+0.05*float64(pair[0]), name)
		}
	}
}

func mixedRequests(p ssd.Profile, count int) []ssd.Request {
	random := rand.New(rand.NewPCG(1, 2))
	sizes := []uint32{1, 8, 8, 8, 24, 128}
	requests := make([]ssd.Request, count)
	for i := range requests {
		requests[i] = ssd.Request{
			ID:      uint64(i),
			Sector:  random.Uint64N(p.Sectors()/4-32) * 4,
			Sectors: sizes[random.IntN(len(sizes))],
			Write:   random.IntN(2) == 0,
		}
	}
	return requests
}

func writeLog(t *testing.T, d flashdev.Disk, requests []ssd.Request) string {
	t.Helper()
	log := fmt.Appendf(nil, "fio version 2 iolog\n%[1]s add\n%[1]s open\n", d.Node())
	for _, r := range requests {
		action := "read"
		if r.Write {
			action = "write"
		}
		log = fmt.Appendf(log, "%s %s %d %d\n", d.Node(), action, r.Sector*512, r.Sectors*512)
	}
	path := t.TempDir() + "/iolog"
	require.NoError(t, os.WriteFile(path, log, 0o644))
	return path
}

// simulate returns the mean latencies and the counters of the Go model.
func simulate(t *testing.T, d flashdev.Disk, requests []ssd.Request) (read, write float64, c ssd.Counters) {
	t.Helper()
	device, err := ssd.NewDevice(d.Profile, d.Seed)
	require.NoError(t, err)
	var now int64
	waited := map[bool]int64{}
	for next := 0; next < len(requests) || device.InFlight() > 0; {
		if next < len(requests) && device.InFlight() < depth {
			require.NoError(t, device.Submit(now, requests[next]))
			waited[requests[next].Write] -= now
			next++
			continue
		}
		done, _ := device.Next(ssd.Forever)
		now = done.At
		waited[requests[done.ID].Write] += now
	}
	c = device.Counters()
	return float64(waited[false]) / float64(c.Reads), float64(waited[true]) / float64(c.Writes), c
}

func TestDriver(t *testing.T) {
	if !flashtest.Inside() {
		guesttest.EachKernel(t, func(t *testing.T, kernel guest.Kernel) {
			flashtest.Rerun(t, guest.Config{
				Kernel: kernel, CPUs: 2, MemoryMiB: 512, Programs: []string{"fio", "mkfs.ext4"}, Modules: []string{"ext4"},
				AllowLog: []string{"ac_flash: ", "critical space allocation error, dev full"},
			})
		})
		return
	}
	p := lookup(t, "nvme-aged")
	p.CapacityMiB, p.TimeScale = 16, 1
	d := flashdev.Disk{Name: "flash0", Profile: p, Store: true}

	t.Run("keeps data", func(t *testing.T) {
		added := flashtest.Add(t, d)
		assert.False(t, added.Rotational())
		assert.DirExists(t, added.Path("mq/1"))
		runFio(t, "filename=/dev/flash0 rw=randwrite bsrange=512-600k size=8m numjobs=2 offset_increment=8m norandommap=0 verify=crc32c")
		counters, err := d.Counters()
		require.NoError(t, err)
		assert.NotZero(t, counters.Reads)
		assert.NotZero(t, counters.PageCopies)
	})
	t.Run("holds a file system larger than memory", testFileSystem)
	t.Run("fails writes that memory cannot hold", testFullStore)
	t.Run("refuses bad disks", func(t *testing.T) {
		flashtest.Add(t, d)
		require.ErrorIs(t, d.Add(), fs.ErrExist)
		require.ErrorIs(t, flashdev.Disk{Name: "absent"}.Remove(), syscall.ENODEV)
		for _, text := range []string{"\n", "a/b", "x", "x dies", "x dies=many", "x colour=1"} {
			require.ErrorIs(t, os.WriteFile("/sys/module/ac_flash/parameters/add", []byte(text), 0), syscall.EINVAL, text)
		}
	})
	t.Run("is replaced under load, and unloads", func(t *testing.T) {
		add, err := d.AddCommand()
		require.NoError(t, err)
		script := add + `
			dd if=/dev/zero of=/dev/flash0 bs=1M count=16 conv=fsync,notrunc &
			until grep -q '^writes [1-9]' /sys/block/flash0/flash_counters; do :; done
			` + add + `
			wait
			grep '^writes 0' /sys/block/flash0/flash_counters
			rmmod ac_flash`
		shell(t, script)
		assert.NoDirExists(t, "/sys/block/flash0")
		require.ErrorContains(t, d.Add(), "not loaded")
	})
}

func shell(t *testing.T, script string) {
	t.Helper()
	output, err := exec.CommandContext(t.Context(), "sh", "-ec", script).CombinedOutput()
	require.NoError(t, err, "%s", output)
}

func testFileSystem(t *testing.T) {
	d := flashdev.Disk{Name: "flash0", Profile: lookup(t, "nvme-consumer"), Store: true}
	flashtest.Add(t, d)
	flashtest.Add(t, flashdev.Disk{Name: "protected", Profile: lookup(t, "nvme-dc-tlc")})
	shell(t, `
		grep -x 'write back' /sys/block/flash0/queue/write_cache
		grep -x 1 /sys/block/flash0/queue/fua
		grep -x 'write through' /sys/block/protected/queue/write_cache
		mkfs.ext4 -q -J size=4 /dev/flash0
		mkdir /tmp/fs
		mount -t ext4 /dev/flash0 /tmp/fs
		cp /usr/bin/fio /tmp/fs/kept
		cp /usr/bin/fio /tmp/fs/dropped
		sync
		rm /tmp/fs/dropped
		sync
		fstrim /tmp/fs
		echo 3 >/proc/sys/vm/drop_caches
		cmp /usr/bin/fio /tmp/fs/kept
		umount /tmp/fs`)
	counters, err := d.Counters()
	require.NoError(t, err)
	assert.NotZero(t, counters.Flushes)
	assert.NotZero(t, counters.Discards)
}

func testFullStore(t *testing.T) {
	flashtest.Add(t, flashdev.Disk{Name: "full0", Profile: lookup(t, "nvme-consumer"), Store: true})
	shell(t, `
		fill() { fio --name=fill --filename=/dev/full0 --direct=1 --rw=write --bs=512k "$@" 2>&1; }
		fill --size=512m | grep 'No space left'
		blkdiscard -l 67108864 /dev/full0
		fill --size=64m --offset=1g --zero_buffers
		fill --size=4m`)
}

func TestTextNeverReachesTheShell(t *testing.T) {
	d := flashdev.Disk{Name: "a;b", Profile: lookup(t, "mx100-striped")}
	_, err := d.AddCommand()
	require.ErrorContains(t, err, "bad disk name")

	d.Name, d.Profile.Mapping = "flash0", "$(true)"
	_, err = d.AddCommand()
	require.ErrorContains(t, err, "use linear, striped or write-order")
}
