package fiojob

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	placeOptions = []string{
		"filename", "filename_format", "directory", "opendir", "nrfiles", "openfiles", "unlink", "unlink_each_loop",
		"file_append", "create_on_open", "allow_file_create", "allow_mounted_write", "ioscheduler",
	}
	outputOptions = []string{
		"unified_rw_reporting", "stats", "gtod_reduce", "disable_lat", "disable_clat", "disable_slat",
		"disable_bw_measurement", "lat_percentiles", "clat_percentiles", "percentile_list", "clocksource", "disk_util",
		"write_bw_log", "write_lat_log", "write_iops_log", "write_hist_log", "write_iolog", "verify_dump", "verify_state_save",
	}
	// groupOptions act on a group of jobs, so that it matters where one starts.
	groupOptions = []string{"exitall", "exit_what", "steadystate"}

	refusals = []struct {
		names []string
		why   string
	}{
		{[]string{"exec_prerun", "exec_postrun", "profile"}, "it could reach beyond the disk under test: remove it"},
		{[]string{"read_iolog", "replay_redirect", "merge_blktrace_file"}, "a log names its own disks: replay it with 'actool sim'"},
		{[]string{"cgroup", "cgroup_weight", "uid", "gid"}, "jobs run as threads of one process, which cannot differ in this: remove it"},
		{[]string{"create_only"}, "the job would do no I/O: remove it"},
		{[]string{"verify_state_load"}, "each run starts afresh, with no saved state: remove it"},
	}

	// diskEngines are the engines whose I/O goes through the disk's scheduler.
	diskEngines  = []string{"libaio", "io_uring", "posixaio", "sync", "psync", "vsync", "pvsync", "pvsync2", "mmap", "splice"}
	asyncEngines = diskEngines[:3]
	// foreignEngines are other systems' libaio.
	foreignEngines = []string{"windowsaio", "solarisaio"}

	// fio reads a number only as far as it makes sense: to it, 1.5g is 1g or 1.
	wholeOptions = []string{
		"size", "io_size", "filesize", "offset", "offset_increment", "bs", "bsrange", "iodepth", "numjobs",
		"rate", "rate_iops", "rate_min", "rate_iops_min", "runtime", "ramp_time", "startdelay", "thinktime",
	}
	fraction = regexp.MustCompile(`\d\.\d*[1-9]`)
)

// confine keeps the jobs to the disk under test, and to what can be measured there.
func (f *File) confine() error {
	for i := range f.Jobs {
		f.joinFiles(&f.Jobs[i])
	}
	if !slices.ContainsFunc(f.Jobs, func(j Job) bool { _, ok := j.get(groupOptions...); return ok }) {
		f.ignore([]string{"new_group"}, "jobs that run together make one row")
	}
	f.ignore(placeOptions, "all jobs run on the disk under test")
	f.ignore(outputOptions, "bench collects the figures")
	for i := range f.Jobs {
		j := &f.Jobs[i]
		for k := range j.options {
			if err := f.admit(&j.options[k]); err != nil {
				return err
			}
		}
		if err := f.submitInline(j); err != nil {
			return err
		}
		f.noteBuffered(j)
		if j.has("wait_for") { // or its figures would be merged with those of the job that it follows
			j.set(option{name: "new_group", place: j.place})
		}
		if o, ok := j.enabled("time_based"); ok && !j.has("runtime") {
			f.noteOn(o, "ignored, as fio ignores it without a runtime")
			j.remove("time_based")
		}
	}
	return nil
}

// joinFiles gives a job with many small files as much of the disk as they would take.
func (f *File) joinFiles(j *Job) {
	o, ok := j.get("filesize")
	count := j.number(j.value("nrfiles"))
	if !ok || count < 2 {
		return
	}
	if total := count * j.bytes("filesize", 0); total > 0 && !j.has("size") {
		j.set(option{name: "size", value: fmt.Sprintf("%.0f", total), place: o.place})
	}
	if j.has("size") {
		f.noteOn(o, "the job's %.0f files become one part of the disk, of size=%.40s", count, j.value("size"))
		j.remove("filesize")
	}
}

func (f *File) admit(o *option) error {
	for _, refusal := range refusals {
		if o.is(refusal.names...) {
			return o.errorf("%s", refusal.why)
		}
	}
	value, err := expand(o.value)
	if err != nil {
		return o.errorf("%w", err)
	}
	if value != o.value {
		f.noteOn(*o, "taken as %.80s", value)
		o.value = value
	}
	switch {
	case o.is("ioengine") && slices.Contains(foreignEngines, value):
		f.noteOn(*o, "replaced by libaio")
		o.value = "libaio"
	case o.is("ioengine") && !slices.Contains(diskEngines, value):
		return o.errorf("the engine %.40q does not go through the disk's scheduler: use %s", value, strings.Join(diskEngines, ", "))
	case o.is("mem") && strings.Contains(value, ":"):
		return o.errorf("it would create a file: leave out the path")
	case o.is(wholeOptions...) && fraction.MatchString(value):
		return o.errorf("fio drops the fraction: write a whole number, in a smaller unit")
	}
	return nil
}

// submitInline replaces offloaded submission, in which fio 3.33 can hang. An
// asynchronous engine keeps as many requests in flight.
func (f *File) submitInline(j *Job) error {
	o, ok := j.get("io_submit_mode")
	if !ok || o.value != "offload" {
		return nil
	}
	j.remove("io_submit_mode")
	depth := j.value("iodepth")
	switch {
	case slices.Contains(asyncEngines, j.value("ioengine")), depth == "", depth == "1":
		f.noteOn(o, "fio can hang in this mode, so the job submits its own I/O, at the same depth and rate")
	case j.isDirect():
		f.noteOn(o, "fio can hang in this mode, so the job submits its own I/O through libaio, at the same depth and rate")
		j.set(option{name: "ioengine", value: "libaio", place: o.place})
	default:
		return o.errorf("fio can hang in this mode, and buffered I/O has no other way to that depth: use numjobs=%.20s in its place", depth)
	}
	return nil
}

func (f *File) noteBuffered(j *Job) {
	const effect = "I/O goes through the page cache, and what the cache serves never reaches the scheduler: set direct=1 to measure only the disk"
	does := j.directions()
	if o, explicit := j.get("direct", "buffered"); j.isDirect() || !does[reads] && !does[writes] {
		return
	} else if explicit {
		f.noteOn(o, effect)
	} else if !slices.ContainsFunc(f.Notes, func(note string) bool { return strings.Contains(note, "fio's default of direct=0") }) {
		f.notef("%s: under fio's default of direct=0, %s", j.place, effect)
	}
}
