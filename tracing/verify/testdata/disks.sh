#!/bin/sh
# Functions for the guest tests of verify.

# slow_disk NAME QUEUES: a disk under ac on which requests really queue.
slow_disk() {
	modprobe null_blk nr_devices=0
	[ -d /sys/kernel/config/nullb ] || mount -t configfs none /sys/kernel/config
	mkdir "/sys/kernel/config/nullb/$1"
	for setting in size=1024 irqmode=2 completion_nsec=8000000 hw_queue_depth=2 submit_queues="$2" poll_queues=0 power=1; do
		echo "${setting#*=}" >"/sys/kernel/config/nullb/$1/${setting%=*}"
	done
	use_ac "$1"
	echo 64 >"/sys/block/$1/queue/nr_requests"
	# Writeback throttling would let hardly any async write reach the scheduler.
	echo 0 >"/sys/block/$1/queue/wbt_lat_usec"
}

use_ac() {
	echo ac >"/sys/block/$1/queue/scheduler"
}

# tune DISK NAME=VALUE...
tune() {
	dir=/sys/block/$1/queue/iosched
	shift
	for setting; do
		echo "${setting#*=}" >"$dir/${setting%=*}"
	done
}

# await DISK COUNTER N: wait until one of ac's counters has grown by N.
await() {
	goal=
	while :; do
		while read -r name count; do
			[ "$name" != "$2" ] || break
		done <"/sys/block/$1/queue/iosched/counters"
		[ "$count" -lt "${goal:=$((count + $3))}" ] || return 0
		sleep 0.2
	done
}

# serve DISK N: wait until ac has dispatched N more requests.
serve() {
	await "$1" dispatched "$2"
}

# keep_busy DISK: start requests of all four classes, some of which merge. Direct
# writes keep clear of cached pages, or they would wait for those pages' I/O.
keep_busy() {
	fio --filename="/dev/$1" --time_based --runtime=1h --thread --norandommap --output=/dev/null \
		--invalidate=0 --size=1000m \
		--name=readahead --rw=read --offset=1000m --size=8m --invalidate=1 --bs=128k --thinktime=20ms \
		--name=writeback --rw=randwrite --offset=1008m --size=16m --sync_file_range=write,wait_before:8 \
		--name=global --ioengine=libaio --direct=1 \
		--name=reads --rw=randread --iodepth=12 --cpus_allowed=0 \
		--name=writes --rw=randwrite --iodepth=12 --cpus_allowed=1 \
		--name=stream --rw=write --iodepth=6 &
	serve "$1" 50
}

rest() {
	kill $!
	wait $! || true
}

# vary DISK: change every tunable under load, but the policy.
vary() {
	serve "$1" 200
	await "$1" back_merges 1
	tune "$1" batch=2 writes_starved=5 read_bias=90 snapshot=1 \
		sync_read_deadline_us=5000 async_read_deadline_us=9000 \
		sync_write_deadline_us=20000 async_write_deadline_us=30000
	serve "$1" 200
	tune "$1" mapping=striped channels=5 stripe_bytes=8192
	serve "$1" 200
}

# reset DISK POLICY
reset() {
	tune "$1" policy="$2" mapping=linear channels=8 batch=8 writes_starved=2 read_bias=50 \
		sync_read_deadline_us=500000 async_read_deadline_us=4000000 \
		sync_write_deadline_us=2000000 async_write_deadline_us=16000000
}

# scsi_faults DISK: requeues by the host and by the device, a medium error in
# the middle of a request, FUA writes and flushes, and a timeout.
scsi_faults() {
	debug=/sys/bus/pseudo/drivers/scsi_debug
	mixed="--filename=/dev/$1 --thread --output=/dev/null --ioengine=libaio --direct=1 --iodepth=16 --rw=randrw"
	for opts in 0x8000 0x400; do
		echo $opts >$debug/opts
		echo 7 >$debug/every_nth
		# shellcheck disable=SC2086
		fio $mixed --number_ios=100 --name=plain --name=fua --sync=dsync --fsync=10
	done
	echo 0 >$debug/every_nth
	echo 2 >$debug/opts
	dd if="/dev/$1" of=/dev/null bs=64k skip=36 count=1 iflag=direct && return 1
	echo 1 >"/sys/block/$1/device/timeout"
	echo 4 >$debug/opts
	echo 5 >$debug/every_nth
	dd if="/dev/$1" of=/dev/null bs=4k count=6 iflag=direct
	echo 0 >$debug/opts
}

# flush_sequences DISK: on a disk without FUA, each write is followed by a flush.
flush_sequences() {
	fio --filename="/dev/$1" --thread --output=/dev/null --ioengine=libaio --direct=1 --iodepth=8 --size=16m \
		--name=fua --rw=randwrite --sync=dsync --number_ios=60 --fsync=10 \
		--name=trim --rw=randtrim --number_ios=20 --ioengine=psync
}

# switch_around DISK: leave ac and come back, twice.
switch_around() {
	for other in none mq-deadline; do
		serve "$1" 60
		echo $other >"/sys/block/$1/queue/scheduler"
		dd if="/dev/$1" of=/dev/null bs=4k count=2 iflag=direct
		use_ac "$1"
	done
	serve "$1" 60
}

# With arguments, this file runs one of its functions.
"$@"
