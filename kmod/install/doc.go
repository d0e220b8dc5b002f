// Package install keeps disks on ac across reboots and kernel upgrades, with
// DKMS and a udev rule, and takes all of that away again.
//
// Each kernel's module is generated from that kernel's own BTF, whichever kernel is
// running. A repeated run changes only what differs, and finishes one that was killed
// or ran out of space.
//
// # Matching disks
//
// A disk is recorded by the first identity that it has: wwid, cid (MMC), serial,
// dm_uuid, or udev's id_serial. --match gives one of these, or model, for disks that
// need not be present. A value is literal text, never a pattern, and a single disk's
// entry wins over its model's. udev cannot see the paths of a multipath NVMe device, so
// for that the rule runs "actool load --installed --members".
//
// # Signing
//
// DKMS makes a key on first use, or takes the one named in /etc/dkms/framework.conf or
// framework.conf.d. From 3.4 on it signs under chroot only when told to, so install
// tells it while it builds.
//
// # Tests
//
// "make test" kills load, unload, install and uninstall in guests, or starves them of
// space. "make test-install" needs root and the git history, and adds:
//
//   - Debian 12 and 13 under chroot: an upgrade from the first release with a disk
//     installed, then a second kernel whose build fails and is mended, under dpkg and
//     under kernel-install. DKMS's plug-in for that is replaced by one that passes
//     failures on.
//   - That Debian 13, with systemd and udev, over four boots: rival udev rules, dm and
//     NVMe multipath, the kernel without a module, an untrusted key, and removal.
//   - install --root with the image's own DKMS: killed, repaired, upgraded and removed.
//   - The contents of the rpm and of the arm64 deb, and an actool whose clone has been
//     deleted. The arm64 build has not been run.
package install
