package probe

import (
	"context"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
)

// modelTarget is the Go device model behind a host that takes time to submit.
type modelTarget struct {
	device  *ssd.Device
	sectors uint64
	now     int64
	// origin is where a scratch file starts on the disk.
	origin int64
	// disturbPercent of the batches meet a burst of someone else's reads.
	disturbPercent int
	random         *rand.Rand
}

func (m *modelTarget) elapsed() time.Duration { return time.Duration(m.now) }

func (m *modelTarget) read(offsets []int64) (time.Duration, error) {
	const own, other = 0, 1
	if m.random.IntN(100) < m.disturbPercent {
		for range batchReads {
			request := ssd.Request{ID: other, Sector: m.random.Uint64N(m.sectors - 64), Sectors: 64}
			if err := m.device.Submit(m.now, request); err != nil {
				return 0, err
			}
		}
	}
	start, end := m.now, m.now
	for _, offset := range offsets {
		m.now += 2000 + m.random.Int64N(2000)
		if err := m.device.Submit(m.now, ssd.Request{ID: own, Sector: uint64(m.origin+offset) / 512, Sectors: 8}); err != nil {
			return 0, err
		}
	}
	for m.device.InFlight() > 0 {
		done, _ := m.device.Next(ssd.Forever)
		if m.now = max(m.now, done.At); done.ID == own {
			end = m.now
		}
	}
	return time.Duration(end - start), nil
}

func newSearch(t *testing.T, p ssd.Profile, seed uint64) (*search, *modelTarget) {
	t.Helper()
	device, err := ssd.NewDevice(p, seed)
	require.NoError(t, err)
	target := &modelTarget{device: device, sectors: p.Sectors(), random: rand.New(rand.NewPCG(seed, 0))}
	size := p.CapacityMiB << 20
	return &search{ctx: t.Context(), target: target, progress: func(int, int) {}, span: size, capacity: size}, target
}

func lookup(t *testing.T, name string) ssd.Profile {
	t.Helper()
	p, err := ssd.Lookup(name)
	require.NoError(t, err)
	return p
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// randomDrive returns a noisy drive with 2 to 64 units.
func randomDrive(t *testing.T, random *rand.Rand, mapping ssd.Mapping) ssd.Profile {
	t.Helper()
	p := lookup(t, pick(random, "mx100-striped", "nvme-striped"))
	p.Mapping = mapping
	p.DiesPerChannel = pick(random, 1, 1, 2, 3, 4)
	most := min(spec.MaxChannels, ssd.MaxDies/p.DiesPerChannel)
	if mapping != ssd.Linear {
		most = spec.MaxChannels / p.DiesPerChannel
	}
	p.Channels = 2 + random.IntN(most-1)
	p.StripeKiB = pick(random, 4, 8, 16, 32, 48, 64, 96, 128, 256, 1024)
	p.CapacityMiB = 8192 + random.Int64N(1<<20)
	p.NoisePercent = 5 + random.IntN(26)
	p.WriteBufferKiB = 2 * p.Dies() * p.PageKiB
	if mapping == ssd.WriteOrder {
		p.Fill = ssd.Random
	}
	return p
}

// geometry is the part of a result that goes into a spec.
type geometry struct {
	Mapping  spec.Mapping
	Channels int
	Stripe   int64
}

var noGeometry = geometry{spec.None, 1, 0}

func geometryOf(r Result) geometry { return geometry{r.Mapping, r.Channels, r.Stripe} }

func trueGeometry(p ssd.Profile) geometry {
	if p.Mapping == ssd.WriteOrder && p.Fill == ssd.Sequential {
		// Until it is overwritten, such a drive is striped by page.
		p.Mapping = ssd.Striped
	}
	switch s := p.Spec(spec.Adaptive); s.Mapping {
	case spec.Striped:
		return geometry{s.Mapping, s.Channels, s.Stripe}
	case spec.Linear:
		return geometry{s.Mapping, s.Channels, 0}
	default:
		return noGeometry
	}
}

func describe(p ssd.Profile) string {
	return fmt.Sprintf("%s %s %dx%d stripe %d KiB, %d MiB, noise %d%%",
		p.Name, p.Mapping, p.Channels, p.DiesPerChannel, p.StripeKiB, p.CapacityMiB, p.NoisePercent)
}

func mustRun(t *testing.T, s *search) Result {
	t.Helper()
	result, err := s.run()
	require.NoError(t, err)
	return result
}

func TestSearchFindsTheBuiltInProfiles(t *testing.T) {
	for _, p := range ssd.Profiles() {
		if p.ControllerSlots == 1 || p.Dies() > spec.MaxChannels {
			continue // no two reads meet at a die, or no spec could name the dies
		}
		s, _ := newSearch(t, p, 1)
		result := mustRun(t, s)
		assert.Equal(t, trueGeometry(p), geometryOf(result), p.Name)
		assert.False(t, result.Inconclusive(), p.Name)
	}
}

func TestSearchFindsRandomGeometries(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for seed := range uint64(300) {
		p := randomDrive(t, random, pick(random, ssd.Striped, ssd.Linear, ssd.WriteOrder))
		s, target := newSearch(t, p, seed)
		assert.Equal(t, trueGeometry(p), geometryOf(mustRun(t, s)), describe(p))
		assert.Less(t, target.elapsed(), timeLimit)
	}
}

// Other I/O, odd stripes, small disks and wild timing may hide a geometry, but
// must not change it.
func TestSearchNeverMakesUpAGeometry(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	found := 0
	const drives = 400
	for seed := range uint64(drives) {
		p := randomDrive(t, random, pick(random, ssd.Striped, ssd.Linear, ssd.WriteOrder))
		p.StripeKiB = pick(random, p.StripeKiB, 4+4*random.IntN(64))
		p.CapacityMiB = pick(random, p.CapacityMiB, 128+random.Int64N(1024))
		p.NoisePercent = random.IntN(101)
		s, target := newSearch(t, p, seed)
		target.disturbPercent = pick(random, 0, 5, 20, 50, 90)
		if result := mustRun(t, s); result.Outcome == Found {
			found++
			assert.Equal(t, trueGeometry(p), geometryOf(result), "%s, %d%% disturbed", describe(p), target.disturbPercent)
		}
	}
	t.Logf("found %d of %d", found, drives)
	assert.Greater(t, found, drives/10)
}

func TestSearchInAFileThatStartsInsideAStripe(t *testing.T) {
	p := lookup(t, "nvme-striped")
	s, target := newSearch(t, p, 1)
	s.span, s.capacity, target.origin = writeSize, 0, 1<<30+12<<10
	assert.Equal(t, trueGeometry(p), geometryOf(mustRun(t, s)))
}

func TestSearchFoldsMoreUnitsThanASpecHolds(t *testing.T) {
	p := lookup(t, "nvme-striped")
	p.DiesPerChannel, p.WriteBufferKiB = 12, 0
	s, _ := newSearch(t, p, 1)
	result := mustRun(t, s)
	assert.Equal(t, geometry{spec.Striped, 48, 32 << 10}, geometryOf(result))
	assert.Contains(t, result.Reason, "96 units")
}

func TestSearchGivesUp(t *testing.T) {
	p := lookup(t, "mx100-striped")
	p.TimeScale = 1000
	s, target := newSearch(t, p, 1)
	assert.Equal(t, TooSlow, mustRun(t, s).Outcome)
	assert.Less(t, target.elapsed(), timeLimit)

	p.CapacityMiB = 8
	s, _ = newSearch(t, p, 1)
	assert.Equal(t, TooSmall, mustRun(t, s).Outcome)
}

func TestSearchStopsWhenCancelled(t *testing.T) {
	s, target := newSearch(t, lookup(t, "mx100-striped"), 1)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s.ctx, s.progress = ctx, func(int, int) { cancel() }
	_, err := s.run()
	require.ErrorIs(t, err, context.Canceled)
	assert.EqualValues(t, carefulSamples*batchReads, target.device.Counters().Reads)
}
