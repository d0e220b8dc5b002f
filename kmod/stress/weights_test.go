package stress

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"ac-iosched/gen/model"
	"ac-iosched/kmod/disk"
)

const (
	ratioTolerance = 0.15
	bandwidthKept  = 0.90

	settlingTime = 500 * time.Millisecond
	// longSettlingTime outlasts the uneven start of buffered writers, and ac's early probes.
	longSettlingTime = 3 * time.Second
	probePeriod      = 3200 * time.Millisecond

	ioCost = "io.cost"
)

// party is some cgroups of one weight, each with the same job.
type party struct {
	path   string
	weight int
	job    job
	count  int
}

// match holds the bytes of its first party against those of all others.
type match struct {
	name, drive string
	parties     []party
	// above gives the weights of the parties' parents.
	above map[string]int
	// ratio is what the weights ask for, or 0 if they cannot be had with the bandwidth.
	ratio float64
}

func reads(size, depth int) job  { return job{Size: size, Depth: depth} }
func writes(size, depth int) job { return job{Size: size, Depth: depth, Writes: true} }

func duel(name, drive string, weight int, first, second job) match {
	return match{name: name, drive: drive, ratio: float64(weight) / 100, parties: []party{{"a", weight, first, 1}, {"b", 100, second, 1}}}
}

func teams(name, drive string, weight int, j job) match {
	return match{name: name, drive: drive, ratio: float64(weight) / 100, parties: []party{{"a", weight, j, 8}, {"b", 100, j, 8}}}
}

func (m match) asking(ratio float64) match {
	m.ratio = ratio
	return m
}

func atLevel(j job, level uint16) job {
	j.Priority = priorityLowest&^7 | level
	return j
}

const sata, nvme, cloud = "mx100-striped", "nvme-dc-tlc", "cloud-volume"

var (
	crowdOfReaders = job{Size: 32 * kib, Depth: 1, Tasks: 32}
	dirtying       = job{Size: mib, Buffered: true}

	commonMatches = []match{
		duel("3:1, depths 8 and 64", sata, 300, reads(64*kib, 8), reads(64*kib, 64)),
		teams("10:1, 16 groups", sata, 1000, reads(64*kib, 32)),
		duel("10:1, beside 32 light tasks", sata, 1000, reads(32*kib, 32), crowdOfReaders),
		{
			name: "3:1 above 1:9", drive: sata, ratio: 3, above: map[string]int{"a": 300},
			parties: []party{{"a/only", 10, reads(64*kib, 32), 1}, {"b/x", 100, reads(64*kib, 32), 1}, {"b/y", 900, reads(64*kib, 32), 1}},
		},
	}
	rareMatches = []match{
		duel("10:1, depths 16 and 128", sata, 1000, reads(64*kib, 16), reads(64*kib, 128)),
		teams("3:1, 16 groups", sata, 300, reads(64*kib, 32)),
		duel("3:1, writes", sata, 300, writes(64*kib, 16), writes(64*kib, 64)),
		duel("3:1, 32 KiB and 512 KiB", sata, 300, reads(32*kib, 32), reads(512*kib, 32)),
		duel("3:1, 32 light tasks first", sata, 300, crowdOfReaders, reads(32*kib, 64)),
		duel("3:1, buffered writes", sata, 300, dirtying, dirtying),
		{name: "ionice 0 and 6", drive: sata, ratio: 4, parties: []party{
			{"a", 0, atLevel(reads(64*kib, 16), 0), 1}, {"a", 0, atLevel(reads(64*kib, 64), 6), 1},
		}},
		duel("10:1, 4 KiB at depths 2 and 64", sata, 1000, reads(page, 2), reads(page, 64)).asking(0),
		duel("3:1, depths 32 and 128", nvme, 300, reads(128*kib, 32), reads(128*kib, 128)),
		duel("10:1, depths 32 and 128", nvme, 1000, reads(128*kib, 32), reads(128*kib, 128)),
		teams("10:1, 16 groups", nvme, 1000, reads(128*kib, 32)),
		duel("3:1, depths 16 and 64", cloud, 300, reads(64*kib, 16), reads(64*kib, 64)),
	}
)

type score struct{ ratio, bytesPerSecond float64 }

func (r *rig) sharedDrive(name, scheduler string) flashDrive {
	if scheduler != ioCost {
		return r.flashDrive(r.profile(name), scheduler, 2)
	}
	drive := r.flashDrive(r.profile(name), "none", 2)
	speed := func(s stream) (rate float64) {
		t := r.tasks()
		defer t.stop()
		t.stream(r.open(drive.hog, os.O_RDWR|unix.O_DIRECT), s)
		time.Sleep(settlingTime / 5)
		return t.rate(settlingTime / 2)
	}
	costs := "ctrl=user model=linear"
	for prefix, opcode := range map[string]uint16{"r": aioRead, "w": aioWrite} {
		costs += fmt.Sprintf(" %[1]sbps=%.0[2]f %[1]sseqiops=%.0[3]f %[1]srandiops=%.0[3]f", prefix,
			speed(stream{opcode: opcode, size: 512 * kib, depth: 32}), speed(stream{opcode: opcode, size: page, depth: 64})/page)
	}
	r.cgroup("a", 0)
	write(r, cgroupRoot+"/io.cost.model", read(r, drive.Path("dev"))+" "+costs)
	// io.cost keeps weights only while it sends less than the drive can serve.
	write(r, cgroupRoot+"/io.cost.qos", read(r, drive.Path("dev"))+" enable=1 ctrl=user min=95 max=95")
	return drive
}

func (m match) timing(scheduler string, usual time.Duration) (settling, length time.Duration) {
	switch {
	case m.parties[0].job.Buffered:
		return longSettlingTime, usual
	case m.drive != nvme:
		return settlingTime, usual
	case scheduler == disk.AC: // on a deep queue, a probe and its repayment are far from the mean
		return longSettlingTime, probePeriod
	default: // the drive serves ten times the requests
		return settlingTime, usual / 4
	}
}

func (m match) play(r *rig, scheduler string, length time.Duration) (s score) {
	r.part(scheduler, func(r *rig) {
		drive := r.sharedDrive(m.drive, scheduler)
		write(r, "/proc/sys/vm/dirty_background_bytes", 8*mib)
		write(r, "/proc/sys/vm/dirty_bytes", 64*mib)
		for path, weight := range m.above {
			r.cgroup(path, weight)
		}
		tenants := make([][]*tenant, len(m.parties))
		for i, p := range m.parties {
			if p.job.Node = drive.hog; p.job.Buffered {
				p.job.Node = drive.victims[i]
			}
			for n := range p.count {
				tenants[i] = append(tenants[i], r.tenant(r.cgroup(fmt.Sprint(p.path, n), p.weight), p.job))
			}
		}
		tally := func() (first, all float64) {
			for i, party := range tenants {
				for _, t := range party {
					all += float64(t.bytes(drive.Disk, m.parties[i].job.Buffered))
				}
				first = cmp.Or(first, all)
			}
			return first, all
		}
		for i, party := range tenants {
			for _, t := range party {
				r.waitFor("a tenant to begin", func() bool { return t.bytes(drive.Disk, m.parties[i].job.Buffered) > 0 })
			}
		}
		settling, length := m.timing(scheduler, length)
		time.Sleep(settling)
		firstBefore, allBefore := tally()
		start := time.Now()
		time.Sleep(length)
		first, all := tally()
		first, all = first-firstBefore, all-allBefore
		s = score{first / (all - first), all / time.Since(start).Seconds()}
	})
	return s
}

func playMatches(r *rig, matches []match, length time.Duration, peers ...string) {
	for _, m := range matches {
		r.part(m.drive+", "+m.name, func(r *rig) {
			none, ours := m.play(r, "none", length), m.play(r, disk.AC, length)
			describe := func(s score) string {
				return fmt.Sprintf("%.2f at %.0f%%", s.ratio, 100*s.bytesPerSecond/none.bytesPerSecond)
			}
			row := []string{m.drive, m.name, fmt.Sprintf("%.2f", none.ratio), describe(ours)}
			for _, peer := range peers {
				row = append(row, describe(m.play(r, peer, length)))
			}
			r.Logf("| %s |", strings.Join(row, " | "))
			if m.ratio != 0 {
				assert.InEpsilon(r, m.ratio, ours.ratio, ratioTolerance)
			}
			assert.Greater(r, ours.bytesPerSecond/none.bytesPerSecond, bandwidthKept)
		})
	}
}

func shareByWeight(r *rig) { playMatches(r, commonMatches, time.Second) }

func shareBesidePeers(r *rig) {
	r.modprobe("bfq")
	playMatches(r, slices.Concat(commonMatches, rareMatches), 3*time.Second, "bfq", ioCost)
}

// followWeights turns the weights round under load, and then leaves one group alone.
func followWeights(r *rig) {
	drive, j := r.sharedDrive(sata, disk.AC), reads(64*kib, 32)
	j.Node = drive.hog
	a, b := r.tenant(r.cgroup("a", 300), j), r.tenant(r.cgroup("b", 100), j)
	rates := func() (ofA, ofB float64) {
		time.Sleep(settlingTime)
		beforeA, beforeB := a.bytes(drive.Disk, false), b.bytes(drive.Disk, false)
		time.Sleep(settlingTime)
		return float64(a.bytes(drive.Disk, false) - beforeA), float64(b.bytes(drive.Disk, false) - beforeB)
	}
	var first, second float64
	result := r.verified(drive.Disk, func() { first, second = rates() })
	assert.NotZero(r, result.Model.Coverage.Rules[model.RuleShare])
	assert.InEpsilon(r, 3, first/second, ratioTolerance)

	write(r, b.cgroup+"/io.weight", 900)
	first, second = rates()
	assert.InEpsilon(r, 3, second/first, ratioTolerance)
	assert.Contains(r, read(r, drive.Path("queue/iosched/shares")), fmt.Sprintf("%d 900 750000 ", r.inode(b.cgroup)))

	write(r, b.cgroup+"/cgroup.freeze", 1)
	alone, _ := rates()
	assert.Greater(r, alone/(first+second), 0.98, "a group alone gets all of the drive")
}

// shieldWithinGroup has a light reader in the group that is held for its share.
func shieldWithinGroup(r *rig) {
	medianWait := func(scheduler string) (median time.Duration) {
		r.part(scheduler, func(r *rig) {
			drive, j := r.sharedDrive(cloud, scheduler), reads(128*kib, 32)
			j.Node = drive.hog
			r.tenant(r.cgroup("a", 1000), j)
			j.Reader = true
			b := r.tenant(r.cgroup("b", 100), j)
			time.Sleep(3 * time.Second)
			var waits []time.Duration
			for wait := range strings.FieldsSeq(read(r, b.output)) {
				waits = append(waits, time.Duration(r.number(wait)))
			}
			require.NotEmpty(r, waits)
			slices.Sort(waits)
			median = waits[len(waits)/2]
		})
		return median
	}
	none, ours := medianWait("none"), medianWait(disk.AC)
	r.Logf("the reader's median wait is %v under none, and %v under ac", none, ours)
	assert.Less(r, 4*ours, none)
}
