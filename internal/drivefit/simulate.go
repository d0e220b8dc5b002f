package drivefit

import (
	"math/rand/v2"
	"slices"
	"time"

	"ac-iosched/gen/ssd"
)

// tick is how often jobs submit and reap, which keeps several drives in step.
// Latencies are exact all the same.
const tick = int64(10 * time.Microsecond)

// job keeps up to depth requests in flight, spread at random over the drives.
type job struct {
	write, sequential bool
	bytes, depth      int
	perSecond         float64 // 0 for no limit
}

// load is light reads beside bulk work. Either may be absent.
type load struct {
	reader, bulk job
	runtime      time.Duration // measured, after a quarter as long to settle
}

// outcome is what a load measured.
type outcome struct {
	latencies  []int64 // the reader's, sorted
	bulkMBPerS float64
}

func (o outcome) percentile(p int) time.Duration {
	return time.Duration(o.latencies[len(o.latencies)*p/100])
}

// stream is a job under way.
type stream struct {
	job
	inFlight int
	sent     uint64
	due      float64 // when its rate allows the next request
}

func (s *stream) ready(now int64) bool { return s.inFlight < s.depth && s.due <= float64(now) }

func (s *stream) request(now int64, random *rand.Rand, capacity uint64) ssd.Request {
	sectors := uint64(s.bytes / 512)
	index := s.sent
	if !s.sequential {
		index = random.Uint64()
	}
	s.sent++
	s.inFlight++
	if s.perSecond > 0 {
		// Time lost at full depth is not made up.
		s.due = max(s.due, float64(now-tick)) + 1e9/s.perSecond
	}
	return ssd.Request{Sector: index % (capacity / sectors) * sectors, Sectors: uint32(sectors), Write: s.write}
}

// age leaves a drive that share of the way to its first burst of collection,
// as drives are not in step, and returns a time by which it is at rest.
func age(d *ssd.Device, p ssd.Profile, share float64) (int64, error) {
	const sectorsPerMiB = 2048
	var now int64
	if p.CopyPercent() == 0 {
		return 0, nil
	}
	for mib := range uint64(share * float64(p.CollectBurstMiB*100/p.CopyPercent())) {
		if err := d.Submit(now, ssd.Request{Sector: mib * sectorsPerMiB % p.Sectors(), Sectors: sectorsPerMiB, Write: true}); err != nil {
			return 0, err
		}
		done, _ := d.Next(ssd.Forever)
		now = done.At
	}
	return now + int64(time.Second), nil
}

// simulate runs a load on the drives of a table. Their queues take any depth,
// since the machines measured had one for each CPU.
func simulate(profiles []ssd.Profile, l load) (outcome, error) {
	var devices []*ssd.Device
	var origin int64
	for i, p := range profiles {
		p.QueueDepth = 4096
		d, err := ssd.NewDevice(p, uint64(i))
		if err != nil {
			return outcome{}, err
		}
		took, err := age(d, p, float64(i)/float64(len(profiles)))
		if err != nil {
			return outcome{}, err
		}
		devices, origin = append(devices, d), max(origin, took)
	}
	const reader, bulk, kinds = 0, 1, 2
	var (
		streams = [kinds]stream{reader: {job: l.reader}, bulk: {job: l.bulk}}
		random  = rand.New(rand.NewPCG(1, 2))
		start   = origin + int64(l.runtime/4)
		result  outcome
	)
	for now := origin; now < start+int64(l.runtime); now += tick {
		for _, d := range devices {
			for done, ok := d.Next(now); ok; done, ok = d.Next(now) {
				kind, sent := done.ID%kinds, int64(done.ID/kinds)
				streams[kind].inFlight--
				switch {
				case now < start:
				case kind == reader:
					result.latencies = append(result.latencies, done.At-sent)
				default:
					result.bulkMBPerS += float64(l.bulk.bytes) / 1e6 / l.runtime.Seconds()
				}
			}
		}
		for kind := range streams {
			for s := &streams[kind]; s.ready(now); {
				d := devices[random.IntN(len(devices))]
				if d.Full() {
					break
				}
				r := s.request(now, random, profiles[0].Sectors())
				r.ID = uint64(now)*kinds + uint64(kind)
				if err := d.Submit(now, r); err != nil {
					return outcome{}, err
				}
			}
		}
	}
	slices.Sort(result.latencies)
	return result, nil
}
