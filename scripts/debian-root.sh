#!/bin/bash
# Make the Debian systems of "make test-install", and cache them. Needs root.
#
# Each $ACTOOL_CACHE/debian-roots/SUITE has systemd, udev, DKMS and the suite's
# kernel. The packages of a second kernel, the cloud flavour, wait uninstalled in
# its /srv/kernel. bookworm has initramfs-tools. trixie has dracut, and so with
# kernel-install all that installs a kernel on an rpm system.
set -euo pipefail
export LC_ALL=C PATH=$PATH:/usr/sbin:/sbin

roots=$(realpath -m "${ACTOOL_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/actool}/debian-roots")

die() {
	echo "debian-root: $*" >&2
	exit 1
}

# mirror PATTERN prints the address from which apt takes a matching suite.
mirror() {
	# shellcheck disable=SC2016 # The field is apt's, not the shell's.
	apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE)' |
		awk -v suites="$1" '$2 ~ suites && !found++ { print $1 }'
}

# depmod and the initramfs would spend minutes on drivers that no guest has.
dpkg_options=(force-unsafe-io 'path-exclude=/usr/share/doc/*' 'path-exclude=/usr/share/locale/*'
	'path-exclude=*/lib/modules/*.ko*')
for keep in block/ crypto/crc lib/crc fs/ext4/ fs/jbd2/ fs/mbcache fs/autofs/ drivers/ata/{ahci.,libahci.,libata} \
	drivers/md/dm-{mod,multipath,round-robin} drivers/block/virtio \
	drivers/nvme/{common/,host/nvme.,host/nvme-core} drivers/scsi/{scsi_mod,scsi_common,sd_mod} drivers/virtio/; do
	dpkg_options+=("path-include=*/lib/modules/*/kernel/$keep*")
done

# The two generators' settings. dracut's host-only mode would study the machine
# that runs the tests, so it is told to copy the local udev rules as that mode does.
# shellcheck disable=SC2016 # mmdebstrap gives each hook the root as $1.
configure='cd "$1" && mkdir -p etc/initramfs-tools/conf.d etc/dracut.conf.d srv/kernel/partial &&
	printf "%s\n" MODULES=list RESUME=none COMPRESSLEVEL=1 >etc/initramfs-tools/conf.d/guest &&
	printf "%s\n" hostonly=no early_microcode=no do_strip=no compress=cat "drivers=\" virtio_pci virtio_blk ext4 crc32c_generic \"" \
		"dracutmodules=\" base kernel-modules rootfs-block udev-rules \"" \
		"install_optional_items+=\" /etc/udev/rules.d/*.rules \"" >etc/dracut.conf.d/zz-guest.conf'

# make_root SUITE PACKAGES
make_root() {
	local final=$roots/$1 main security sources
	[ ! -d "$final" ] || return 0

	[ "$(id -u)" = 0 ] || die "run as root: the system's files must be root's"
	command -v mmdebstrap >/dev/null || die "no mmdebstrap: run scripts/install-deps.sh"
	main=${DEBIAN_MIRROR:-$(mirror '^(bookworm|trixie|stable)$')}
	security=$(mirror '^(bookworm|trixie|stable)-security$')
	[ -n "$main" ] || die "apt knows no Debian mirror: set DEBIAN_MIRROR"
	sources=("deb $main $1 main")
	[ -z "$security" ] || sources+=("deb $security $1-security main")

	rm -rf --one-file-system "$final.partial"
	# shellcheck disable=SC2016 # As above.
	mmdebstrap --variant=apt "${dpkg_options[@]/#/--dpkgopt=}" --setup-hook="$configure" \
		--include="systemd-sysv,udev,dkms,openssl,pahole,$2,zstd,linux-image-amd64,linux-headers-amd64" \
		--customize-hook='chroot "$1" apt-get -qq install --download-only --no-install-recommends \
			-o Dir::Cache::Archives=/srv/kernel linux-image-cloud-amd64 linux-headers-cloud-amd64' \
		"$1" "$final.partial" "${sources[@]}"
	mv "$final.partial" "$final"
}

mkdir -p "$roots"
exec 9>"$roots/.lock"
flock 9
make_root trixie dracut,dmsetup
make_root bookworm initramfs-tools
