package fiojob

import (
	"fmt"
	"slices"
	"time"

	"ac-iosched/gen/spec"
)

// These end a job that sets no runtime, so that none runs for days. A guest's
// second takes the host several.
const guestLimit, diskLimit = 30 * time.Second, time.Hour

// spareMemory is what jobs may fill, of a guest's 1 GiB.
const spareMemory = 512 << 20

// machineOptions ask for CPUs, memory or queues that a guest lacks.
var machineOptions = []string{
	"cpus_allowed", "cpus_allowed_policy", "cpumask", "numa_cpu_nodes", "numa_mem_policy", "gtod_cpu", "log_compression_cpus",
	"verify_async_cpus", "sqthread_poll", "sqthread_poll_cpu", "hipri", "mem", "hugepage-size", "lockmem",
}

// Disk is where jobs are to run.
type Disk struct {
	Name  string
	Bytes int64
	// Runtime, unless it is 0, replaces the jobs' own.
	Runtime time.Duration

	Emulated bool
	// TimeScale is how far an emulated drive is slowed to keep up with a heavy load.
	TimeScale int
	// NoDiscards is set if it is known to take none.
	NoDiscards bool
}

// Run is a file's jobs as they run on one disk. Its notes add to the file's.
type Run struct {
	File
	TimeScale int
	// Duration is about the longest that the jobs can take.
	Duration time.Duration
	// KeepData is set if an emulated disk must.
	KeepData bool
}

// Fit returns the jobs as they can run on d.
func (f *File) Fit(d Disk) (*Run, error) {
	r := &Run{File: File{Jobs: slices.Clone(f.Jobs)}, TimeScale: 1}
	if d.Emulated {
		r.ignore(machineOptions, "a guest has one CPU, no huge pages and no polled queues")
		if err := r.checkBuffers(); err != nil {
			return nil, err
		}
	}
	for i := range r.Jobs {
		if err := r.place(&r.Jobs[i], d); err != nil {
			return nil, err
		}
	}
	if err := r.fitVerify(d); err != nil {
		return nil, err
	}
	if d.TimeScale > 1 && !r.isLight() {
		r.TimeScale = d.TimeScale
		if err := r.slow(d.Name, d.TimeScale); err != nil {
			return nil, err
		}
	}
	r.limitTime(d)
	return r, nil
}

// checkBuffers refuses jobs that would run a guest out of memory.
func (f *File) checkBuffers() error {
	for _, stage := range f.stages() {
		var bytes float64
		for _, j := range stage {
			bytes += j.copies() * max(1, j.number(j.value("iodepth"))) * max(j.smallestBlock(reads), j.smallestBlock(writes))
			if o, _ := j.get("iodepth", "numjobs", "bs", "bsrange", "bssplit"); bytes > spareMemory {
				return o.errorf("the buffers need over the %s that a guest can spare: lower bs, iodepth or numjobs", formatBytes(spareMemory))
			}
		}
	}
	return nil
}

func formatBytes(bytes float64) string { return spec.FormatSize(int64(bytes)) }

// An extent is the part of a disk in which a job works, with all its copies.
type extent struct {
	start, end float64
	// each is the length of one copy's part, and step the distance between them.
	each, step float64
}

func (j *Job) extent(disk float64) extent {
	e := extent{start: j.bytes("offset", disk), step: j.bytes("offset_increment", disk), each: j.bytes("size", disk)}
	if file := j.bytes("filesize", disk); file > 0 && (e.each == 0 || file < e.each) {
		e.each = file
	}
	if e.each == 0 {
		e.each = disk - e.start
	}
	e.end = min(disk, e.start+(j.copies()-1)*e.step+e.each)
	return e
}

// place keeps a job within the disk. fio would grow a scratch file to fit.
func (r *Run) place(j *Job, d Disk) error {
	disk := float64(d.Bytes)
	e := j.extent(disk)
	room := disk - e.start - (j.copies()-1)*e.step
	if room < j.smallestBlock(reads) || room < j.smallestBlock(writes) {
		o, ok := j.get("offset_increment")
		if !ok || e.start >= disk {
			o, _ = j.get("offset")
		}
		return o.errorf("the job lies past the end of the %s under test: lower it, or give it as a percentage", formatBytes(disk))
	}
	for _, name := range []string{"filesize", "size"} {
		if o, _ := j.get(name); j.bytes(name, disk) > room {
			r.noteOn(o, "cut to the %s that there is room for", formatBytes(room))
			j.remove(name)
			if j.bytes("size", disk) == 0 {
				j.set(option{name: "size", value: fmt.Sprintf("%.0f", room), place: o.place})
			}
		}
	}
	if o, _ := j.get("rw", "trim_percentage"); d.NoDiscards && j.directions()[trims] {
		return o.errorf("%s takes no discards: choose a drive that does", d.Name)
	}
	if o, _ := j.get("zonemode"); d.Emulated && o.value == "zbd" && !j.has("zonesize") {
		return o.errorf("emulated disks have no zones: give a zonesize, for fio to emulate them")
	}
	return nil
}

// limitTime gives every job a runtime, and sums them.
func (r *Run) limitTime(d Disk) {
	limit := diskLimit
	if d.Emulated {
		limit = guestLimit
	}
	if o, ok := r.checksEarlierJob(); ok {
		// Cut short, the writer would leave blocks that fail the check.
		if limit *= 10; d.Runtime > 0 {
			r.noteOn(o, "it checks all that another job writes, so the jobs keep their own length")
			d.Runtime = 0
		}
	}
	if d.Runtime > 0 {
		r.notef("every job runs for %v, in place of its own length", d.Runtime)
	}
	for _, stage := range r.stages() {
		var longest time.Duration
		for _, j := range stage {
			runtime := duration(j.value("runtime"), time.Second)
			switch {
			case d.Runtime > 0:
				runtime = d.Runtime
				j.set(option{name: "time_based", place: j.place})
				j.set(option{name: "runtime", value: fmt.Sprintf("%dms", runtime.Milliseconds()), place: j.place})
			case runtime == 0:
				runtime = limit
				r.notef("a job with no runtime is stopped after %v, if it has not finished", limit)
				j.set(option{name: "runtime", value: fmt.Sprintf("%dms", runtime.Milliseconds()), place: j.place})
			}
			longest = max(longest, duration(highest(j.value("startdelay")), time.Second)+duration(j.value("ramp_time"), time.Second)+runtime)
		}
		const year = 365 * 24 * time.Hour
		r.Duration = min(r.Duration+longest, year)
	}
	if d.Emulated && d.Runtime == 0 && r.Duration > 10*guestLimit {
		r.notef("it can take %v in a guest, and the host several times that: --runtime shortens it", r.Duration)
	}
}
