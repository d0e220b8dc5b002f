package drivefit

import (
	"fmt"
	"slices"
	"time"

	"ac-iosched/gen/ssd"
)

// table is what was measured on one kind of real drive.
type table struct {
	profile    string
	percentile int
	// setUp returns the drives as they were measured.
	setUp func(ssd.Profile) []ssd.Profile
	rows  []row
}

// row is a load and its real result. A figure of 0 was not measured.
type row struct {
	name   string
	load   load
	tail   time.Duration
	mbPerS float64
}

func tables() []table {
	return []table{
		samsung980Pro(),
		diskplorer("nvme-dc-tlc", 20631, 64, 800.4,
			120, 135, 173, 595, 784, 1032, 1278, 1466, 1607, 1788, 1960, 2148, 2052, 2391, 2391, 2391, 2503, 2620, 2702, 2786, 2961),
		diskplorer("nvme-dc-suspend", 12147, 64, 1019.6,
			170, 178, 207, 241, 257, 304, 328, 338, 359, 376, 400, 425, 438, 466, 466, 480, 495, 503, 543, 595, 771),
		gp3(),
	}
}

// diskplorer takes the read p95 in microseconds at even steps of the write
// rate, from none to the top. The figures are Avi Kivity's, read off the charts
// in github.com/scylladb/diskplorer (Apache-2.0).
func diskplorer(profile string, readsPerSecond float64, depth int, topMBPerS float64, tailsUS ...int) table {
	const runtime, writeBytes = time.Second, 128 << 10
	t := table{profile: profile, percentile: 95, setUp: func(p ssd.Profile) []ssd.Profile { return []ssd.Profile{p} }}
	for i, tail := range tailsUS {
		percent := 100 * i / (len(tailsUS) - 1)
		r := row{
			name: fmt.Sprintf("Writes at %d%%", percent), tail: time.Duration(tail) * time.Microsecond, mbPerS: topMBPerS * float64(percent) / 100,
			load: load{reader: job{bytes: 512, depth: 1000, perSecond: readsPerSecond}, runtime: runtime},
		}
		if percent > 0 {
			r.load.bulk = job{write: true, sequential: true, bytes: writeBytes, depth: depth, perSecond: r.mbPerS * 1e6 / writeBytes}
		}
		t.rows = append(t.rows, r)
	}
	// The charts' axes end at what the drive did alone. The reader runs at a twentieth of that.
	t.rows = append(t.rows,
		row{name: "Writes alone", mbPerS: topMBPerS, load: load{
			bulk: job{write: true, sequential: true, bytes: writeBytes, depth: depth}, runtime: runtime,
		}},
		row{name: "512-byte reads alone", mbPerS: 20 * readsPerSecond * 512 / 1e6, load: load{
			bulk: job{bytes: 512, depth: 1000}, runtime: runtime / 4,
		}})
	return t
}

// gp3 had the same tail at every write rate, on a volume with the highest caps.
func gp3() table {
	t := diskplorer("cloud-volume", 800, 4, 1000, 713, 713, 713, 713, 713, 713, 713, 713, 713, 713, 713,
		713, 713, 713, 713, 713, 713, 713, 713, 713, 713)
	t.setUp = func(p ssd.Profile) []ssd.Profile {
		p.CapIOPS, p.CapMBPerS = 16000, 1049
		return []ssd.Profile{p}
	}
	return t
}

// samsung980Pro has the figures under none of Zebin Ren and co-authors, ICPE 2024:
// github.com/stonet-research/icpe24_io_scheduler_study_artifact (MIT).
func samsung980Pro() table {
	t := table{profile: "nvme-consumer", percentile: 99}
	t.setUp = func(p ssd.Profile) []ssd.Profile {
		// Ten minutes of writing came first.
		p.SLCCacheMiB = 0
		// The median stays at 0.11 ms beside any number of readers, so their queue
		// stood on one drive of the eight. The profile is that one.
		faster := p
		faster.LinkMBPerS = 2549
		return append(slices.Repeat([]ssd.Profile{faster}, 7), p)
	}
	reader := job{bytes: 4096, depth: 1}
	t.rows = []row{{name: "Nothing", tail: 90 * time.Microsecond, load: load{reader: reader, runtime: time.Second}}}

	type figures struct {
		p99    int // in microseconds
		mbPerS float64
	}
	for _, series := range []struct {
		kind    string
		job     job // whose rate is what one CPU of that machine could submit
		runtime time.Duration
		byJobs  []figures // for 1, 2, 4 and so on
	}{
		{"64 KiB writes", job{write: true, bytes: 64 << 10}, 8 * time.Second,
			[]figures{{2802, 2222}, {12517, 3427}, {13304, 4423}, {74973, 6408}, {246415, 6206}, {404750, 10232}}},
		{"4 KiB writes", job{write: true, bytes: 4 << 10, perSecond: 311e3}, 2 * time.Second,
			[]figures{{1974, 1274}, {1810, 2452}, {10158, 3117}, {14352, 4299}, {23462, 6153}, {33817, 6560}}},
		{"64 KiB reads", job{bytes: 64 << 10}, 2 * time.Second,
			[]figures{{2114, 15376}, {6717, 15368}, {8847, 15372}, {38535, 15396}, {143655, 15415}, {304087, 15420}}},
		{"4 KiB reads", job{bytes: 4 << 10, perSecond: 340e3}, time.Second / 10,
			[]figures{{102, 1405}, {115, 2888}, {132, 5768}, {185, 11305}, {210, 13574}, {212, 13504}}},
	} {
		const cpus, depth = 10, 128
		for i, real := range series.byJobs {
			jobs, bulk := 1<<i, series.job
			bulk.depth, bulk.perSecond = jobs*depth, bulk.perSecond*float64(min(jobs, cpus))
			t.rows = append(t.rows, row{
				name: fmt.Sprintf("%d × %s", jobs, series.kind), tail: time.Duration(real.p99) * time.Microsecond, mbPerS: real.mbPerS,
				load: load{reader, bulk, series.runtime},
			})
		}
	}
	return t
}
