package bench

import (
	"slices"
	"time"

	"ac-iosched/gen/spec"
	"ac-iosched/gen/workload"
)

const (
	// A file system takes the first half of its disk, and the copy reads the
	// second. That lasts a copy of 3 GB/s for the whole of a cell.
	fileSystemMiB = 16 << 10
	// coldMiB has a block for each of a cell's reads, ten times over.
	coldMiB = 16
	// programCopies bounds the launches of a cell. Each takes 2 MB of the guest's memory.
	programCopies = 20
)

// layerNeeds is what a guest must have for each layer.
var layerNeeds = map[workload.Layer]struct{ programs, modules []string }{
	workload.Ext4:    {[]string{"mkfs.ext4"}, []string{"crc32c_generic", "ext4"}},
	workload.XFS:     {[]string{"mkfs.xfs"}, []string{"crc32c_generic", "xfs"}},
	workload.DMCrypt: {[]string{"dmsetup"}, []string{"crypto_null", "dm-crypt"}},
	workload.Loop:    {[]string{"losetup"}, []string{"loop"}},
}

// addEveryday runs a cell on flash0, through its workload's layer.
func (s *guestScript) addEveryday(c cell) {
	if c.load.Layer.IsFileSystem() {
		s.addOnFileSystem(c)
		return
	}
	name := map[workload.Layer]string{workload.DMCrypt: "dm_crypt", workload.Loop: "loop"}[c.load.Layer]
	path := "/dev/flash0"
	if name != "" {
		path = "/dev/top"
		s.line("open_%s", name)
		defer s.line("close_%s", name)
	}
	s.addScheduler("flash0", c)
	var jobs fioScript
	jobs.add(c.load, c.target(path))
	s.line("%s", s.fioCommand(&jobs))
}

func (s *guestScript) addOnFileSystem(c cell) {
	light, copier := c.load.Jobs[0], c.load.Jobs[1]
	cgroup := func(job workload.Job) string {
		if c.scheduler.cost == nil {
			return "''"
		}
		return cgroupOf(job)
	}
	cold, programs := 0, 0
	switch light.Mode {
	case workload.Launch:
		programs = programCopies
	case workload.Buffered:
		cold = coldMiB
	}
	s.line("open_file_system %s %d %d %d", c.load.Layer, fileSystemMiB, cold, programs)
	s.addScheduler("flash0", c)
	s.line("start_copy %d %d %s", copier.BlockBytes, fileSystemMiB<<20/copier.BlockBytes, cgroup(copier))
	s.line("usleep %d", c.warmup.Microseconds())
	if light.Mode == workload.Launch {
		s.line("watch_disk launch %d %d %s", programs, c.runtime.Microseconds(), cgroup(light))
	} else {
		var jobs fioScript
		jobs.add(c.load, c.target("/mnt"))
		s.line("watch_disk %s", s.fioCommand(&jobs))
	}
	s.line("close_file_system")
}

// diskActivity is what watch_disk of guest.sh prints.
type diskActivity struct {
	ReadSectors    int64   `json:"read_sectors"`
	WrittenSectors int64   `json:"written_sectors"`
	ElapsedUS      int64   `json:"elapsed_us"`
	LaunchesUS     []int64 `json:"launches_us"`
}

// addTo gives a result the bandwidth that reached the disk, since what a copy
// has left in the page cache is not yet done, and the launches' latency.
func (a diskActivity) addTo(r *Result, timeScale int) {
	realTime := func(us int64) time.Duration { return time.Duration(us) * time.Microsecond / time.Duration(timeScale) }
	rate := func(sectors int64) int64 {
		return int64(float64(sectors*spec.SectorSize) / max(1, realTime(a.ElapsedUS)).Seconds())
	}
	light := r.BytesPerSecond()
	r.ReadBytesPerSecond, r.WriteBytesPerSecond = rate(a.ReadSectors), rate(a.WrittenSectors)
	r.BulkBytesPerSecond = max(0, r.BytesPerSecond()-light)
	if n := int64(len(a.LaunchesUS)); n > 0 {
		var sum int64
		for _, us := range a.LaunchesUS {
			sum += us
		}
		// Of fewer than a hundred, the slowest is every high percentile.
		slowest := realTime(slices.Max(a.LaunchesUS))
		r.Read = Latency{Requests: n, Mean: realTime(sum / n), P99: slowest, P999: slowest}
	}
}
