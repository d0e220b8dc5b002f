package stress

import (
	"fmt"
	"os"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"ac-iosched/gen/ssd"
	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/flashdev"
	"ac-iosched/kmod/flashdev/flashtest"
)

// flashDrive is an emulated SSD, with the device files of its partitions. Those
// share the scheduler, but neither locks nor cached pages.
type flashDrive struct {
	disk.Disk
	files, swap, hog string
	victims          []string
}

func (r *rig) profile(name string) ssd.Profile {
	profile, err := ssd.Lookup(name)
	require.NoError(r, err)
	return profile
}

// flashDrive starts in the same state each time.
func (r *rig) flashDrive(profile ssd.Profile, scheduler string, victims int) flashDrive {
	if !exists("/sys/module/ac_flash") {
		r.run("modprobe", flashdev.ModuleName)
	}
	drive := flashDrive{Disk: flashtest.Add(r.T, flashdev.Disk{Name: "flash0", Profile: profile, Store: true})}
	if scheduler == disk.AC {
		r.use(drive.Name)
	} else {
		r.switchTo(drive.Disk, scheduler)
	}

	whole := r.open(drive.Node(), os.O_RDWR)
	var last unix.BlkpgPartition
	partition := func(bytes int64) string {
		last = unix.BlkpgPartition{Pno: last.Pno + 1, Start: last.Start + last.Length, Length: bytes}
		require.NoError(r, changePartition(whole, unix.BLKPG_ADD_PARTITION, last))
		return fmt.Sprintf("%sp%d", drive.Node(), last.Pno)
	}
	drive.files, drive.swap = partition(16*mib), partition(16*mib)
	for range victims {
		drive.victims = append(drive.victims, partition(victimBytes))
	}
	drive.hog = partition(r.capacity(drive.Disk) - last.Start - last.Length)
	return drive
}
