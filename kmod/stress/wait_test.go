package stress

import (
	"fmt"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
	"ac-iosched/kmod/disk"
)

const (
	peer = "mq-deadline"
	// A victim may wait twice as long as under the peer, and this much more.
	waitAllowance = 50 * time.Millisecond

	hogHeadStart = 300 * time.Millisecond
	// A victim starts its turns evenly over the window, and none after it.
	victimTurns  = 32
	victimWindow = 1600 * time.Millisecond

	// The hog outlasts the window by at most this long. Cutting the peer's waits short
	// only makes the bound stricter; ac's must be able to pass it, and every deadline.
	peerOvertime = 2 * time.Second
	acOvertime   = 20 * time.Second
)

// hog keeps a drive as busy as it can.
type hog struct {
	name  string
	start func(*tasks, flashDrive)
}

func streamHog(name string, s stream) hog {
	return hog{name, func(t *tasks, drive flashDrive) {
		t.stream(t.rig.open(drive.hog, os.O_RDWR|unix.O_DIRECT), s)
	}}
}

var (
	readHog  = streamHog("reads", stream{opcode: aioRead, size: 256 * kib, depth: 48})
	writeHog = streamHog("writes", stream{opcode: aioWrite, size: 64 * kib, depth: 40})

	commonHogs = []hog{
		readHog, writeHog,
		{"buffered-writes", dirtyPages},
		{"discards", func(t *tasks, drive flashDrive) { t.trimmer(drive.Disk, drive.hog, 16*mib, 48) }},
		streamHog("realtime-reads", stream{opcode: aioRead, priority: priorityRealtime, size: 256 * kib, depth: 48}),
	}
	rareHogs = []hog{
		streamHog("reads-on-all-tags", stream{opcode: aioRead, size: 128 * kib, depth: 320}),
		streamHog("writes-on-all-tags", stream{opcode: aioWrite, size: 64 * kib, depth: 320}),
		streamHog("realtime-writes", stream{opcode: aioWrite, priority: priorityRealtime, size: 64 * kib, depth: 48}),
		streamHog("idle-writes", stream{opcode: aioWrite, priority: priorityIdle, size: 256 * kib, depth: 48}),
		{"light-writers", crowdOfWriters},
	}
)

func dirtyPages(t *tasks, drive flashDrive) {
	// Writeback starts early, and the page cache soon stops taking more than the drive.
	write(t.rig, "/proc/sys/vm/dirty_background_bytes", 4*mib)
	write(t.rig, "/proc/sys/vm/dirty_bytes", 32*mib)
	file, data := t.rig.open(drive.hog, os.O_WRONLY), alignedBuffer(mib)
	t.repeat(func() error {
		_, err := file.Write(data)
		return err
	})
}

// crowdOfWriters is a hog made of tasks that are each light.
func crowdOfWriters(t *tasks, drive flashDrive) {
	const writers, size = 56, 32 * kib
	file, data := t.rig.open(drive.hog, os.O_RDWR|unix.O_DIRECT), alignedBuffer(size)
	for i := range uint64(writers) {
		next := t.rig.places(file, size, i)
		t.repeat(func() error {
			_, err := file.WriteAt(data, next())
			return err
		})
	}
}

// contest is some victims beside one hog, on a new drive.
type contest struct {
	profile ssd.Profile
	hog     hog
	victims []victim
}

// longestWaits returns one for each victim.
func (c contest) longestWaits(r *rig, scheduler string, overtime time.Duration) []time.Duration {
	waits := make([]time.Duration, len(c.victims))
	r.part(scheduler, func(r *rig) {
		drive := r.flashDrive(c.profile, scheduler, len(c.victims))
		var turns []turn
		for i, v := range c.victims {
			turns = append(turns, v.prepare(victimSite{rig: r, flashDrive: drive, node: drive.victims[i]}))
		}
		hogs := r.tasks()
		c.hog.start(hogs, drive)
		time.Sleep(hogHeadStart)
		start, waited := time.Now(), r.stat(drive.Disk, statAllMilliseconds)

		defer time.AfterFunc(victimWindow+overtime, func() { hogs.stopping.Store(true) }).Stop()
		victims := r.tasks()
		for i, turn := range turns {
			victims.start(func() (err error) {
				// The victims do not move in step.
				time.Sleep(victimWindow / victimTurns * time.Duration(i) / time.Duration(len(turns)))
				waits[i], err = turn.longestWait()
				return err
			})
		}
		victims.stop()
		hogs.stop()
		depth := float64(r.stat(drive.Disk, statAllMilliseconds)-waited) / float64(time.Since(start).Milliseconds())
		require.Greater(r, depth, 1.0, "the hog did not keep the drive busy")
	})
	require.NotContains(r, waits, time.Duration(0), "a victim was not measured")
	return waits
}

// judge holds ac's waits against the peer's.
func (c contest) judge(r *rig) {
	theirs, ours := c.longestWaits(r, peer, peerOvertime), c.longestWaits(r, disk.AC, acOvertime)
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', tabwriter.AlignRight)
	_, _ = fmt.Fprintf(table, "beside %s on %s, ms\t%s\tac\t\n", c.hog.name, c.profile.Name, peer)
	for i, v := range c.victims {
		_, _ = fmt.Fprintf(table, "%s\t%d\t%d\t\n", v.name, theirs[i].Milliseconds(), ours[i].Milliseconds())
		if bound := 2*theirs[i] + waitAllowance; ours[i] > bound {
			r.Errorf("%s beside %s on %s waited %v, over the bound of %v", v.name, c.hog.name, c.profile.Name,
				ours[i].Round(time.Millisecond), bound.Round(time.Millisecond))
		}
	}
	require.NoError(r, table.Flush())
	r.Log("\n" + text.String())
}

// slowed returns a profile whose times are that many times as long. Emulating a
// second of it costs less, and the allowance counts for less.
func (r *rig) slowed(name string, factor int) ssd.Profile {
	profile := r.profile(name)
	profile.TimeScale = factor
	return profile
}

// everydayDrive has discards and a cache to flush, and fewer tags than a hog can use.
func (r *rig) everydayDrive() ssd.Profile { return r.slowed("sata-dramless", 4) }

// waitTogether runs all victims at once, so the light ones have the others paced.
func waitTogether(r *rig) {
	for _, hog := range commonHogs {
		r.part(hog.name, contest{r.everydayDrive(), hog, victims}.judge)
	}
}

// waitAlone gives each victim the hog to itself.
func waitAlone(r *rig) {
	for _, hog := range commonHogs {
		for _, v := range victims {
			r.part(hog.name+"/"+v.name, contest{r.everydayDrive(), hog, []victim{v}}.judge)
		}
	}
}

// waitElsewhere adds rarer hogs, a drive that serves one request at a time, and
// one that takes more than the scheduler has tags.
func waitElsewhere(r *rig) {
	for _, hog := range rareHogs {
		r.part(hog.name, contest{r.everydayDrive(), hog, victims}.judge)
	}
	for _, profile := range []ssd.Profile{r.slowed("emmc", 2), r.slowed("nvme-dc-tlc", 16)} {
		for _, hog := range commonHogs {
			r.part(profile.Name+"/"+hog.name, contest{profile, hog, victims}.judge)
		}
	}
}

// waitForAsync has a task wait for I/O that the kernel labels async. The paper's
// order serves that only at its deadline.
func waitForAsync(r *rig) {
	profile, deadlines := r.profile("mx100-aged"), spec.DefaultFor(spec.Paper).Deadlines
	for _, c := range []struct {
		contest
		deadline time.Duration
	}{
		{contest{profile, readHog, []victim{bufferedRead}}, deadlines.AsyncRead},
		{contest{profile, writeHog, []victim{fsyncAfterWriteback}}, deadlines.AsyncWrite},
	} {
		r.part(c.victims[0].name, func(r *rig) {
			if r.policy != spec.Paper {
				c.judge(r)
				return
			}
			wait := c.longestWaits(r, disk.AC, acOvertime)[0]
			r.Logf("beside %s it waited %d ms", c.hog.name, wait.Milliseconds())
			assert.Less(r, wait, c.deadline+time.Second)
		})
	}
}
