#!/bin/bash
# Fetch the test kernels from Debian's packages into the cache. Needs no root
# and installs nothing.
#
# Usage: fetch-kernels.sh [--refresh] [NAME...]
#   --refresh  replace kernels that are already cached
#   NAME       6.12, 6.1 and newest, which are the default; 5.10; the headers
#              of a flavour of 6.12: rt, cloud or arm64; or clang, which is only
#              configured
#
# Each $ACTOOL_CACHE/kernels/NAME holds release and build, a directory for
# "make -C build M=...". One that boots also has vmlinuz and lib/modules/RELEASE.
set -euo pipefail
export LC_ALL=C PATH=$PATH:/usr/sbin:/sbin

kernels=$(realpath -m "${ACTOOL_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/actool}/kernels")
work=$kernels/.work

say() { echo "fetch-kernels: $*" >&2; }

die() {
	say "$@"
	exit 1
}

# mirror PATTERN prints the address from which apt takes a matching suite.
mirror() {
	# shellcheck disable=SC2016 # The field is apt's, not the shell's.
	apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE)' |
		awk -v suites="$1" '$2 ~ suites && !found++ { print $1 }'
}

# use_suite SUITE points private_apt at a Debian release and its updates.
use_suite() {
	local suite=$1 main security
	local options='[arch='$arch' signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]'

	apt_dir=$work/apt-$suite-$arch
	[ ! -d "$apt_dir" ] || return 0
	main=${DEBIAN_MIRROR:-$(mirror "^($host_suite|stable)\$")}
	security=$(mirror "^($host_suite|stable)-security\$")
	[ -n "$main" ] || die "apt knows no Debian mirror: set DEBIAN_MIRROR"

	mkdir -p "$apt_dir"/{lists/partial,archives/partial,empty}
	touch "$apt_dir/status"
	{
		echo "deb $options $main $suite main"
		[ -z "$security" ] || echo "deb $options $security $suite-security main"
		[ "$suite" != trixie ] || echo "deb $options $main $suite-backports main"
	} >"$apt_dir/sources.list"
	private_apt apt-get -qq update --error-on=any
}

# private_apt runs an apt tool with the host's proxy settings but none of its state.
private_apt() {
	"$1" -o Dir::Etc::SourceList="$apt_dir/sources.list" -o Dir::Etc::SourceParts="$apt_dir/empty" \
		-o Dir::Etc::Preferences="$apt_dir/status" -o Dir::Etc::PreferencesParts="$apt_dir/empty" \
		-o Dir::State="$apt_dir" -o Dir::State::Lists="$apt_dir/lists" -o Dir::State::Status="$apt_dir/status" \
		-o Dir::Cache="$apt_dir" -o Dir::Cache::pkgcache="$apt_dir/pkgcache.bin" \
		-o APT::Architecture="$arch" -o APT::Sandbox::User="$(id -un)" -o Acquire::Languages=none -o Acquire::Retries=3 "${@:2}"
}

# dependencies PATTERN PACKAGE... prints the packages and what they depend on,
# as far as the names match PATTERN.
dependencies() {
	local pattern=$1 package
	shift
	for package; do
		echo "$package"
		# shellcheck disable=SC2046 # Package names hold no blanks.
		dependencies "$pattern" $(private_apt apt-cache depends --important "$package" |
			awk '$1 ~ /Depends:/ { print $2 }' | grep -E "$pattern" | grep -v -- '-unsigned$')
	done
}

served() { [[ $(private_apt apt-cache show "$1" 2>/dev/null) == *$'\nFilename:'* ]]; }

# whole_kernel META prints an image and headers that are both in the archive.
# Exact versions leave it, so the meta package comes first. But that waits for
# the signed image, and meanwhile the next release can replace its headers.
whole_kernel() {
	local named others release image
	named=$(private_apt apt-cache depends "linux-headers-$1" | sed -n 's/.*Depends: <\?linux-headers-\([^>]*\).*/\1/p')
	[[ $named =~ ^([0-9]+\.[0-9]+)[^-]*(-[0-9]+)?(-.*)$ ]] || return 0
	others=$(private_apt apt-cache search --names-only \
		"^linux-headers-${BASH_REMATCH[1]}[.+][^-]*(-[0-9]+)?${BASH_REMATCH[3]}\$" | sed 's/^linux-headers-//; s/ .*//' | sort -Vr)
	for release in $named $others; do
		for image in "linux-image-$release" "linux-image-$release-unsigned"; do
			if served "linux-headers-$release" && served "$image"; then
				echo "$image linux-headers-$release"
				return
			fi
		done
	done
}

# unpack DIR PACKAGE... downloads packages and extracts them under DIR.
unpack() {
	local dir=$1 debs deb
	shift
	debs=$(mktemp -d -p "$work")
	(cd "$debs" && private_apt apt-get -qq download "$@")
	for deb in "$debs"/*.deb; do
		dpkg-deb -x "$deb" "$dir"
	done
	rm -r "$debs"
}

# wrap_programs DIR... makes the programs under each DIR run with the
# toolchain's C library, which may be newer than the host's.
wrap_programs() {
	local libs=$final/toolchain/usr/lib/x86_64-linux-gnu program real rename
	find "$@" -type f -perm -u+x ! -name '*.so*' ! -name '*.elf' | while read -r program; do
		[ "$(od -An -N4 -tx1 "$program")" = ' 7f 45 4c 46' ] || continue
		mv "$program" "$program.elf"
		real=$final${program#"$stage"}
		rename="--argv0 \"$real\""
		[ "$suite" != bullseye ] || rename= # Its loader lacks the option.
		cat >"$program" <<-EOF
			#!/bin/sh
			exec "$libs/ld-linux-x86-64.so.2" --library-path "$libs" $rename "$real.elf" "\$@"
		EOF
		chmod +x "$program"
	done
}

# add_toolchain unpacks the compiler that built the kernel, for a kernel from
# another Debian release than the host's.
add_toolchain() {
	local root=$stage/toolchain gcc packages extras=(pahole libssl3)
	[ "$suite" != bullseye ] || extras=()
	gcc=$(sed -n 's/^CONFIG_GCC_VERSION=\(.*\)....$/gcc-\1/p' "$stage/build/.config")
	say "$name: unpacking $gcc and its C library"
	mapfile -t packages < <(private_apt apt-get -s --no-install-recommends install "$gcc" "${extras[@]}" |
		awk '$1 == "Inst" && $2 !~ /^lib(a|hwa|l|t|ub)san/ { print $2 }')
	unpack "$root" "${packages[@]}"
	if [ -d "$root/lib/x86_64-linux-gnu" ]; then
		cp -a "$root/lib/x86_64-linux-gnu" "$root/usr/lib/"
	fi
	wrap_programs "$root/usr"
	# bullseye's modpost must keep its name, and is content with a newer C library.
	[ "$suite" = bullseye ] || wrap_programs "$stage"/usr/lib/linux-kbuild-*
	# shellcheck disable=SC2016 # The variable is make's.
	sed -i "1i export PATH := $final/toolchain/usr/bin:"'$(PATH)' "$stage/build/Makefile"
}

fetch() {
	local suite=bookworm arch=amd64 flavour=amd64 backports='' boots=true kinds='[a-z]+' packages release
	case $name in
	5.10) suite=bullseye ;;
	6.12) flavour=6.12-amd64 ;;
	rt | cloud) flavour=6.12-$name-amd64 boots=false ;;
	arm64) flavour=6.12-arm64 arch=arm64 boots=false ;;
	newest) suite=trixie backports=/trixie-backports ;;
	esac
	$boots || kinds='(headers|kbuild)'
	stage=$work/$name
	use_suite "$suite"

	read -ra packages < <(whole_kernel "$flavour$backports") ||
		die "$suite$backports has no linux-image-$flavour with its headers"
	mapfile -t packages < <(dependencies '^linux-[a-z]+-[0-9]' "${packages[@]}" |
		grep -E "^linux-$kinds-[0-9]+\.[0-9]+(\.|\$)" | sort -u)
	say "$name: downloading ${packages[*]}"
	unpack "$stage" "${packages[@]}"
	if [ "$arch" != amd64 ]; then
		# kbuild's own programs run here.
		arch=amd64
		use_suite "$suite"
		unpack "$stage" "$(printf '%s\n' "${packages[@]}" | grep '^linux-kbuild')"
	fi

	if [ ! -d "$stage/lib/modules" ]; then
		mkdir -p "$stage/lib"
		mv "$stage/usr/lib/modules" "$stage/lib/"
	fi
	release=$(ls "$stage/lib/modules")
	if $boots; then
		cp "$(find "$stage" -type f \( -name vmlinuz -o -name "vmlinuz-$release" \) -print -quit)" "$stage/vmlinuz"
		depmod -b "$stage" "$release"
	fi

	ln -s "usr/src/linux-headers-$release" "$stage/build"
	ln -sfn ../../../build "$stage/lib/modules/$release/build"
	rm -f "$stage/lib/modules/$release/source"
	sed -i "s|\([ =]\)/usr/src/|\1$final/usr/src/|" "$stage/build/Makefile"
	[ "$suite" = "$host_suite" ] || add_toolchain
	# The oldest fio that is tested. It makes do with the libraries of the host's.
	[ "$name" != 5.10 ] || unpack "$stage/fio" fio
	publish
}

# publish makes the kernel appear in the cache, whole or not at all.
publish() {
	echo "$release" >"$stage/release"
	[ ! -e "$final" ] || mv "$final" "$work/old-$name"
	mv "$stage" "$final"
	say "$name: $release is in $final"
}

# configure_clang prepares 6.12's source for modules built by clang, with kCFI.
configure_clang() {
	local arch=amd64 package=linux-source-6.12 release
	stage=$work/$name
	use_suite bookworm
	say "$name: downloading $package"
	unpack "$stage" "$package"
	mkdir "$stage/build"
	tar -xf "$stage/usr/src/$package.tar.xz" -C "$stage/build" --strip-components=1 --no-same-owner \
		--exclude="$package"/{drivers,sound,fs,net}/'*.[ch]' --exclude="$package/Documentation/*/*"
	rm -r "${stage:?}/usr"
	printf 'CONFIG_%s=y\n' 64BIT SMP MODULES MODULE_UNLOAD BLOCK SYSFS CFI_CLANG FTRACE BLK_DEV_IO_TRACE >"$stage/options"
	(
		unset MAKEFLAGS
		PATH=/usr/lib/llvm-16/bin:$PATH
		make -s -C "$stage/build" LLVM=1 KCONFIG_ALLCONFIG="$stage/options" allnoconfig
		make -s -C "$stage/build" LLVM=1 -j"$(nproc)" modules_prepare
	)
	release=$(cat "$stage/build/include/config/kernel.release")
	publish
}

refresh=false
names=()
for arg; do
	case $arg in
	--refresh) refresh=true ;;
	5.10 | 6.1 | 6.12 | newest | rt | cloud | arm64 | clang) names+=("$arg") ;;
	*)
		echo "usage: $0 [--refresh] [5.10] [6.1] [6.12] [newest] [rt] [cloud] [arm64] [clang]" >&2
		exit 2
		;;
	esac
done
[ ${#names[@]} -gt 0 ] || names=(6.12 6.1 newest)

# The path is written into Makefiles and shell wrappers.
[[ $kernels =~ ^[[:alnum:]/._+@-]+$ ]] || die "kbuild cannot work under '$kernels': set ACTOOL_CACHE to a plainer path"
command -v apt-get >/dev/null || die "needs apt-get, to download Debian's packages"
command -v depmod >/dev/null || die "no depmod: install kmod"
host_suite=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
grep -qx 'ID=debian' /etc/os-release || host_suite=none

mkdir -p "$kernels"
exec 9>"$kernels/.lock"
flock 9
rm -rf "$work"
trap 'rm -rf "$work"' EXIT

for name in "${names[@]}"; do
	final=$kernels/$name
	if $refresh || [ ! -s "$final/release" ]; then
		if [ "$name" = clang ]; then configure_clang; else fetch; fi
	fi
done
