package bench

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"time"

	"ac-iosched/gen/workload"
	"ac-iosched/internal/fio"
)

// maxJobs bounds the jobs of named workloads in one run of fio.
const maxJobs = 24

// seedBase is a multiple of every number up to maxJobs. fio multiplies a job's
// seed by its place in the file, so dividing by that first gives a workload the
// same requests wherever it stands.
const seedBase = 5354228880

// fioArgs come before the job file.
var fioArgs = []string{"--output-format=json", "--eta=never"}

// target is where and for how long fio runs a load.
type target struct {
	path            string
	timeScale       int
	warmup, runtime time.Duration
	// logPath, if set, is where commits go.
	logPath string
	// create lets fio make the file.
	create bool
	// cgroups puts the jobs in those of guest.sh.
	cgroups bool
	// emulated says that the disk does not look at the data.
	emulated bool
}

// fioScript is a job file whose loads run one after the other.
type fioScript struct {
	text bytes.Buffer
	jobs int
	// deadline, unless it is 0, is when fio is taken to hang.
	deadline time.Duration
}

func (s *fioScript) line(format string, args ...any) {
	_, _ = fmt.Fprintf(&s.text, format+"\n", args...)
}

func (s *fioScript) add(l load, t target) {
	if l.file != nil {
		s.addFile(l.file, t)
		return
	}
	if l.isEveryday() {
		s.addEveryday(l.Workload, t)
		return
	}
	for i, job := range l.Jobs {
		s.jobs++
		s.line("[%s]", job.Name)
		if i == 0 {
			s.line("stonewall")
		}
		s.addJob(job, t)
		s.line("randrepeat=0\nrandseed=%d", seedBase/int64(s.jobs)*int64(i+1))
		own := t
		if job.Rate > 0 {
			// fio ends a job with a rate once its warm-up outlasts its runtime.
			// So give it more than it needs, and end it with its neighbour.
			own.runtime += 2 * t.warmup
			s.line("exitall")
		}
		s.addTarget(own)
	}
}

func (s *fioScript) addJob(job workload.Job, t target) {
	pattern := "rw"
	if job.Pattern == workload.Random {
		pattern = "randrw"
	}
	switch job.ReadPercent {
	case 0:
		pattern = strings.Replace(pattern, "rw", "write", 1)
	case 100:
		pattern = strings.Replace(pattern, "rw", "read", 1)
	}
	if job.Mode == workload.Trim {
		pattern = strings.Replace(pattern, "write", "trim", 1)
	}
	s.line("rw=%s\nrwmixread=%d\nbs=%d\nnorandommap", pattern, job.ReadPercent, job.BlockBytes)
	if job.MixedSizes {
		var shares []string
		for _, size := range workload.ServerSizes() {
			shares = append(shares, fmt.Sprintf("%d/%d", size.Bytes, size.Percent))
		}
		s.line("bssplit=%s", strings.Join(shares, ":"))
	}
	switch {
	case job.Mode == workload.Commit:
		// The kernel does for this one call what it does for a write and an fdatasync.
		s.line("ioengine=psync\nsync=dsync")
	case job.Mode == workload.Buffered && job.ReadPercent == 100:
		s.line("ioengine=psync")
	case job.Mode == workload.Buffered:
		// Starting writeback at once holds the writer to the disk's pace. Left
		// to the flusher, it would measure memory until the dirty limit.
		const writesPerWriteback = 16
		s.line("ioengine=psync\nsync_file_range=write:%d", writesPerWriteback)
	default:
		s.line("ioengine=libaio\ndirect=1\niodepth=%d", job.Depth)
	}
	if job.Mode == workload.Sync {
		s.line("sync=1")
	}
	if job.Rate > 0 {
		s.line("rate_iops=%d\nrate_process=poisson", max(1, job.Rate/t.timeScale))
	}
	s.line("ramp_time=%dms", t.warmup.Milliseconds())
}

// addTarget comes last in a job, where it overrides the user's options.
func (s *fioScript) addTarget(t target) {
	if !t.cgroups {
		s.line("thread") // threads end with fio, where processes would outlive it; but a cgroup takes whole processes
	}
	s.line("filename=%s", strings.ReplaceAll(t.path, ":", `\:`))
	if !t.create {
		s.line("allow_file_create=0")
	}
	if t.runtime > 0 {
		s.line("time_based\nruntime=%dms", t.runtime.Milliseconds())
	}
	// A request waits for a tag during its submission, which only the total latency includes.
	s.line("lat_percentiles=1\nclat_percentiles=0\npercentile_list=99:99.9\nclocksource=clock_gettime\ndisk_util=0")
}

// countSubmissions replaces fio's rates, which count completions as it reaps
// them. A job that waits for tags lets them pile up, and those from the warm-up
// would flatter the schedulers with the fewest tags.
func countSubmissions(d *fio.Direction, blockBytes int, runtime time.Duration) {
	d.IOPS = float64(d.Submitted) / runtime.Seconds()
	d.BytesPerSecond = int64(d.IOPS * float64(blockBytes))
}

func latencyOf(d fio.Direction, timeScale int) Latency {
	scale := time.Duration(timeScale)
	return Latency{
		Requests: d.Latency.Samples,
		Mean:     time.Duration(d.Latency.Mean) / scale,
		P99:      d.Latency.Percentile(99) / scale,
		P999:     d.Latency.Percentile(99.9) / scale,
	}
}

// take removes a load's jobs from the front of the output and returns its results.
func take(o *fio.Output, l load, t target) ([]Result, error) {
	count := len(l.Jobs)
	if l.file != nil || l.isEveryday() {
		count = len(o.Jobs)
	}
	if count == 0 || count > len(o.Jobs) {
		return nil, errors.New("fio reported too few jobs")
	}
	jobs := o.Jobs[:count]
	o.Jobs = o.Jobs[count:]
	for _, job := range jobs {
		if job.Error != 0 {
			return nil, fmt.Errorf("fio's job %q failed with error %d", job.Name, job.Error)
		}
	}
	if l.file != nil {
		return l.file.results(jobs, t), nil
	}
	if l.isEveryday() {
		result, err := everydayResult(l.Workload, jobs, t)
		return []Result{result}, err
	}

	result := Result{Workload: l.Name}
	for i, job := range jobs {
		if l.Jobs[i].Rate == 0 {
			countSubmissions(&job.Read, l.Jobs[i].BlockBytes, t.runtime.Truncate(time.Millisecond))
			countSubmissions(&job.Write, l.Jobs[i].BlockBytes, t.runtime.Truncate(time.Millisecond))
		}
		result.addJob(job, t.timeScale)
	}
	return []Result{result}, nil
}

// addJob sums bandwidths. Each latency is that of the first job that has one.
func (r *Result) addJob(job fio.Job, timeScale int) {
	r.ReadBytesPerSecond += job.Read.BytesPerSecond * int64(timeScale)
	r.WriteBytesPerSecond += job.Write.BytesPerSecond * int64(timeScale)
	r.RequestsPerSecond += int64((job.Read.IOPS + job.Write.IOPS) * float64(timeScale))
	if r.Read.Requests == 0 {
		r.Read = latencyOf(job.Read, timeScale)
	}
	if r.Write.Requests == 0 {
		r.Write = latencyOf(job.Write, timeScale)
	}
}
