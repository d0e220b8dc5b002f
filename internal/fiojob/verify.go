package fiojob

import (
	"cmp"
	"fmt"
	"slices"
)

func (j *Job) verifies() (option, bool) {
	o, ok := j.enabled("verify")
	if !ok && o.name == "" {
		return j.get("verify_pattern")
	}
	return o, ok && o.value != "null"
}

// checksEarlierJob finds a job that verifies what it does not write.
func (f *File) checksEarlierJob() (option, bool) {
	for _, j := range f.Jobs {
		if o, ok := j.verifies(); ok && (!j.directions()[writes] || j.has("verify_only")) {
			return o, true
		}
	}
	return option{}, false
}

// fitVerify makes sure that data which is to be checked is still there.
func (r *Run) fitVerify(d Disk) error {
	var first option
	for i := range r.Jobs {
		j := &r.Jobs[i]
		o, ok := j.verifies()
		if !ok {
			continue
		}
		first = cmp.Or(first, o)
		j.set(option{name: "verify_state_save", value: "0", place: o.place}) // a file in the working folder
		if e := j.extent(float64(d.Bytes)); d.Emulated && !j.has("size") && !j.has("filesize") && e.each > spareMemory/2 {
			r.noteOn(o, "the job has no size, and is given %s so that its data fits in memory", formatBytes(spareMemory/2))
			j.set(option{name: "size", value: fmt.Sprint(spareMemory / 2), place: o.place})
		}
	}
	if first.name == "" {
		return nil
	}
	if err := r.checkOverlap(float64(d.Bytes)); err != nil || !d.Emulated {
		return err
	}
	switch written := r.writtenBytes(float64(d.Bytes)); {
	case written == 0:
		return first.errorf("emulated disks keep no data from before the run, and no job writes any: remove it")
	case written > spareMemory:
		return first.errorf("emulated disks keep no data beyond %s, and the jobs write to %s: lower their size, or run them on a real disk",
			formatBytes(spareMemory), formatBytes(written))
	}
	r.KeepData = true
	r.noteOn(first, "emulated disks keep no data as a rule, so this one is made to keep it, in the guest's memory")
	return nil
}

// checkOverlap finds writes that would spoil a check. Under fio, jobs often have
// a file each, but here they share a disk.
func (f *File) checkOverlap(disk float64) error {
	for _, stage := range f.stages() {
		for _, j := range stage {
			o, ok := j.verifies()
			if !ok || !j.directions()[writes] {
				continue
			}
			mine := j.extent(disk)
			if j.copies() > 1 && mine.step < mine.each {
				return o.errorf("the copies of job %q would overwrite each other's data on one disk: set offset_increment to its size", j.Name)
			}
			for _, other := range stage {
				does, theirs := other.directions(), other.extent(disk)
				if other != j && (does[writes] || does[trims]) && theirs.start < mine.end && mine.start < theirs.end {
					return o.errorf("job %q would overwrite the data of %q on one disk: give each its own offset and size", other.Name, j.Name)
				}
			}
		}
	}
	return nil
}

// writtenBytes is the size of all parts of the disk that any job writes to.
func (f *File) writtenBytes(disk float64) (total float64) {
	var extents []extent
	for _, j := range f.Jobs {
		if j.directions()[writes] && !j.has("verify_only") {
			extents = append(extents, j.extent(disk))
		}
	}
	slices.SortFunc(extents, func(a, b extent) int { return cmp.Compare(a.start, b.start) })
	var reached float64
	for _, e := range extents {
		total += max(0, e.end-max(e.start, reached))
		reached = max(reached, e.end)
	}
	return total
}
