// Package guest runs a command in a throwaway QEMU guest: a chosen kernel, an
// initramfs made on the spot, scratch disks and no network.
//
// KVM is used if /dev/kvm opens and the CPU has VMX or SVM. To boot faster, guests run
// without CPU mitigations, address randomisation and security modules. A kernel message
// of level warning or worse fails the run, except for the booting kernel's remarks on
// the emulated hardware and the few messages in console.go.
//
// # Test kernels
//
// scripts/fetch-kernels.sh unpacks Debian's packages without root, from the mirror that
// apt uses or DEBIAN_MIRROR, to kernels/NAME in the cache. A kernel from another Debian
// release than the host's brings its own compiler, so "actool build --kdir
// CACHE/kernels/NAME/build" works for each. Cached kernels stay as they are until the
// script is run with --refresh. The cache can be deleted at any time, but not moved.
package guest
