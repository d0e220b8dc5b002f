package bench

import (
	"fmt"
	"slices"
	"strings"

	"ac-iosched/gen/workload"
)

// Every workload on every drive would take hours. So unless devices are named,
// a workload runs on the drives listed here.
var (
	syntheticDrives = []string{"mx100-aged", "mx100-linear", "mx100-striped", "nvme-aged", "nvme-striped"}
	everydayDrives  = []string{"cloud-volume", "emmc", "sata-dramless"}
	// A cell costs by the bytes that it moves, so these drives run only mainLoads.
	fastDrives = []string{"nvme-consumer", "nvme-dc-tlc"}
	mainLoads  = []string{workload.ReadsVsWrites, workload.ReadsVsBursts, workload.ReadsVsScan, workload.CommitsVsWrites}
	// Through a layer, each byte is copied by an emulated CPU: a slow drive costs least.
	layeredDrives = []string{"emmc"}

	quickDrives   = []string{"sata-dramless"}
	quickInGuests = []string{
		workload.ReadsVsWrites, workload.ReadsVsBursts, workload.ReadsVsScan, workload.CommitsVsWrites, workload.ServerMix, NullBlkWorkload,
	}
	quickOnDisk   = []string{workload.ReadsVsWrites, workload.ReadsVsCopy, workload.ReadsVsScan, workload.CommitsVsWrites, workload.ServerMix}
	quickReadOnly = []string{"seq-read-qd32", "rand-read-qd32", workload.ReadsVsScan, workload.ReadsVsSmallScan}
)

func (o GuestOptions) leavesOut(d device, l load) bool {
	drives := syntheticDrives
	switch {
	case d.profile == nil:
		return l.Name != NullBlkWorkload
	case l.Uses(workload.Trim) && !d.profile.Discards():
		return true
	case len(o.Devices)+len(o.Profiles) > 0:
		return false
	case o.Quick:
		drives = quickDrives
	case l.Layer != "":
		drives = layeredDrives
	case slices.Contains(mainLoads, l.Name):
		drives = slices.Concat(everydayDrives, fastDrives)
	case l.isEveryday():
		drives = everydayDrives
	}
	return !slices.Contains(drives, d.name)
}

func (o GuestOptions) schedulersFor(l load) ([]scheduler, error) {
	switch {
	case !l.isEveryday():
		all, err := o.schedulers(KyberReads, Paper, Adaptive, Default)
		return slices.DeleteFunc(all, scheduler.isTuned), err
	case o.Quick:
		return o.schedulers(Default)
	}
	return o.schedulers(KyberTuned, IOCost, Default)
}

func (r *diskRun) chooseSchedulers() (err error) {
	// With no profile to give it a geometry, Adaptive has the default spec.
	usual := []string{KyberReads, Paper, Adaptive}
	if r.Quick {
		usual = []string{Adaptive}
	}
	if r.schedulers, err = r.Options.schedulers(usual...); err != nil {
		return err
	}
	for _, s := range r.schedulers {
		if s.isTuned() && isNamed(s.name, r.Schedulers) {
			return fmt.Errorf("%s is measured only in guests: leave it out, or leave out %s", s.name, r.disk)
		}
	}
	r.schedulers = slices.DeleteFunc(r.schedulers, scheduler.isTuned)
	return nil
}

func (r *diskRun) chooseLoads() (err error) {
	quick := quickOnDisk
	if !r.mayWrite() {
		quick = quickReadOnly
	}
	if r.loads, err = r.Options.loads(quick...); err != nil {
		return err
	}
	var possible []load
	for _, l := range r.loads {
		if obstacle := r.obstacleTo(l); obstacle == "" {
			possible = append(possible, l)
		} else if isNamed(l.Name, r.Workloads) || len(r.loads) == 1 {
			return fmt.Errorf("%s %s", l.Name, obstacle)
		}
	}
	if len(possible) == 0 {
		return fmt.Errorf("%s %s", r.loads[0].Name, r.obstacleTo(r.loads[0]))
	}
	r.loads = possible
	if r.mayWrite() {
		return nil
	}
	if len(r.Workloads)+len(r.JobFiles) == 0 {
		r.loads = slices.DeleteFunc(r.loads, load.writes)
		r.notef("only reading: give --scratch-file for the workloads that write, where schedulers differ most")
	} else if writer := slices.IndexFunc(r.loads, load.writes); writer >= 0 {
		return fmt.Errorf("%s writes: give --scratch-file or --destroy-data", r.loads[writer].Name)
	}
	return nil
}

// obstacleTo says why a load cannot run on the disk, if it cannot.
func (r *diskRun) obstacleTo(l load) string {
	if l.Layer != "" || l.DriveDepth > 0 {
		return fmt.Sprintf("sets up a disk of its own, and so runs only in guests: leave out %s", r.disk)
	}
	if l.Uses(workload.Trim) {
		if most, _ := r.disk.Attr("queue/discard_max_bytes"); !r.Permission.DestroyData || most == "0" {
			return "needs --destroy-data, and a disk that takes discards"
		}
	}
	return ""
}

// isNamed is false of what only a pattern or a group has chosen.
func isNamed(name string, patterns []string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool { return strings.EqualFold(strings.TrimSpace(pattern), name) })
}
