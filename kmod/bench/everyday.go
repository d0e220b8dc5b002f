package bench

import (
	"cmp"
	"errors"
	"time"

	"ac-iosched/gen/workload"
	"ac-iosched/internal/fio"
)

// The cgroups of guest.sh.
const lightCgroup, bulkCgroup = "light", "bulk"

// isEveryday is true of a named workload that has its own times. It gets a run
// of fio to itself, since fio counts a job's delay from its own start.
func (l load) isEveryday() bool { return l.Duration > 0 }

// stint is a stretch of a job's work, which fio runs as a job of its own. Its
// times count from the start of the warm-up.
type stint struct {
	workload.Job
	// seed tells the stints' random sequences apart.
	seed       int
	start, end time.Duration
}

// stints lists what fio runs of an everyday workload. On a file system the
// guest's shell does the rest, warm-up included.
func stints(w workload.Workload, t target) []stint {
	var all []stint
	add := func(job workload.Job, start, end time.Duration) {
		all = append(all, stint{job, len(all) + 1, start, end})
	}
	if w.Layer.IsFileSystem() {
		add(w.Jobs[0], 0, t.runtime)
		return all
	}
	scaled := func(d time.Duration) time.Duration { return d * time.Duration(t.timeScale) }
	last := t.warmup + t.runtime
	for _, job := range w.Jobs {
		for start, end, ok := job.Span(0); ok && scaled(start) < last; start, end, ok = job.Span(end) {
			from, to := scaled(start), min(last, cmp.Or(scaled(end), last))
			if job.Rate > 0 && from < t.warmup && t.warmup < to {
				// fio's ramp_time can end a job that has a rate too soon.
				add(job, from, t.warmup)
				from = t.warmup
			}
			add(job, from, to)
			if end == 0 {
				break
			}
		}
	}
	return all
}

// ramp returns how much of a measured stint lies in the warm-up.
func (s stint) ramp(t target) time.Duration {
	if s.end <= t.warmup {
		return 0
	}
	return max(0, t.warmup-s.start)
}

func (s *fioScript) addEveryday(w workload.Workload, t target) {
	for _, stint := range stints(w, t) {
		own := t
		own.warmup = stint.ramp(t)
		own.runtime = stint.end - stint.start - own.warmup
		s.line("[%s]\nstartdelay=%dms\nrandrepeat=0\nrandseed=%d", stint.Name, stint.start.Milliseconds(), stint.seed)
		s.addJob(stint.Job, own)
		switch {
		case w.Layer.IsFileSystem() && stint.Mode == workload.Commit:
			own.path += "/log"
			s.line("create_on_open=1\nfallocate=none\nsize=1g")
			own.create = true
		case w.Layer.IsFileSystem():
			own.path += "/cold"
			s.line("norandommap=0") // a block that was read before would be in the cache
		case stint.Mode == workload.Commit && t.logPath != "":
			own.path = t.logPath
		case stint.Mode == workload.Commit:
			s.line("offset=95%%\noffset_align=1m")
		case w.Uses(workload.Commit):
			s.line("size=90%%") // direct writes must keep off the log's cached pages
		}
		if t.emulated {
			s.line("scramble_buffers=0")
		}
		if t.cgroups {
			s.line("cgroup=%s\ncgroup_nodelete=1", cgroupOf(stint.Job))
		}
		s.addTarget(own)
	}
}

func cgroupOf(job workload.Job) string {
	if job.LatencyBound {
		return lightCgroup
	}
	return bulkCgroup
}

// everydayResult adds up the stints that were measured.
func everydayResult(w workload.Workload, jobs []fio.Job, t target) (Result, error) {
	all := stints(w, t)
	if len(jobs) != len(all) {
		return Result{}, errors.New("fio reported other jobs than it was given")
	}
	r := Result{Workload: w.Name}
	for i, s := range all {
		if s.end <= t.warmup {
			continue
		}
		job := jobs[i]
		if s.Mode == workload.Trim {
			job.Write = job.Trim
		}
		s.spread(&job.Read, t)
		s.spread(&job.Write, t)
		before := r.BytesPerSecond()
		r.addJob(job, t.timeScale)
		if !s.LatencyBound {
			r.BulkBytesPerSecond += r.BytesPerSecond() - before
		}
	}
	return r, nil
}

// spread turns a stint's rates into its share of the whole measured time.
func (s stint) spread(d *fio.Direction, t target) {
	if d.Latency.Samples == 0 {
		return
	}
	// What is outstanding when a ramp ends makes up for what is at the end.
	// Without a ramp, the time to drain the queue counts too.
	elapsed := t.runtime
	if s.ramp(t) == 0 {
		elapsed = max(elapsed, s.start-t.warmup+time.Duration(d.RuntimeMS)*time.Millisecond)
	}
	meanBytes := s.BlockBytes
	if s.MixedSizes {
		meanBytes = int(d.Bytes / d.Latency.Samples)
	}
	countSubmissions(d, meanBytes, elapsed)
}
