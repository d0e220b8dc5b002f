# shellcheck shell=dash
# The steps that change a Debian system under chroot, where a compiler runs at
# full speed. old is the first release of actool.

main=$(cd /lib/modules && echo *[0-9]-amd64)
# The release of the second kernel.
cloud=$(echo kernel/linux-image-[0-9]*.deb | sed 's/.*linux-image-\([^_]*\)_.*/\1/')

# Nothing can be built for a while, as when a kernel's interface has changed.
without_make() {
	mv /usr/bin/make /usr/bin/away
	"$@"
	mv /usr/bin/away /usr/bin/make
}

step_old_release() {
	printf 'version: 1\nmapping: striped\nchannels: 3\nstripe: 64KiB\n' >striped.yaml
	./old install --root / --match "serial=$(cat serial)" --spec striped.yaml
	cp "/lib/modules/$main/updates/dkms/"ac-iosched.ko* .
}

# An rpm system unpacks a kernel and runs kernel-install. DKMS's plug-in passes a
# failure on from 3.1.3 to 3.2.1. Debian's does not, so it is replaced by one that does.
prepare_kernel_install() {
	printf 'layout=bls\ninitrd_generator=dracut\nBOOT_ROOT=/boot\n' >/etc/kernel/install.conf
	echo debian >/etc/kernel/entry-token
	echo root=/dev/vda >/etc/kernel/cmdline
	mkdir -p /etc/kernel/install.d
	# shellcheck disable=SC2016 # The arguments are the plug-in's.
	printf '#!/bin/sh\n[ "$1" != add ] || exec dkms kernel_postinst --kernelver "$2"\n' >/etc/kernel/install.d/40-dkms.install
	chmod +x /etc/kernel/install.d/40-dkms.install
}

add_cloud() { kernel-install add "$cloud" "/boot/vmlinuz-$cloud"; }

step_old_release_loses_the_boot() {
	prepare_kernel_install
	dpkg --unpack kernel/*.deb
	without_make refuses "failed to install" add_cloud
	[ ! -e "/boot/debian/$cloud/initrd" ] || fail "the failure is not provoked"
	# For the upgrade to leave it alone.
	mv "/lib/modules/$cloud/build" build
}

step_upgrade() {
	dpkg -i actool.deb
	test -s /usr/share/man/man8/actool-load.8.gz
	same 1 "$(dkms status | wc -l)"
	cmp /usr/bin/actool /usr/src/ac-iosched-*/actool
	says "nothing to do" actool install --match "serial=$(cat serial)" --spec striped.yaml
	says "DKMS module signing key" modinfo -k "$main" -F signer ac-iosched
}

has_boot_entry() {
	test -s "/boot/debian/$cloud/initrd"
	grep -q "^initrd .*/debian/$cloud/initrd" "/boot/loader/entries/debian-$cloud.conf"
}

step_kernel_install_without_headers() {
	add_cloud
	has_boot_entry
	kernel-install remove "$cloud"
	mv build "/lib/modules/$cloud/build"
}

step_kernel_install_with_failed_build() {
	without_make says "will use its stock I/O scheduler" add_cloud
	has_boot_entry
}

step_dpkg_with_failed_build() {
	[ -d "/lib/modules/$cloud" ] || dpkg --unpack kernel/*.deb
	without_make says "will use its stock I/O scheduler" dpkg --configure --pending
	test -s "/boot/initrd.img-$cloud"
}

step_prepare_boots() {
	# Under emulation, another try at that build would take minutes.
	mv "/lib/modules/$cloud/build" build
	cat >/usr/lib/udev/rules.d/60-scheduler.rules <<-EOF
		ACTION=="add|change", KERNEL=="sd?", ATTR{queue/scheduler}="mq-deadline"
		ACTION=="add|change", KERNEL=="vd[bc]", ATTR{queue/scheduler}="kyber"
	EOF
	echo 'ACTION=="add|change", KERNEL=="vdb", ATTR{queue/scheduler}="bfq"' >/etc/udev/rules.d/99-later.rules
	dracut --quiet --force "/boot/initrd.img-$main" "$main"
	says 99-ac-iosched.rules lsinitrd "/boot/initrd.img-$main"
}

has_cloud_module() { says "$cloud" modinfo -k "$cloud" -F vermagic ac-iosched; }

step_kernel_install_mended() {
	mv build "/lib/modules/$cloud/build"
	add_cloud
	has_boot_entry
	has_cloud_module
}

step_dpkg_mended() {
	dpkg-reconfigure "linux-image-$cloud"
	has_cloud_module
}

step_purge() {
	dpkg --purge actool
	same "" "$(dkms status)"
	same "" "$(find / -xdev \( -name '*ac[-_]iosched*' -o -name '*actool*' \) ! -path '/srv/*')"
}

"step_$STEP"
