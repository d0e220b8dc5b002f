package coretest

import (
	"math"
	"math/rand/v2"
	"slices"

	"ac-iosched/gen/model"
)

const (
	pageSectors = 32
	loadSectors = 1 << 23
	never       = model.Time(math.MaxUint64)
)

// device gives service times like an SSD's, so that a policy that learns from
// completions has something to learn. Unlike gen/ssd's, it knows a request's
// end at its start, so chaos may take any request back from it.
type device struct {
	depth         int
	read, program model.Time
	buffer        model.Time // how much programming a write may leave behind it
	dieFree       []model.Time
	done          [maxIDs]model.Time
}

func newDevice(rng *rand.Rand) device {
	scale := oneOf[model.Time](rng, 1, 1, 4, 16)
	return device{
		depth:   oneOf(rng, 1, 4, 32, 32, 256),
		read:    scale * oneOf[model.Time](rng, 10_000, 40_000, 75_000),
		program: scale * oneOf[model.Time](rng, 20_000, 200_000, 750_000),
		buffer:  scale * oneOf[model.Time](rng, 0, 2_000_000),
		dieFree: make([]model.Time, oneOf(rng, 1, 8, 16, 18, 64)),
	}
}

func (d *device) start(rng *rand.Rand, now model.Time, r model.Request) {
	service, early := d.read, model.Time(0)
	if r.Flags&model.FlagWrite != 0 {
		service, early = d.program, d.buffer
	}
	done := now
	for page := range min(uint64(r.Sectors)/pageSectors+1, 16) {
		free := &d.dieFree[(r.Sector/pageSectors+page)%uint64(len(d.dieFree))]
		*free = max(*free, now) + service + model.Time(rng.Uint64N(uint64(service)/8))
		done = max(done, *free-min(*free, early))
	}
	d.done[r.ID] = done + d.read/4
}

type job struct {
	depth      int
	request    model.Request
	sequential bool
	// rest is the time between a job's requests, and resumes when it sends the next.
	rest, resumes model.Time
}

// anyJobs returns a reader and a writer.
func (w *world) anyJobs() []job {
	jobs := make([]job, 2)
	for i, class := range []model.Class{oneOf(w.rng, model.SyncRead, model.SyncRead, model.AsyncRead), oneOf(w.rng, model.SyncWrite, model.AsyncWrite)} {
		jobs[i] = job{depth: oneOf(w.rng, 0, 1, 4, 32, 128), request: model.Request{
			Flags:    class.Flags(),
			Sectors:  oneOf[uint32](w.rng, 8, 8, 32, 256),
			Priority: oneOf(w.rng, model.BestEffort, model.BestEffort, model.BestEffort, model.Realtime, model.Idle),
		}, sequential: w.rng.IntN(4) == 0}
	}
	return jobs
}

// newShieldedLoad is a load that adaptive paces, on a device whose speed
// sometimes changes.
func (w *world) newShieldedLoad() func() {
	w.device.depth = oneOf(w.rng, 32, 256)
	w.device.dieFree = make([]model.Time, oneOf(w.rng, 4, 8, 16))
	w.set(model.SetReadBias, oneOf[uint64](w.rng, 10, 50, 50, 100))
	for deadline := model.SetSyncReadUS; deadline <= model.SetAsyncWriteUS; deadline++ {
		w.set(deadline, oneOf[uint64](w.rng, 100_000, 10_000_000, 10_000_000))
	}
	jobs := []job{{
		depth: oneOf(w.rng, 1, 1, 3), rest: oneOf[model.Time](w.rng, 0, 300_000, 4_000_000),
		request: model.Request{Flags: oneOf(w.rng, model.SyncRead, model.SyncRead, model.SyncWrite).Flags(), Sectors: 8},
	}}
	for range oneOf(w.rng, 1, 1, 2, 3) {
		flags := oneOf(w.rng, model.AsyncWrite, model.SyncWrite, model.SyncRead).Flags()
		jobs = append(jobs, job{depth: oneOf(w.rng, 2, 32, 32), sequential: w.rng.IntN(2) == 0, request: model.Request{
			Flags: flags | oneOf(w.rng, 0, 0, 0, 0, model.FlagNoData), Sectors: oneOf[uint32](w.rng, 16, 128, 256),
		}})
	}
	commits := w.rng.IntN(4) == 0
	step := w.newLoad(jobs)
	return func() {
		switch chance := w.rng.IntN(4000); {
		case chance == 0:
			w.device.program = max(w.device.program*oneOf[model.Time](w.rng, 1, 3, 5, 8)/4, 10_000)
		case chance < 3:
			jobs[w.rng.IntN(len(jobs))].resumes = w.now + oneOf[model.Time](w.rng, 2e6, 1e8, 1.5e9)
		case chance < 200 && commits:
			w.must(model.Event{Kind: model.KindFlush, Value: uint64(max(slices.Max(w.device.dieFree), w.now) - w.now + w.device.read)})
		}
		step()
	}
}

// newCalmLoad is a load that may take the fast path, with now and then something that ends the lease.
func (w *world) newCalmLoad() func() {
	w.device.depth = 256
	w.set(model.SetMapping, 2)
	alike := job{depth: oneOf(w.rng, 1, 8), request: model.Request{Flags: model.AsyncWrite.Flags(), Sectors: oneOf[uint32](w.rng, 8, 256)}}
	jobs := slices.Repeat([]job{alike}, oneOf(w.rng, 1, 2, 24))
	step := w.newLoad(jobs)
	return func() {
		switch chance := w.rng.IntN(8); {
		case !w.sched.Leased():
		case chance < 3:
			w.now += 1.1e9
		case chance == 3:
			w.must(model.Event{Kind: model.KindRelease})
		case chance == 4:
			w.must(model.Event{Kind: model.KindFlush, Value: 1000})
		}
		step()
	}
}

// newLoad returns a step of a closed loop: the jobs keep their queue depths,
// and the clock moves to the next completion or wake time.
func (w *world) newLoad(jobs []job) func() {
	owners := oneOf(w.rng, 1, 1, 2, 4)
	for i := range jobs {
		jobs[i].request.Owner = uint32(1 + i%owners)
	}
	return func() {
		outstanding := make([]int, len(jobs))
		for _, ids := range [][]model.ID{w.waiting, w.inFlight} {
			for _, id := range ids {
				outstanding[int(w.requests[id].Flow)%len(jobs)]++
			}
		}
		resumes := never
		for i := range jobs {
			j := &jobs[i]
			for n := min(j.depth-outstanding[i], 4); n > 0 && j.resumes <= w.now; n-- {
				j.request.Sector += uint64(j.request.Sectors)
				if !j.sequential {
					j.request.Sector = w.rng.Uint64N(loadSectors) &^ uint64(j.request.Sectors-1)
				}
				j.request.Flow, j.resumes = uint32(i), w.now+j.rest
				w.insert(j.request)
			}
			if j.resumes > w.now {
				resumes = min(resumes, j.resumes)
			}
		}
		if w.rng.IntN(50) == 0 {
			w.merge()
		}
		w.wake = 0
		for more := true; more && len(w.waiting) > 0 && len(w.inFlight) < w.device.depth; {
			more = w.dispatch()
		}
		w.advance(resumes)
	}
}

func (w *world) advance(resumes model.Time) {
	if w.wake != 0 {
		resumes = min(resumes, w.wake)
	}
	first, at := model.NoRequest, never
	for _, id := range w.inFlight {
		if w.device.done[id] < at {
			first, at = id, w.device.done[id]
		}
	}
	switch {
	case resumes < at:
		w.now = resumes
	case first != model.NoRequest:
		w.now = max(w.now, at)
		w.land(model.KindComplete, first)
	}
}
