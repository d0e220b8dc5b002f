# shellcheck shell=dash
# Runs in a guest that has the disk flash0.
set -ex
queue=/sys/block/flash0/queue

state() {
	cat $queue/scheduler $queue/nr_requests $queue/iosched/*
	ls /sys/module /run
}

# refused MESSAGE ARGUMENT...
refused() {
	message=$1
	shift
	if actool bench flash0 "$@" 2>error; then exit 1; fi
	grep -e "$message" error
}

# start_until_bfq leaves a run in the middle of its second cell.
start_until_bfq() {
	actool bench flash0 --workload rand-read-qd1 --scheduler kyber,bfq --runtime 1s --json >/out/interrupted.json &
	until pidof fio && grep -F '[bfq]' $queue/scheduler; do usleep 300000; done
}

echo mq-deadline >$queue/scheduler
echo 17 >$queue/nr_requests
echo 123 >$queue/iosched/fifo_batch
state >before

refused 'give --scratch-file or --destroy-data' --workload rand-write-qd1
refused 'give --scratch-file or --destroy-data' --job two.fio
refused 'only in guests' --workload on-loop
refused 'only in guests' --scheduler io.cost
refused "run 'actool build'" --scheduler ac-paper
actool bench flash0 --quick --dry-run | grep 'workloads:  seq-read-qd32 rand-read-qd32 reads-vs-scan reads-vs-small-scan$'
actool bench flash0 --workload rand-read-qd32 --scheduler kyber-reads,bfq,ac-adaptive --module ac-iosched.ko \
	--runtime 100ms --rounds 2 --json >/out/read.json
state | diff before -

start_until_bfq
kill -KILL $!
wait $! || true
usleep 100000
[ -z "$(for pid in $(pidof fio); do readlink "/proc/$pid/exe"; done)" ]
grep -F '[bfq]' $queue/scheduler

# This run also has to undo the one that was killed.
start_until_bfq
kill -INT $!
if wait $!; then exit 1; fi
state | diff before -
grep -x 'writes 0' /sys/block/flash0/flash_counters

actool bench flash0 --job two.fio --scheduler none --rounds 1 --destroy-data --json >/out/destroy.json

mkfs.ext4 -q /dev/flash0
mkdir /tmp/mnt
mount /dev/flash0 /tmp/mnt
echo precious >/tmp/mnt/file
refused mounted --destroy-data
actool bench flash0 --workload sync-writeback --scheduler kyber --rounds 1 --runtime 200ms \
	--scratch-file /tmp/mnt --scratch-size 8MiB --json >/out/scratch.json
actool bench flash0 --workload commits-vs-writes --scheduler none,ac-default --module ac-iosched.ko --rounds 2 --runtime 200ms \
	--scratch-file /tmp/mnt --scratch-size 4MiB --save /out/commits.json | tail -n 1 | grep -E '^(ac does not help|ac helps|The noise)'
[ "$(find /tmp/mnt -type f)" = /tmp/mnt/file ]
grep precious /tmp/mnt/file
umount /tmp/mnt
state | diff before -
