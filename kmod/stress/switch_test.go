package stress

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"ac-iosched/gen/spec"
	"ac-iosched/kmod/build"
	"ac-iosched/kmod/disk"
)

// switchSchedulers makes every switch enter or leave ac, under load.
func switchSchedulers(r *rig) {
	r.modprobe("kyber_iosched")
	d := r.nullDisk(nil)
	load := r.load(d, loadOptions{})
	others := []string{"none", "mq-deadline", "kyber"}
	for i := range r.size(12, 1000) / 2 {
		r.waitForQueue(d)
		r.switchTo(d, others[i%len(others)])
		load.advance(1)
		r.switchTo(d, disk.AC)
	}
	r.waitForQueue(d)
}

// switcher tries again, since some kernels answer EBUSY to the loser of a race.
const switcher = `
for i in $(seq "$1"); do
	for name in ac "$2"; do
		tries=0
		until echo "$name" >"$3"; do
			[ $((tries += 1)) -lt 10000 ] || exit 1
			usleep 2000
		done
	done
done`

// switchFromTwoProcesses also uses the scheduler's files while they come and go.
func switchFromTwoProcesses(r *rig) {
	r.modprobe("kyber_iosched")
	d := r.nullDisk(nil)
	r.load(d, loadOptions{})

	rounds := r.size(4, 100)
	var switchers errgroup.Group
	for _, other := range []string{"none", "kyber"} {
		switchers.Go(exec.Command("sh", "-c", switcher, "sh", strconv.Itoa(rounds), other, d.Path("queue/scheduler")).Run)
	}
	done := make(chan error, 1)
	go func() { done <- switchers.Wait() }()
	for channels := 0; len(done) == 0; channels++ {
		_, _ = d.Counters()
		_ = d.SetAttr("queue/iosched/channels", strconv.Itoa(1+channels%8))
		pause()
	}
	require.NoError(r, <-done, "a switch was refused for good")
	r.switchTo(d, disk.AC)
	r.waitForQueue(d)
}

func reloadModule(r *rig) {
	d := r.nullDisk(nil)
	r.load(d, loadOptions{})
	for range r.size(3, 100) {
		r.waitForQueue(d)
		require.Error(r, unix.DeleteModule(moduleName, unix.O_NONBLOCK), "a module in use was removed")
		r.switchTo(d, "none")
		r.removeModule()
		r.insertModule()
		r.switchTo(d, disk.AC)
	}
	r.waitForQueue(d)
}

// upsetWhileHolding reconfigures and removes a disk at moments when the adaptive policy is pacing
// the load for a light reader, so that requests wait for its timer. Under paper they wait for the disk.
func upsetWhileHolding(r *rig) {
	// Only a busy disk is paced, and a debug kernel cannot keep a fast one busy.
	d := r.nullDisk(settings{"hw_queue_depth": 16, "completion_nsec": 20_000_000})
	load := r.load(d, loadOptions{blockSize: 512, mayFail: true})
	reader := r.open(d.Node(), os.O_RDONLY|unix.O_DIRECT)
	r.tasks().lightReader(reader, 10*time.Millisecond)
	whileHolding := func(upset func()) {
		if r.policy == spec.Adaptive {
			load.waitFor("pacing to start", func() bool {
				limits, err := d.Limits()
				require.NoError(r, err)
				return limits["pacing_for_reads"] == 1
			})
			held := r.counters(d)["held"]
			load.waitFor("a request to be held", func() bool { return r.counters(d)["held"] > held })
		}
		require.Zero(r, load.failed.Load())
		upset()
	}
	for range r.size(0, 3) {
		whileHolding(func() { write(r, d.Path("queue/nr_requests"), 256) })
		whileHolding(func() { write(r, nullFile(d.Name, "submit_queues"), 1) })
		whileHolding(func() {
			r.switchTo(d, "none")
			r.removeModule()
		})
		write(r, nullFile(d.Name, "submit_queues"), 4)
		r.insertModule()
		r.switchTo(d, disk.AC)
	}
	whileHolding(func() { write(r, nullFile(d.Name, "power"), 0) })
	load.waitFor("requests to fail", func() bool { return load.failed.Load() > 0 })
}

// loadFromOwnDisk deadlocks if the disk is frozen before the module has been read from it.
func loadFromOwnDisk(r *rig) {
	d := r.use(virtioDisk)
	r.makeExt4(d)
	dir, _ := r.mount(d, "ext4", "")
	module := filepath.Join(dir, "ac-iosched.ko")
	r.run("cp", modulePath(r.policy), module)
	write(r, filepath.Join(dir, "modules.dep"), "ac-iosched.ko:\n")

	// The kernel's own modprobe must find the module there too.
	modules := filepath.Join("/lib/modules", build.RunningRelease())
	require.NoError(r, unix.Mount(dir, modules, "", unix.MS_BIND, ""))
	r.Cleanup(func() { require.NoError(r, unix.Unmount(modules, 0)) })

	ways := []func(){
		func() { write(r, d.Path("queue/scheduler"), disk.AC) },
		func() { r.run("actool", "load", d.Name, "--module", module) },
	}
	for i := range r.size(2, 10) {
		r.switchTo(d, "mq-deadline")
		r.removeModule()
		dropCaches(r)
		reads := r.stat(d, statReads)
		ways[i%len(ways)]()
		require.NoError(r, d.CheckAC())
		require.Greater(r, r.stat(d, statReads), reads, "the module was not read from the disk")
	}
	dropCaches(r)
	_, err := os.ReadFile(module)
	require.NoError(r, err)
}

func dropCaches(r *rig) {
	unix.Sync()
	write(r, "/proc/sys/vm/drop_caches", 3)
}
