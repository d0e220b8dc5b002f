# shellcheck shell=dash
# The guest's part of demo.sh.

actool load sda
cat /sys/block/sda/queue/scheduler

echo
echo "== fio, 90% reads and 10% writes, with every decision recorded"
echo "QEMU's disk is held to 2,000 requests a second and has no real channels: this"
echo "shows that the scheduler works, not what it gains."
actool trace sda -o mix.trace -- fio --name=mix --filename=/dev/sda --output=fio.txt --thread \
	--ioengine=libaio --direct=1 --rw=randrw --rwmixread=90 --bs=4k --iodepth=64 --io_size=32m
grep -E '^ +(read|write):|^ +lat \(.*avg' fio.txt

echo
echo "== The scheduler's counters"
cat /sys/block/sda/queue/iosched/counters

echo
echo "== The recording, held against the golden model"
actool verify mix.trace
actool unload >/dev/null
