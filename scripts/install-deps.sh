#!/bin/bash
# Install the Debian packages of packages.txt that are missing.
#
# Usage: install-deps.sh [--dry-run] [--demo | --kernels]
#   --demo     only what building modules and booting guests needs
#   --kernels  also the compilers of "make test-kernels"
set -euo pipefail

dry_run=false
last_line='/^# Other kernels/'
for arg; do
	case $arg in
	--dry-run) dry_run=true ;;
	--demo) last_line='/^# Linters/' ;;
	--kernels) last_line='$' ;;
	*)
		echo "usage: $0 [--dry-run] [--demo | --kernels]" >&2
		exit 2
		;;
	esac
done

list=$(dirname "$0")/packages.txt
if ! command -v dpkg-query >/dev/null; then
	echo "install-deps: this is not Debian: install the equivalents of $list by hand" >&2
	exit 1
fi

# A package also counts as installed when an installed one provides it.
installed=$(dpkg-query -W -f '${db:Status-Status} ${Package} ${Provides}\n' |
	sed -n 's/^installed //p' | tr -s ', ' '\n')
missing=()
for package in $(sed -n "1,${last_line}p" "$list" | sed 's/#.*//' | sort -u | xargs); do
	grep -qxF -- "$package" <<<"$installed" || missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0

as_root=()
[ "$(id -u)" -eq 0 ] || as_root=(sudo)
echo "install-deps: will install with ${as_root[*]:+sudo }apt-get: ${missing[*]}" >&2
if $dry_run; then
	exit 0
fi
if [ ${#as_root[@]} -gt 0 ] && ! command -v sudo >/dev/null; then
	echo "install-deps: not root, and there is no sudo: run $0 as root" >&2
	exit 1
fi

# An unreachable third-party source must not stop the installation.
"${as_root[@]}" apt-get update -qq || echo "install-deps: some package lists are out of date" >&2
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
	apt-get install -qq -y --no-install-recommends "${missing[@]}" >&2
