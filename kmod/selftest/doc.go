// Package selftest builds a spec, runs workloads under it in a guest, and
// verifies what the scheduler did. It needs no checkout and no root.
//
// It records three fio workloads on each of three disks: a 90:10 random mix, dense
// writes that merge, and buffered writes. The last two check their data. An
// inconclusive trace is an error in JUnit. .github/workflows/selftest.yml runs it for
// both policies.
package selftest
