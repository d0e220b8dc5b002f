#!/bin/bash
# Unpack Debian's RocksDB and PostgreSQL programs into the cache, for guests.
# Needs no root, installs nothing and starts no server.
#
# $ACTOOL_CACHE/programs holds versions, and root with bin and lib.
set -euo pipefail
export LC_ALL=C

final=${ACTOOL_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/actool}/programs
[ ! -s "$final/versions" ] || exit 0

die() {
	echo "fetch-programs: $*" >&2
	exit 1
}

command -v apt-get >/dev/null || die "needs apt-get, to download Debian's packages"
major=$(apt-cache depends postgresql | sed -n 's/.*Depends: postgresql-\([0-9]*\)$/\1/p')
[ -n "$major" ] || die "apt knows no postgresql: run 'apt-get update'"
packages=(rocksdb-tools "postgresql-$major" "postgresql-client-$major")
# The libraries that this machine lacks. LLVM and Z3 serve only the JIT compiler.
mapfile -t libraries < <(apt-get -s --no-install-recommends install "${packages[@]}" |
	awk '$1 == "Inst" && $2 ~ /^lib/ && $2 !~ /llvm|z3|-dev$|-perl$/ { print $2 }')

mkdir -p "$(dirname "$final")"
work=$(mktemp -d "$final.XXXXXX")
trap 'rm -rf "$work"' EXIT
cd "$work"
apt-get -qq -o APT::Sandbox::User="$(id -un)" download "${packages[@]}" "${libraries[@]}"
for deb in ./*.deb; do
	dpkg-deb -x "$deb" all
done

# PostgreSQL finds its files by their place beside its programs.
postgres=lib/postgresql/$major
mkdir -p stage/root/{bin,"$postgres"/{bin,lib},share/postgresql}
cp all/usr/bin/db_bench stage/root/bin
cp all/usr/"$postgres"/bin/{initdb,pg_ctl,pgbench,postgres,psql} "stage/root/$postgres/bin"
cp all/usr/"$postgres"/lib/{dict_snowball,plpgsql}.so "stage/root/$postgres/lib"
cp -r "all/usr/share/postgresql/$major" stage/root/share/postgresql
rm -rf "stage/root/share/postgresql/$major/man"
ln -rs "stage/root/$postgres"/bin/* stage/root/bin

LD_LIBRARY_PATH=$work/all/usr/lib:$work/all/usr/lib/x86_64-linux-gnu ldd stage/root/bin/* >needed
! grep 'not found' needed >&2 || die "the packages lack those libraries"
sed -n 's/.* => \(.*\) (0x.*/\1/p' needed | sort -u | xargs -d '\n' cp -t stage/root/lib

for package in "${packages[@]:0:2}"; do
	dpkg-deb --show "$package"_*.deb | tr '\t' ' '
done >stage/versions
rm -rf "$final"
mv stage "$final"
echo "fetch-programs: $(xargs <"$final/versions") are in $final" >&2
