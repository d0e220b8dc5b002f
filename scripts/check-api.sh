#!/bin/bash
# Fail if the exported Go API no longer covers a release's.
#
# Usage: check-api.sh APIDIFF, where APIDIFF is golang.org/x/exp/cmd/apidiff.
# testdata/api holds what "GOFLAGS=-trimpath apidiff -m -w FILE ac-iosched" wrote
# for each release, with the apidiff that the Makefile names.
set -euo pipefail
apidiff=$1
cd "$(dirname "$0")/.."

for release in testdata/api/*.apidiff; do
	# apidiff exits with 0 whatever it finds.
	breaks=$("$apidiff" -m -incompatible "$release" ac-iosched 2> >(grep -v '^Ignoring internal package' >&2))
	if [[ $breaks ]]; then
		echo "$breaks" >&2
		echo "check-api: these changes break $release: keep the old names, and mark them as deprecated" >&2
		exit 1
	fi
done
