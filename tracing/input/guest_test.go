package input

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/guest/guesttest"
)

// The job moves between the CPUs, so that the set has two files to merge.
const recordWithRealTools = `
modprobe null_blk nr_devices=1 submit_queues=2
echo mq-deadline > /sys/block/nullb0/queue/scheduler
echo 2 > /sys/block/nullb0/queue/nomerges
cd /out
blktrace -d /dev/nullb0 > /dev/null &
tracer=$!
until ls /sys/kernel/debug/block/nullb0/trace1 nullb0.blktrace.0 nullb0.blktrace.1 > /dev/null 2>&1; do sleep 0.1; done
events=/sys/kernel/debug/tracing
echo 1 > $events/events/block/enable
sleep 2
fio --filename=/dev/nullb0 --direct=1 --rw=randrw --bsrange=4k-32k --number_ios=300 --ioengine=libaio --iodepth=8 --norandommap \
	--name=first --cpus_allowed=0 --write_iolog=first.iolog \
	--name=second --stonewall --cpus_allowed=1 --write_iolog=second.iolog > fio.txt
cat $events/trace > ftrace.txt
kill -TERM $tracer
wait $tracer
blkparse -i nullb0 -d merged.bin > all.txt
blkparse -i nullb0 -a issue > issues.txt
blkparse -i nullb0 -a queue > queued.txt
cat first.iolog second.iolog | gzip > both.iolog.gz
`

func TestRealTools(t *testing.T) {
	out := guesttest.Run(t, guest.Config{
		Script: recordWithRealTools, CPUs: 2, Programs: []string{"fio", "blktrace", "blkparse"}, Modules: []string{"null_blk"},
	})
	report, err := os.ReadFile(filepath.Join(out.Dir, "fio.txt"))
	require.NoError(t, err)
	var issued [2]uint64
	for _, match := range regexp.MustCompile(`issued rwts: total=(\d+),(\d+),`).FindAllStringSubmatch(string(report), -1) {
		for i := range issued {
			count, err := strconv.ParseUint(match[1+i], 10, 64)
			require.NoError(t, err)
			issued[i] += count
		}
	}
	require.EqualValues(t, 600, issued[0]+issued[1])

	type extent struct {
		sector  uint64
		sectors uint32
		write   bool
	}
	var want []extent
	traces := map[string][]Request{}
	for _, name := range []string{"both.iolog.gz", "nullb0.blktrace.0", "merged.bin", "all.txt", "issues.txt", "queued.txt", "ftrace.txt"} {
		requests, summary, err := readAll(t, filepath.Join(out.Dir, name), Options{})
		require.NoError(t, err, name)
		require.Equal(t, issued, [2]uint64{summary.Reads, summary.Writes}, name)
		if summary.Format != Fio {
			require.Empty(t, summary.Warnings, name)
		}
		var extents []extent
		for _, request := range requests {
			extents = append(extents, extent{request.Sector, request.Sectors, request.Flags&write != 0})
		}
		if want == nil {
			want = extents
		}
		require.ElementsMatch(t, want, extents, name)
		traces[name] = requests
	}
	require.Equal(t, traces["nullb0.blktrace.0"], traces["all.txt"])
	require.Equal(t, traces["nullb0.blktrace.0"], traces["merged.bin"])
}
