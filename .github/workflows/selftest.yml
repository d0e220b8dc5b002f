# Builds the scheduler for each test kernel, and load-tests and verifies it in a
# guest. To test a spec of your own, name it in the selftest step.
name: selftest

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1" # Debian's kernels move even when this code does not.

permissions:
  contents: read

jobs:
  selftest:
    strategy:
      fail-fast: false
      matrix:
        kernel: ["5.10", "6.1", "6.12", newest]
        policy: [adaptive, paper]
    runs-on: ubuntu-latest
    timeout-minutes: 30
    container: golang:1.26-bookworm
    env:
      GOFLAGS: -buildvcs=false # The checkout belongs to another user than the container's.
      KERNEL: ${{ matrix.kernel }}
      POLICY: ${{ matrix.policy }}
    steps:
      - uses: actions/checkout@v7
      - run: scripts/install-deps.sh --demo
      - run: scripts/fetch-kernels.sh "$KERNEL"
      - run: make build
      - name: selftest
        run: |
          mkdir results
          printf 'version: 1\npolicy: %s\n' "$POLICY" > spec.yaml
          bin/actool selftest --spec spec.yaml --kernel "$KERNEL" --junit results/junit.xml --keep results
      - if: always()
        uses: actions/upload-artifact@v7
        with:
          name: selftest-${{ matrix.kernel }}-${{ matrix.policy }}
          path: results

  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    container: golang:1.26-bookworm
    env:
      GOFLAGS: -buildvcs=false
    steps:
      - uses: actions/checkout@v7
      - run: .ci/run
