# shellcheck shell=dash
# The steps that take a boot each. vdb has the awkward serial number, and vdc the
# one that it would match as a pattern. chroot.sh has installed ac for vdb, and
# two rules that want other schedulers.

udevadm settle --timeout=900

# SATA disks are named in the order in which they answer.
find_sata_disks() {
	until [ -e /dev/sda ] && [ -e /dev/sdb ] && [ -e /dev/nvme0n1 ]; do sleep 1; done
	udevadm settle --timeout=900
	for disk in sda sdb; do
		case $(cat "/sys/block/$disk/device/wwid") in
		*chosen*) chosen=$disk ;;
		*) other=$disk ;;
		esac
	done
}

vdb_on_ac() {
	runs vdb ac policy=adaptive mapping=striped channels=3 stripe_bytes=65536
	runs vdc kyber
}

all_on_ac() {
	vdb_on_ac
	runs "$chosen" ac policy=paper channels=5 writes_starved=9 sync_read_deadline_us=250000
	runs nvme0c0n1 ac policy=adaptive channels=3
	runs "$other" mq-deadline
}

none_on_ac() {
	runs vdb bfq
	runs vdc kyber
	[ ! -e /sys/module/ac_iosched ] || fail "the module is loaded"
}

# Closing a disk after writing is a change event, and so is the trigger.
change_events() {
	dd if=/dev/zero of="/dev/$1" count=1 status=none
	udevadm trigger --settle --action=change "/sys/block/$1"
	udevadm settle --timeout=900
}

# A switch makes the directory anew.
instance() { stat -c %i "/sys/block/$1/queue/iosched"; }

check_rival_rules() {
	before=$(instance vdb)
	change_events vdb
	vdb_on_ac
	same "$before" "$(instance vdb)"
	same 644 "$(stat -c %a /sys/block/vdb/queue/scheduler)"
	says "holds off the udev rule /usr/lib/udev/rules.d/60-scheduler.rules:2" actool doctor vdb

	# Without the guard, the rules do what load and doctor say.
	mv /etc/udev/rules.d/00-ac-iosched.rules guard
	udevadm control --reload
	says "60-scheduler.rules:2 switches it to kyber" actool load vdc
	runs vdc ac
	change_events vdc
	change_events vdb
	vdb_on_ac
	[ "$before" != "$(instance vdb)" ] || fail "the rival rule is not at work"
	mv guard /etc/udev/rules.d/00-ac-iosched.rules
	udevadm control --reload
}

check_dm_multipath() {
	make_map() { dmsetup create paths --uuid mpath-1 --table "0 8192 multipath 0 0 1 1 round-robin 0 1 1 /dev/vdc 1"; }
	make_map
	says "no effect.*use dm-0" actool load --dry-run vdc
	says 'dm_uuid="mpath-1"' actool install /dev/mapper/paths
	udevadm settle --timeout=900
	dmsetup remove --retry paths
	make_map
	udevadm settle --timeout=900
	runs dm-0 ac
	actool uninstall dm-0
	dmsetup remove --retry paths
}

step_upgraded() {
	find_sata_disks
	vdb_on_ac
	says "^sda" actool __complete load sd

	# A running machine keeps the first release's module until it is told otherwise.
	actool unload
	actool load --module ac-iosched.ko* vdb --spec striped.yaml
	says "but the installed one is" actool status
	says "module: replaced" actool load --installed vdb

	printf 'version: 1\npolicy: paper\nchannels: 5\nwrites_starved: 9\ndeadlines: {sync_read: 250ms}\n' >paper.yaml
	actool install "$chosen" --spec paper.yaml
	actool install --members nvme0n1 --spec striped.yaml
	all_on_ac
	check_rival_rules
	check_dm_multipath
}

step_no_module() {
	none_on_ac
	says "make is missing" actool status
	says "vdb is installed for ac but runs bfq: there is no module" actool status
}

step_uninstall() {
	find_sata_disks
	all_on_ac
	dd if="/dev/$chosen" of=/dev/null bs=4k count=8 iflag=direct status=none
	says "^ac_iosched_channel_reads_total{device=\"$chosen\",channel=\"0\"} [1-9]" actool status --prometheus
	says "vdb: ac -> " actool uninstall vdb
	runs vdb bfq
	runs "$chosen" ac channels=5

	actool unload
	echo 1 >/sys/module/module/parameters/sig_enforce
	change_events "$chosen"
	# mq-deadline has a writes_starved too, which the rule must leave alone.
	runs "$chosen" mq-deadline writes_starved=2
	says "mokutil --import /var/lib/dkms/mok.pub" actool status
	refuses "mokutil --import /var/lib/dkms/mok.pub" actool load --installed "$chosen"

	dpkg --purge actool
	same "" "$(dkms status)"
	same "" "$(find /etc /run /usr/src /var/lib /lib/modules/ -name '*ac[-_]iosched*' -o -name '*actool*')"
}

# The initramfs still has its copy of the rules.
step_removed() {
	none_on_ac
	refuses "not found" modprobe ac-iosched
}

"step_$STEP"
if dmesg | grep -E 'WARNING: CPU|BUG:|Call Trace'; then
	fail "the kernel logged a warning"
fi
echo "step $STEP passed"
