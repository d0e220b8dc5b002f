# shellcheck shell=dash
# Sets the scene that the manual's commands expect, and runs them.

modprobe ext4
for disk in sda nvme0n1; do
	mkfs.ext4 -q -O ^has_journal -E nodiscard "/dev/$disk" 128M
	mkdir -p "/mnt/$disk" /var/tmp
	mount -t ext4 "/dev/$disk" "/mnt/$disk"
done

# A page starts with the reader's files, and with sda under ac.
begin_page() {
	page=$1
	cp /files/* .
	actool load sda >/dev/null
}

shown() {
	local status=0 reader='' disk=sda
	case $1 in *nvme0n1*) disk=nvme0n1 ;; esac
	mount -o bind "/mnt/$disk" /var/tmp
	case $1 in "actool trace"* | "actool verify"*)
		dd if="/dev/$disk" of=/dev/null bs=512 iflag=direct &
		reader=$!
		;;
	esac

	sh -c "$1" >/tmp/output || status=$?
	cat /tmp/output

	[ -z "$reader" ] || kill "$reader"
	umount /var/tmp
	case $status:$1 in
	0:*) ;;
	# QEMU's disk has no geometry, so the probe may be unable to tell.
	"3:actool probe"*) ;;
	# The guest has no compiler, and doctor must find nothing else wrong.
	"1:actool doctor"*) same "headers compiler" "$(awk '$1 == "fail" { print $2 }' /tmp/output | xargs)" ;;
	*) fail "$page: '$1' exited with $status" ;;
	esac
	printf '\nran: %s\n' "$1"
}
