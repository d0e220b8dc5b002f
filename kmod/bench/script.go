package bench

import (
	_ "embed"
	"fmt"
	"strings"

	"ac-iosched/gen/spec"
	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/flashdev"
)

// seed starts every emulated disk and every simulation.
const seed = 1

// batch is the cells of one run of fio, which takes as long to start as to run
// a cell. Each cell has a new disk, and they run in turn.
type batch []cell

func (l load) runsAlone() bool { return l.file != nil || l.isEveryday() }

func batches(cells []cell) []batch {
	var all []batch
	jobs := 0
	for i, c := range cells {
		jobs += len(c.load.Jobs)
		// Half of what fio could take keeps the guests evenly loaded.
		if i == 0 || jobs > maxJobs/2 || c.load.runsAlone() || cells[i-1].load.runsAlone() || c.device != cells[i-1].device {
			all, jobs = append(all, nil), len(c.load.Jobs)
		}
		all[len(all)-1] = append(all[len(all)-1], c)
	}
	return all
}

//go:embed guest.sh
var guestFunctions string

// guestScript is a shell script that prints fio's output for each batch, and
// its job files. No text of the user's gets into the shell script.
type guestScript struct {
	shell strings.Builder
	files map[string][]byte
}

func newGuestScript(modules []string, batches []batch) (*guestScript, error) {
	s := &guestScript{files: map[string][]byte{}}
	s.line("modprobe -a %s", strings.Join(modules, " "))
	s.line("%s", guestFunctions)
	for _, b := range batches {
		if err := s.addBatch(b); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *guestScript) line(format string, args ...any) {
	_, _ = fmt.Fprintf(&s.shell, format+"\n", args...)
}

func (s *guestScript) addBatch(b batch) error {
	isNull := b[0].device.profile == nil
	if isNull {
		s.line("modprobe null_blk nr_devices=%d", len(b))
		defer s.line("rmmod null_blk")
	}
	var jobs fioScript
	for i, c := range b {
		name := fmt.Sprintf("nullb%d", i)
		if !isNull {
			name = fmt.Sprintf("flash%d", i)
			add, err := flashdev.Disk{Name: name, Profile: c.profile(), Seed: seed, Store: c.load.keepsData()}.AddCommand()
			if err != nil {
				return err
			}
			s.line("%s", add)
		}
		if c.load.isEveryday() {
			s.addEveryday(c)
			return nil
		}
		s.addScheduler(name, c)
		jobs.add(c.load, c.target("/dev/"+name))
	}
	s.line("%s", s.fioCommand(&jobs))
	return nil
}

// fioCommand adds a job file, and returns the command that runs it.
func (s *guestScript) fioCommand(jobs *fioScript) string {
	file := fmt.Sprintf("/tmp/%d.fio", len(s.files))
	s.files[file] = jobs.text.Bytes()
	return fmt.Sprintf("run_fio %.0f %s %s", jobs.deadline.Seconds(), strings.Join(fioArgs, " "), file)
}

func (s *guestScript) addScheduler(name string, c cell) {
	timeScale := c.timeScale
	s.line("cd /sys/block/%s", name)
	s.line("echo %s >queue/scheduler", c.scheduler.elevator)
	s.line(`read -r value <queue/scheduler; [ -z "${value##*"[%s]"*}" ]`, c.scheduler.elevator)
	settings := c.scheduler.settings
	if c.scheduler.isAC() {
		settings = specSettings(slowed(c.scheduler.spec(c.device.profile), timeScale))
	}
	for _, setting := range settings {
		s.line("echo %s >%s", setting.Value, setting.File)
	}
	for _, tunable := range timeTunables[c.scheduler.elevator] {
		s.line("scale %d queue/iosched/%s", timeScale, tunable)
	}
	if c.scheduler.cost != nil {
		model, qos := c.scheduler.cost.files(timeScale)
		s.line("use_iocost '%s' '%s'", model, qos)
	}
	s.line("scale %d queue/wbt_lat_usec\ncd /tmp", timeScale)
}

func specSettings(s spec.Spec) []disk.Setting {
	var settings []disk.Setting
	for _, tunable := range s.Tunables() {
		settings = append(settings, disk.Setting{File: "queue/iosched/" + tunable.Name, Value: tunable.Value})
	}
	return settings
}
