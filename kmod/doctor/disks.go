package doctor

import (
	"fmt"
	"slices"
	"strings"

	"ac-iosched/internal/obstacle"
	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/install"
)

func (r *Report) checkDisks(machine disk.Machine, names []string) error {
	var disks []disk.Disk
	for _, name := range names {
		d, err := machine.Find(name)
		if err != nil {
			return err
		}
		disks = append(disks, d)
	}
	if len(names) == 0 {
		all, err := machine.List()
		disks = slices.DeleteFunc(all, func(d disk.Disk) bool { return d.Empty() || len(d.Members()) == 0 })
		if err != nil {
			r.add("disk", Fail, "the disks cannot be listed", err.Error())
		} else if len(disks) == 0 {
			r.add("disk", Warn, "no disk here takes an I/O scheduler", "attach one, or try ac in a guest with 'actool vm'")
		}
	}
	for _, d := range disks {
		for _, finding := range examineDisk(d) {
			finding.Check, finding.Disk = "disk", d.Name
			r.Findings = append(r.Findings, finding)
		}
	}
	return nil
}

func examineDisk(d disk.Disk) []Finding {
	var findings []Finding
	warn := func(detail, fix string) {
		findings = append(findings, Finding{Level: Warn, Detail: detail, Fix: fix})
	}
	if !d.HasScheduler() {
		if members := d.Members(); len(members) > 0 {
			warn(fmt.Sprintf("stacked (%s): it has no scheduler of its own", d.Kind()), "use "+strings.Join(disk.Names(members), " "))
		} else {
			return []Finding{{Level: Fail, Detail: "takes no I/O scheduler, and lies on no disk that does", Fix: "choose another disk"}}
		}
		return findings
	}

	scheduler, _ := d.Scheduler()
	if d.Rotational() {
		warn("rotational: ac is made for SSDs, and does not sort by position",
			"keep mq-deadline or bfq on a hard disk; a virtual or USB disk may say this wrongly, and ac runs on it all the same")
	}
	if d.Zoned() {
		warn("zoned: ac refuses it on kernels that leave its write order to the scheduler",
			"if load refuses it, keep mq-deadline or move to a kernel with zone write plugging")
	}
	if d.Empty() {
		warn("its capacity is 0", "insert a medium")
	}
	if _, err := install.Identify(d); err != nil {
		warn("no WWID or serial number: load works, but install cannot know it again",
			"give a virtual disk a serial number, or install with --match model=MODEL")
	}
	if findings == nil {
		findings = []Finding{{Level: OK, Detail: "solid state, runs " + scheduler}}
	}
	for _, o := range obstacle.Find(d) {
		if o.Fix == "" {
			findings = append(findings, Finding{Level: OK, Detail: o.Detail})
		} else {
			warn(o.Detail, o.Fix)
		}
	}
	return findings
}
