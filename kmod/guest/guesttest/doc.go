// Package guesttest runs tests in guests, with actool and the scheduler built
// from this checkout. A guest that cannot start fails its test.
//
//	guesttest.EachKernel(t, func(t *testing.T, kernel guest.Kernel) {
//		out := guesttest.Run(t, guest.Config{
//			Kernel:  kernel,
//			Modules: []string{guesttest.Module(t, kernel)},
//			Disks:   guest.ScratchDisks(),
//			Script:  "actool load sda; cat /sys/block/sda/queue/scheduler",
//		})
//		assert.Contains(t, out.Stdout, "[ac]")
//	})
//
// Builds are shared between packages through the cache. An emulated boot costs seconds,
// so put many checks in one. Use two CPUs for races and counted time for figures, so
// that no test depends on the host's speed. To run one test on one kernel and see the
// guest's output:
//
//	ACTOOL_TEST_KERNELS=6.1 go test -count=1 -v ./kmod/elevatortest -run Scenarios
//
// The command line needs no guest: its tests are the testscript files in
// cmd/actool/testdata/script. Each reader of a user's file has a fuzz target, whose
// seeds run with the tests.
package guesttest
