#!/bin/bash
# Build the scheduler and show it at work in a guest. The host's kernel and
# disks are not touched.
#
# Usage: demo.sh [6.12|6.1|newest]
set -euo pipefail
cd "$(dirname "$0")/.."

kernel=${1:-6.12}
kdir=${ACTOOL_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/actool}/kernels/$kernel/build
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

echo "== Getting what is missing"
scripts/install-deps.sh --demo
scripts/fetch-kernels.sh "$kernel"

echo "== Building actool and the module"
make -s build
printf 'version: 1\nchannels: 8\nmapping: striped\n' >"$work/spec.yaml"
bin/actool build --spec "$work/spec.yaml" --kdir "$kdir" --out "$work"

echo "== Booting a guest"
bin/actool vm --kernel "$kernel" --disk sata,iops=2000 \
	--module "$work/ac-iosched.ko" --file scripts/demo-guest.sh -- sh -e demo-guest.sh

echo
echo "== Small reads beside large writes on an emulated cloud volume, with the default spec"
echo "This is one workload of many: bin/actool bench --quick shows more."
bin/actool bench --kernel "$kernel" --module "$work/ac-iosched.ko" --profile cloud-volume \
	--workload reads-vs-writes --scheduler none,mq-deadline,kyber,bfq,ac-default
