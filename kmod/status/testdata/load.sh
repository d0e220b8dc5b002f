#!/bin/sh
# Runs a database and a backup on flash0 and on nullb0, and keeps what status says.
set -eu

mount -t cgroup2 none /sys/fs/cgroup
for name in database backup; do
	mkdir /sys/fs/cgroup/$name
	ln -s /usr/bin/fio /tmp/$name
done

# job NAME DISK SECONDS RESULT FIO_FLAG...
job() (
	name=$1 disk=$2 seconds=$3 result=$4
	shift 4
	echo 0 >"/sys/fs/cgroup/$name/cgroup.procs"
	exec "/tmp/$name" --name="$name" --thread --filename="/dev/$disk" --direct=1 --time_based --runtime="$seconds" \
		--output-format=json --output="/out/$result-$name.json" "$@"
)
database() { job database "$@" --rw=randread --bs=4k --thinktime=2ms --ramp_time=2; }
backup() { job backup "$@" --rw=write --bs=256k --ioengine=libaio --iodepth=32 --ramp_time=2; }

# both DISK SECONDS RESULT leaves the jobs running, with two seconds to go.
both() {
	database "$@" &
	backup "$@" &
	sleep 2
	actool status --json "$1" >"/out/$3-ramped.json"
	sleep $(($2 - 2))
	actool status --json "$1" >"/out/$3.json"
	actool status "$1" >"/out/$3.txt"
}

actool load flash0 nullb0 >/dev/null

database flash0 1 alone &
sleep 2
actool status flash0 >/out/alone.txt
wait

both flash0 13 shielded
actool status --watch --interval 500ms --count 2 flash0 >/out/watch.txt
actool status --prometheus flash0 >/out/metrics.txt
su nobody -c 'actool status flash0' >/out/nobody.txt
(cd /sys/block/flash0/queue/iosched && tail -n 99 effect delays flows) >/out/sysfs.txt
wait
actool status --json flash0 >/out/shielded-ended.json

database flash0 3 after &
sleep 4
actool status flash0 >/out/after.txt
wait

echo 0 >/sys/block/flash0/queue/iosched/read_bias
# Long enough for the start of the load to leave the window, as it does fio's figures.
both flash0 12 free
wait

both nullb0 5 in-vain
wait

echo +io >/sys/fs/cgroup/cgroup.subtree_control
echo 300 >/sys/fs/cgroup/database/io.weight
for name in database backup; do
	job "$name" flash0 5 sharing --rw=randread --bs=128k --ioengine=libaio --iodepth=16 &
done
sleep 3
actool status flash0 >/out/sharing.txt
wait
