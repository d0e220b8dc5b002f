# shellcheck shell=dash
# What the scripts of script.go call, in a guest. An everyday cell's disk is flash0.

# scale FACTOR FILE stretches a tunable that is a time, unless it is absent or off.
scale() {
	[ -e "$2" ] && read -r value <"$2" && [ "$value" != 0 ] || return 0
	echo $((value * $1)) >"$2"
}

# run_fio SECONDS ARGUMENT... prints the report alone, without the indentation that is
# half of it. Unless SECONDS is 0, fio is stopped after that long.
run_fio() {
	seconds=$1
	shift
	set -- fio --output=/tmp/output "$@"
	[ "$seconds" = 0 ] || set -- timeout -s KILL "$seconds" "$@"
	"$@" || {
		[ $? != 137 ] || echo "fio was killed: it hung for $seconds s, or ran out of memory" >&2
		cat /tmp/output >&2
		exit 1
	}
	sed -n '/^{/,$s/^ *//p' /tmp/output
}

# use_iocost MODEL QOS turns the controller on. The two cgroups weigh the same: given
# more, the light one leaves budget unused, which the controller makes up for in bursts.
use_iocost() {
	if [ ! -d /sys/fs/cgroup/light ]; then
		mount -t cgroup2 cgroup2 /sys/fs/cgroup
		# Writeback is charged to a cgroup only with the memory controller.
		echo +io +memory >/sys/fs/cgroup/cgroup.subtree_control
		mkdir /sys/fs/cgroup/light /sys/fs/cgroup/bulk
	fi
	read -r number </sys/block/flash0/dev
	echo "$number $1" >/sys/fs/cgroup/io.cost.model
	echo "$number enable=1 $2" >/sys/fs/cgroup/io.cost.qos
}

# join CGROUP moves the calling shell there, if a name is given.
join() {
	[ -z "$1" ] || echo 0 >"/sys/fs/cgroup/$1/cgroup.procs"
}

# The null cipher keeps dm-crypt's workers and bounce pages. A real one, on an
# emulated CPU, would be slower than the drive.
open_dm_crypt() {
	read -r sectors </sys/block/flash0/size
	dmsetup create top --noudevsync --table "0 $sectors crypt cipher_null-ecb - 0 /dev/flash0 0 1 sector_size:4096"
	ln -sf /dev/dm-0 /dev/top
}

close_dm_crypt() {
	dmsetup remove --noudevsync top
}

open_loop() {
	/usr/bin/losetup --direct-io=on /dev/loop0 /dev/flash0
	ln -sf /dev/loop0 /dev/top
}

close_loop() {
	/usr/bin/losetup --detach /dev/loop0
}

# open_file_system TYPE MIB COLD_MIB PROGRAMS mounts one of that size on /mnt. It
# holds a file and copies of a program, none of them in the page cache.
open_file_system() {
	options=noatime
	if [ "$1" = ext4 ]; then
		mkfs.ext4 -qF -E nodiscard,lazy_itable_init=1,lazy_journal_init=1 /dev/flash0 "$2m"
		options=$options,noinit_itable
	else
		mkfs.xfs -qfK -d "size=$2m" /dev/flash0
	fi
	mkdir -p /mnt
	mount -t "$1" -o $options /dev/flash0 /mnt
	dd if=/dev/zero of=/mnt/cold bs=1M count="$3" status=none
	for program in $(seq "$4"); do
		mkdir "/mnt/$program"
		cp /guest/bin/busybox "/mnt/$program/true"
	done
	umount /mnt
	mount -t "$1" -o $options /dev/flash0 /mnt
}

close_file_system() {
	kill "$copy" # It fails if the copy has ended early.
	wait "$copy" 2>/dev/null || true
	rm /mnt/copy
	umount /mnt
}

# start_copy BLOCK_BYTES FIRST_BLOCK CGROUP copies the rest of the disk, through
# the page cache, into a file. So no source has to be written first.
start_copy() {
	(join "$3" && exec dd if=/dev/flash0 of=/mnt/copy bs="$1" skip="$2") &
	copy=$!
}

# clock sets $now, in microseconds.
clock() {
	# shellcheck disable=SC3028 # busybox has it.
	now=$EPOCHREALTIME
	now=${now%.*}${now#*.}
}

# launch PROGRAMS MICROSECONDS CGROUP starts each program once, spread over that time.
launch() {
	clock
	begun=$now
	for program in $(seq "$1"); do
		before=$now
		(join "$3" && exec "/mnt/$program/true")
		clock
		launches=$launches${launches:+,}$((now - before))
		[ $((now - begun)) -lt "$2" ] || break
		due=$((begun + $2 * program / $1))
		[ "$now" -ge $due ] || usleep $((due - now))
		clock
	done
}

# watch_disk COMMAND... runs it, and then prints a diskActivity.
watch_disk() {
	launches=
	read -r _ _ read_before _ _ _ written_before _ </sys/block/flash0/stat
	clock
	start=$now
	"$@"
	read -r _ _ read _ _ _ written _ </sys/block/flash0/stat
	clock
	printf '{"read_sectors":%d,"written_sectors":%d,"elapsed_us":%d,"launches_us":[%s]}\n' \
		$((read - read_before)) $((written - written_before)) $((now - start)) "$launches"
}

# Wait out the work that a kernel leaves until after it has booted.
sleep 5
