//go:build kernels

package elevatortest

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/guest/guesttest"
)

// The compiler runs in the guest, which takes minutes under emulation.
func TestBuildAndLoadWithNoFlags(t *testing.T) {
	out := guesttest.Run(t, guest.Config{
		Script: `
			actool build && actool load sda
			dd if=/dev/sda of=/dev/null bs=4096 count=100 iflag=direct
			cat /sys/block/sda/queue/scheduler /sys/block/sda/queue/iosched/counters`,
		HostRoot: true,
		Disks:    []guest.Disk{{Bus: guest.SATA}},
		Timeout:  30 * time.Minute,
	})
	assert.Contains(t, out.Stdout, "[ac]")
	assert.Contains(t, out.Stdout, "\ncompleted 100\n")
}
