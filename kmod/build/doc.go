// Package build compiles kernel modules against a distribution's headers.
//
// The same spec and kernel give the same source, byte for byte, and its hash is the
// build id. Compiling happens in a scratch folder under $TMPDIR, or under /tmp if that
// path has characters that make or the shell would interpret. Only a finished module
// replaces the earlier one, and the next build removes the scratch folder of one that
// was killed. KBUILD_SIGN_PIN gives a signing key's passphrase.
//
// # Types from BTF
//
// The interface between the block layer and a scheduler is private, and in no headers
// package, so it is written to ac_abi.h from the kernel's BTF. Without --btf, that is
// the first found of: the running kernel's, if the headers are of that very build;
// vmlinux among the headers; the kernel's image in /boot or /lib/modules/RELEASE; a
// debug vmlinux. An image may be packed with gzip, xz, zstd, lz4 or bzip2.
//
// A wrong private layout would crash the kernel, and symbol versioning does not notice
// one. So the BTF must pass these checks:
//
//  1. An image's banner has the headers' release and build.
//  2. A --btf file with no banner equals the kernel's own BTF. If that cannot be found,
//     actool warns and relies on the next two.
//  3. The offsets in the headers' asm-offsets.h agree with it.
//  4. The compiler agrees on every size and offset of the private structs and of seven
//     public ones. Bit-fields are checked only through the members around them.
//
// # Time
//
// actool adds to kbuild's time that of "actool generate". On a busy virtual AMD EPYC
// with two cores, that is 0.2 CPU seconds with a vmlinux among the headers, 0.6 with
// the zstd image of 7.3, and 1.0 with the xz image of 6.1.
package build
