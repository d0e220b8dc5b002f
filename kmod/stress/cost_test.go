package stress

import (
	"os"
	"regexp"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"ac-iosched/kmod/disk"
)

var sleptTime = regexp.MustCompile(`\.(?:idle|iowait)_sleeptime *: (\d+)`)

// instructions returns those of one request, with all that its task and the driver
// spend. In counted time they are the nanoseconds for which the CPU is awake.
func (r *rig) instructions(d disk.Disk, over time.Duration) float64 {
	sample := func() (awake, requests int64) {
		awake = time.Now().UnixNano()
		found := sleptTime.FindAllStringSubmatch(read(r, "/proc/timer_list"), -1)
		require.NotEmpty(r, found)
		for _, slept := range found {
			awake -= r.number(slept[1])
		}
		return awake, r.stat(d, statReads) + r.stat(d, statWrites)
	}
	time.Sleep(over / 4)
	awakeBefore, requestsBefore := sample()
	time.Sleep(over)
	awake, requests := sample()
	return float64(awake-awakeBefore) / float64(requests-requestsBefore)
}

func compareInstructions(r *rig) {
	const mostOfCheapest = 0.96
	r.modprobe("kyber-iosched")
	r.modprobe("bfq")
	row := func(name string, measure func(r *rig, scheduler string) float64) (ofCheapest float64) {
		var costs []float64
		for _, scheduler := range []string{"none", peer, "kyber", "bfq", disk.AC} {
			r.part(name+"/"+scheduler, func(r *rig) { costs = append(costs, measure(r, scheduler)) })
		}
		require.Len(r, costs, 5)
		r.Logf("| %s | %.0f | %.0f | %.0f | %.0f | %.0f |", name, costs[0], costs[1], costs[2], costs[3], costs[4])
		return costs[4] / min(costs[1], costs[2], costs[3])
	}

	d := r.nullDisk(settings{"size": 1 << 20, "memory_backed": 0, "submit_queues": 1, "hw_queue_depth": 64, "irqmode": 1})
	onNullBlk := func(opcode uint16, light bool) func(*rig, string) float64 {
		return func(r *rig, scheduler string) float64 {
			r.switchTo(d, scheduler)
			file := r.open(d.Node(), os.O_RDWR|unix.O_DIRECT)
			t := r.tasks()
			t.stream(file, stream{opcode: opcode, size: page, depth: 32})
			if light {
				t.lightReader(file, 10*time.Millisecond)
			}
			cost := r.instructions(d, 400*time.Millisecond)
			if scheduler == disk.AC && !light {
				// A request through the core takes the lock to enter, to leave and to end.
				count := r.counters(d)
				locks := 3 * float64(count["inserted"]-count["passed"]) / float64(count["inserted"])
				r.Logf("| at most %.4f locks a request, from the start", locks)
				assert.Less(r, locks, mostLocksPerRequest)
			}
			return cost
		}
	}
	assert.Less(r, row("reads", onNullBlk(aioRead, false)), mostOfCheapest)
	assert.Less(r, row("writes", onNullBlk(aioWrite, false)), mostOfCheapest)
	row("reads of two kinds", onNullBlk(aioRead, true))
	row("shielding", func(r *rig, scheduler string) float64 {
		drive := r.flashDrive(r.profile(sata), scheduler, 0)
		file := r.open(drive.hog, os.O_RDWR|unix.O_DIRECT)
		t := r.tasks()
		t.stream(file, stream{opcode: aioRead, size: 16 * kib, depth: 32})
		t.lightReader(file, 2*time.Millisecond)
		cost := r.instructions(drive.Disk, time.Second)
		if scheduler == disk.AC {
			require.Contains(r, read(r, drive.Path("queue/iosched/limits")), "pacing_for_reads 1")
		}
		return cost
	})
}
