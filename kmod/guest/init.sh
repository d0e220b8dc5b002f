#!/guest/bin/busybox sh
# shellcheck shell=dash disable=SC1091,SC2154 # The variables come from /guest/settings.
# The guest's process 1. If it fails the kernel panics, which ends QEMU.
set -e
/guest/bin/busybox --install -s /guest/bin
export HOME=/root PATH=/usr/local/bin:/usr/bin:/usr/sbin:/guest/bin
. /guest/settings

wait_for() {
	tries=0
	until "$@"; do
		[ $((tries += 1)) -lt 3000 ] || {
			echo "init: gave up waiting for: $*"
			exit 1
		}
		usleep 20000
	done
}

# find_port NAME sets $port to the virtio serial port of that name.
find_port() {
	for dir in /sys/class/virtio-ports/*; do
		port=/dev/${dir##*/}
		[ -e "$dir/name" ] && read -r name <"$dir/name" && [ "$name" = "$1" ] && return
	done
	return 1
}

mount_host() {
	mkdir /host
	mount -t 9p -o ro,trans=virtio,version=9p2000.L,cache=loose,msize=512000 host /host
	for dir in /usr /etc; do
		mkdir -p "/guest/upper$dir" "/guest/work$dir"
		mount -t overlay -o "lowerdir=$dir:/host$dir,upperdir=/guest/upper$dir,workdir=/guest/work$dir" overlay "$dir"
	done
	if [ -n "$kernel_root" ]; then
		mkdir -p "$kernel_root"
		mount -o bind "/host$kernel_root" "$kernel_root"
	fi
	# The host's modprobe reads an index that busybox's does without.
	[ -e "/lib/modules/$(uname -r)/modules.dep.bin" ] || /usr/sbin/depmod 2>/dev/null || true
}

# relay NAME copies a pipe to the host: a port can be opened only once, which
# would break "> /dev/stderr".
relay() {
	wait_for find_port "$1"
	mkfifo -m 666 "/guest/$1"
	cat "/guest/$1" >"$port" &
	relays="$relays $!"
}

# relay_input sets $input to a pipe from the host, which waits for a byte from us.
relay_input() {
	wait_for find_port stdin
	input=/guest/stdin
	mkfifo -m 666 $input
	{ echo >&0 && cat >$input; } <>"$port" 2>/dev/null &
}

# What the command left running would keep the pipes open.
kill_leftovers() {
	for dir in /proc/[0-9]*; do
		case " 1 $relays " in
		*" ${dir#/proc/} "*) ;;
		*) [ ! -e "$dir/exe" ] || kill -KILL "${dir#/proc/}" 2>/dev/null || true ;;
		esac
	done
}

mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
echo /guest/bin/modprobe >/proc/sys/kernel/modprobe
mkdir /dev/shm
ln -s /proc/self/fd /dev/fd
ln -s fd/0 /dev/stdin
ln -s fd/1 /dev/stdout
ln -s fd/2 /dev/stderr
mount -t tmpfs -o size=90% tmpfs /out
mount -t debugfs debugfs /sys/kernel/debug 2>/dev/null || true
mount -t tracefs tracefs /sys/kernel/tracing 2>/dev/null || true

# shellcheck disable=SC2086 # A list.
[ -z "$drivers" ] || modprobe -a $drivers
for disk in $disks; do
	wait_for test -e "/sys/block/$disk/queue/scheduler" -a -b "/dev/$disk"
done
! $host_root || mount_host

relays=
relay stdout
relay stderr
input=/dev/null
! $has_input || relay_input
echo '<4>guest: command starts' >/dev/kmsg
status=0
(cd /tmp && exec "$@") <$input >/guest/stdout 2>/guest/stderr || status=$?
kill_leftovers
wait

wait_for find_port files
tar -c -C /out . >"$port"
wait_for find_port status
echo "$status" >"$port"
reboot -nf
