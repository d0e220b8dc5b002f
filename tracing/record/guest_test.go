package record_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/spec"
	"ac-iosched/kmod/build"
	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/guest/guesttest"
	"ac-iosched/tracing/verify"
)

const recorderScript = `
modprobe null_blk nr_devices=2 gb=1 irqmode=0
modprobe ac-iosched
scheduler() { echo $1 >/sys/block/nullb0/queue/scheduler; }
reads() { echo "dd if=/dev/$1 of=/dev/null bs=4k count=$2 iflag=direct 2>/dev/null"; }
trace() {
	name=$1; shift
	status=0
	actool trace nullb0 --buffer 512KiB "$@" >/out/$name.log 2>&1 || status=$?
	echo "exit $status" >>/out/$name.log
}

scheduler none
trace none -o /out/none -- sh -c "$(reads nullb0 100); $(reads nullb1 50); exit 7"
scheduler mq-deadline
trace deadline -o /out/deadline -- sh -c "$(reads nullb0 100)"

scheduler ac
# With a mapping there is no fast path, so every request has as many events.
echo linear >/sys/block/nullb0/queue/iosched/mapping
trace interrupted -o /out/interrupted -- sh -c "$(reads nullb0 100); kill -INT \$PPID; exec sleep 600"
trace overrun -o /out/overrun -- sh -c "kill -STOP \$PPID; $(reads nullb0 4000); kill -CONT \$PPID; sleep 1; $(reads nullb0 10)"

mkdir /small
mount -t tmpfs -o size=16k none /small
echo earlier >/small/trace
trace killed -o /small/trace -- sh -c "$(reads nullb0 100); kill -KILL \$PPID"
trace full -o /small/trace --buffer 4MiB -- sh -c "$(reads nullb0 3000); exec sleep 600"
{ ls -A /small; cat /small/trace; } >/out/small.log

scheduler none
until rmmod ac_iosched 2>/dev/null; do sleep 0.2; done
trace unloaded -o /out/unloaded --duration 10ms

mkdir -p /etc
echo nobody:x:65534:65534::/:/bin/sh >>/etc/passwd
su nobody -c "actool trace nullb0 -o /dev/null --duration 1s" >/out/unprivileged.log 2>&1 || true
su nobody -c "actool verify --trace -" </out/interrupted >/out/reader.log
`

func TestRecorder(t *testing.T) {
	kernel := guesttest.Kernel(t)
	out := guesttest.Run(t, guest.Config{Script: recorderScript, Modules: []string{"null_blk", guesttest.Module(t, kernel)}})
	t.Logf("the guest took %s of CPU time", out.CPUTime)
	log := func(name string) string {
		text, err := os.ReadFile(filepath.Join(out.Dir, name+".log"))
		require.NoError(t, err)
		return string(text)
	}
	result := func(name string) *verify.Result {
		r, err := verify.File(t.Context(), filepath.Join(out.Dir, name), verify.Options{})
		require.NoError(t, err, log(name))
		return r
	}

	t.Run("only its disk, under any scheduler", func(t *testing.T) {
		for name, scheduler := range map[string]string{"none": "none", "deadline": "mq-deadline"} {
			r := result(name)
			assert.Equal(t, uint64(100), r.Conflicts.Total.Reads)
			assert.Equal(t, scheduler, r.Trace.Scheduler)
			assert.Equal(t, kernel.Release, r.Trace.Kernel)
			assert.Equal(t, verify.Inconclusive, r.Verdict)
			assert.Equal(t, scheduler != "none", r.Conflicts.Latency[0].Scheduler.Max > 0)
		}
	})
	t.Run("a failed command", func(t *testing.T) {
		assert.Contains(t, log("none"), "sh: exit status 7\nexit 1\n")
	})
	t.Run("Ctrl-C leaves a whole file", func(t *testing.T) {
		assert.Contains(t, log("interrupted"), "exit 0\n")
		r := result("interrupted")
		assert.Equal(t, verify.Pass, r.Verdict, r.Reasons)
		assert.Equal(t, uint64(100), r.Model.Dispatches)
		assert.NotEmpty(t, r.Trace.Module)
		assert.Equal(t, r.Spec, r.Trace.Spec)
	})
	t.Run("every lost event is counted", func(t *testing.T) {
		assert.Contains(t, log("overrun"), "events were lost: use a larger --buffer\nexit 3\n")
		r := result("overrun")
		assert.Equal(t, verify.Inconclusive, r.Verdict, r.Reasons)
		const eventsPerRequest = 6
		assert.Equal(t, result("interrupted").Events+(4010-100)*eventsPerRequest, r.Events+r.Lost)
	})
	t.Run("killed or out of space, it leaves the earlier file", func(t *testing.T) {
		assert.Contains(t, log("killed"), "exit 137\n")
		assert.Contains(t, log("full"), "no space left on device")
		assert.Contains(t, log("full"), "exit 1\n")
		assert.Equal(t, "trace\nearlier\n", log("small"))
	})
	t.Run("without the module", func(t *testing.T) {
		assert.Contains(t, log("unloaded"), ": 0 events, 0 lost\nexit 0\n")
	})
	t.Run("without root", func(t *testing.T) {
		assert.Contains(t, log("unprivileged"), "run as root")
		assert.Contains(t, log("reader"), "PASS")
	})
}

// untraceable builds the module with its events compiled out.
func untraceable(b *testing.B, kernel guest.Kernel) string {
	const test = "trace_ac_event_enabled()"
	sources, err := build.Sources()
	require.NoError(b, err)
	for _, file := range []string{"ac_disk.h", "ac_bypass.c"} {
		require.Contains(b, string(sources[file]), test)
		sources[file] = []byte(strings.ReplaceAll(string(sources[file]), test, "0"))
	}
	module, err := build.Module(b.Context(), build.Options{Spec: spec.Default(), KDir: kernel.Build, Sources: sources, Out: b.TempDir()})
	require.NoError(b, err)
	return module.Path
}

// BenchmarkOverhead counts the instructions of the whole guest, the recorder's
// included, for a 4 KiB read on null_blk at the guest's top rate.
func BenchmarkOverhead(b *testing.B) {
	const requests = 60_000
	kernel := guesttest.Kernel(b)
	out := guesttest.Run(b, guest.Config{
		CountedTime: true, Programs: []string{"fio"}, Modules: []string{"null_blk", guesttest.Module(b, kernel)},
		Files: map[string]string{"/untraceable.ko": untraceable(b, kernel)},
		Script: fmt.Sprintf(`
modprobe null_blk nr_devices=1 gb=4 irqmode=0
modprobe ac-iosched
fio="fio --name=reads --filename=/dev/nullb0 --direct=1 --ioengine=libaio --iodepth=32 --rw=randread
	--norandommap --gtod_reduce=1 --minimal --output=/terse --number_ios"
measure() {
	name=$1; shift
	"$@" $fio=%d >&2
	echo $name $(cut -d';' -f8 /terse)
}
$fio=3000
echo ac >/sys/block/nullb0/queue/scheduler
measure ac
measure ac-traced actool trace nullb0 -o /trace --
measure ac-verified actool verify nullb0 --
echo none >/sys/block/nullb0/queue/scheduler
measure none
measure none-traced actool trace nullb0 -o /trace --
until rmmod ac_iosched 2>/dev/null; do sleep 0.2; done
insmod /untraceable.ko
echo ac >/sys/block/nullb0/queue/scheduler
measure ac-untraceable
`, requests),
	})
	b.ReportMetric(0, "ns/op")
	for line := range strings.Lines(out.Stdout) {
		name, figure, _ := strings.Cut(strings.TrimSpace(line), " ")
		iops, err := strconv.ParseFloat(figure, 64)
		require.NoError(b, err)
		b.ReportMetric(1e9/iops, name+"-instructions/request")
	}
}
