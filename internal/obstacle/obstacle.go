// Package obstacle finds what keeps ac from working on a disk that accepts it.
package obstacle

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"

	"ac-iosched/internal/udev"
	"ac-iosched/kmod/disk"
)

// Obstacle is something that makes ac useless on a disk, or short-lived.
type Obstacle struct {
	Detail string
	// Fix is empty if the obstacle is already dealt with.
	Fix string
}

// Find returns a disk's obstacles.
func Find(d disk.Disk) []Obstacle {
	if upper, found := scheduledAbove(d); found {
		return []Obstacle{{
			fmt.Sprintf("its scheduler has no effect: requests for it are scheduled by %s, and pass it by", describe(upper)),
			"use " + upper.Name,
		}}
	}

	_, err := os.Stat(d.Machine().Path(udev.GuardFile))
	guarded := err == nil
	var obstacles []Obstacle
	for _, rule := range udev.Switches(d) {
		detail := fmt.Sprintf("the udev rule %s switches it to %s at each change event, as after mkfs or fdisk",
			rule, cmp.Or(rule.Scheduler, "another scheduler"))
		fix := fmt.Sprintf("exclude the disk in /etc/udev/rules.d/%s", filepath.Base(rule.File))
		switch {
		case rule.Scheduler == "":
		case guarded:
			detail, fix = fmt.Sprintf("while it runs ac, %s holds off the udev rule %s", udev.GuardFile, rule), ""
		default:
			fix = fmt.Sprintf("run 'actool install %s', which holds that rule off, or %s", d, fix)
		}
		obstacles = append(obstacles, Obstacle{detail, fix})
	}
	return obstacles
}

// scheduledAbove returns the topmost device with a scheduler that is made of d.
// Such a device, as dm-multipath's, hands its requests straight to d's driver.
func scheduledAbove(d disk.Disk) (disk.Disk, bool) {
	holders, _ := os.ReadDir(d.Visible().Path("holders"))
	for _, holder := range holders {
		if upper, err := d.Machine().Open(holder.Name()); err == nil {
			if top, found := scheduledAbove(upper); found {
				return top, true
			}
			return upper, true
		}
	}
	return disk.Disk{}, false
}

func describe(d disk.Disk) string {
	if name, err := d.Attr("dm/name"); err == nil {
		return fmt.Sprintf("%s (%q)", d, "/dev/mapper/"+name)
	}
	return d.Name
}
