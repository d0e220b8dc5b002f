package bench

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode"

	"ac-iosched/gen/spec"
	"ac-iosched/gen/workload"
	"ac-iosched/internal/fio"
	"ac-iosched/internal/fiojob"
)

// jobFile is a user's fio job file.
type jobFile struct {
	name string
	jobs *fiojob.File
	// noted is shared by the file's copies, so that no drive repeats another's note.
	noted map[string]bool
	// run is set once the file is fitted to a disk.
	run *fiojob.Run
}

// addJobFiles appends a load for each of the job files.
func (o Options) addJobFiles(loads []load) ([]load, error) {
	for _, path := range o.JobFiles {
		jobs, err := fiojob.Read(path)
		if err == nil {
			err = jobs.Check()
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		file := &jobFile{name: printable(filepath.Base(path)), jobs: jobs, noted: map[string]bool{}}
		if slices.ContainsFunc(loads, func(l load) bool { return l.Name == file.name }) {
			return nil, fmt.Errorf("two workloads are called %q: rename the job file", file.name)
		}
		loads = append(loads, load{Workload: workload.Workload{Name: file.name}, file: file})
	}
	return loads, nil
}

// fit returns the load as it runs on d, and prints how a job file was changed for that.
func (o Options) fit(l load, d fiojob.Disk) (_ load, err error) {
	if l.file == nil {
		return l, nil
	}
	file := *l.file
	d.Runtime = o.jobFileRuntime()
	if file.run, err = file.jobs.Fit(d); err != nil {
		return l, fmt.Errorf("%s on %s: %w", file.name, d.Name, err)
	}
	for _, note := range slices.Concat(file.jobs.Notes, file.run.Notes) {
		if !file.noted[note] {
			file.noted[note] = true
			o.notef("%s: %s", file.name, printable(note))
		}
	}
	l.file = &file
	return l, nil
}

func (d device) forJobs() fiojob.Disk {
	if d.profile == nil {
		return fiojob.Disk{} // it runs no job file
	}
	return fiojob.Disk{
		Name: d.name, Bytes: d.profile.CapacityMiB << 20, Emulated: true,
		TimeScale: d.profile.TimeScale, NoDiscards: !d.profile.Discards(),
	}
}

func (r *diskRun) fitJobFiles() error {
	sectors, err := r.disk.Capacity()
	if err != nil {
		return err
	}
	most, _ := r.disk.Attr("queue/discard_max_bytes")
	d := fiojob.Disk{Name: r.disk.Name, Bytes: int64(sectors) * spec.SectorSize, NoDiscards: most == "0"}
	if r.Permission.File != "" {
		d = fiojob.Disk{Name: "the scratch file", Bytes: r.ScratchSize, NoDiscards: true}
	}
	for i, l := range r.loads {
		if r.loads[i], err = r.fit(l, d); err != nil {
			return err
		}
	}
	return nil
}

// jobFileRuntime returns the time that replaces a job file's own, or 0.
func (o Options) jobFileRuntime() time.Duration {
	if o.Quick && o.Runtime == 0 {
		return quickRuntime
	}
	return o.Runtime
}

func (l load) keepsData() bool {
	return l.Layer.IsFileSystem() || l.file != nil && l.file.run.KeepData
}

// hostTime is ample for a guest to run the job files among the cells.
func hostTime(cells []cell) (total time.Duration) {
	const slowestGuest, year = 100, 365 * 24 * time.Hour
	for _, c := range cells {
		if c.load.file != nil {
			total = min(total+slowestGuest*c.load.file.run.Duration, year)
		}
	}
	return total
}

func (s *fioScript) addFile(f *jobFile, t target) {
	const writeback = 10 * time.Minute // of a page cache, when fio closes the disk
	s.deadline = 2*f.run.Duration + writeback
	t.runtime = 0 // the jobs have theirs
	for _, job := range f.run.Jobs {
		s.line("%sgroup_reporting", job.Text())
		s.addTarget(t)
	}
}

// results returns one result for each group between stonewalls.
func (f *jobFile) results(groups []fio.Job, t target) []Result {
	results := make([]Result, len(groups))
	for i, group := range groups {
		results[i].Workload = f.name
		if len(groups) > 1 {
			results[i].Workload = fmt.Sprintf("%s:%d:%s", f.name, i+1, printable(group.Name))
		}
		if group.Write.Bytes == 0 {
			group.Write = group.Trim
		}
		results[i].addJob(group, t.timeScale)
	}
	return results
}

// printable keeps a name from acting on a terminal.
func printable(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return unicode.ReplacementChar
	}, name)
}
