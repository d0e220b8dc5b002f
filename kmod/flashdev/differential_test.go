package flashdev

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"ac-iosched/gen/ssd"
)

// buildReplay compiles the driver's model for user space.
func buildReplay(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(dir, "linux"), 0o755))
	for _, header := range []string{"limits", "list", "math64", "minmax", "slab", "types"} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, "linux", header+".h"), nil, 0o644))
	}
	path := filepath.Join(dir, "replay")
	output, err := exec.CommandContext(t.Context(), "gcc", "-Wall", "-Werror", "-fsanitize=address,undefined", "-fno-sanitize-recover",
		"-include", "testdata/kernel.h", "-I", dir, "-I../flash", "-o", path,
		"testdata/replay.c", "../flash/buffer.c", "../flash/cost.c", "../flash/die.c", "../flash/ftl.c", "../flash/model.c").CombinedOutput()
	require.NoError(t, err, "%s", output)
	return path
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func randomProfile(random *rand.Rand) ssd.Profile {
	p := pick(random, ssd.Profiles()...)
	p.CapacityMiB = pick[int64](random, 1, 37, 4096, 20000)
	p.QueueDepth = pick(random, 1, 4, 32, 256)
	p.Channels, p.DiesPerChannel = pick(random, 1, 3, 8, 51), pick(random, 1, 2, 5)
	p.PageKiB, p.StripeKiB = pick(random, 4, 16, 48), pick(random, 4, 16, 24, 256)
	p.Fill = pick(random, ssd.Empty, ssd.Sequential, ssd.Random)
	p.WriteBufferKiB = pick(random, 0, p.Dies()+1, 4*p.Dies()) * p.PageKiB
	p.WriteAmplification, p.BlockPages = pick(random, 0, 1.3, 3), pick(random, 0, 7)
	p.ReadsFirst, p.NoisePercent = pick(random, false, true), pick(random, 0, 25)
	p.ControllerLatency = pick(random, 0, p.ControllerLatency)
	p.LinkMBPerS, p.ChannelMBPerS = pick(random, 0, p.LinkMBPerS), pick(random, 0, p.ChannelMBPerS)
	p.WriteLinkMBPerS, p.ControllerSlots = pick(random, 0, 300), pick(random, 0, 0, 1, 9)
	p.CapIOPS, p.CapMBPerS = pick(random, 0, 0, 0, 3000), pick(random, 0, 0, 0, 131)
	p.CapBurst, p.VolatileCache = pick(random, 0, 5*time.Millisecond), pick(random, false, true, true)
	p.DiscardCommand, p.DiscardPerGiB = pick(random, 0, time.Millisecond), pick(random, 0, time.Second)
	p.ProgramSuspend, p.EraseSuspend = 0, 0
	if p.ReadsFirst {
		p.ProgramSuspend, p.EraseSuspend = pick(random, 0, 30*time.Microsecond), pick(random, 0, 700*time.Microsecond)
	}
	p.SLCCacheMiB, p.SLCProgram = pick(random, 0, 1, 9), 90*time.Microsecond
	p.SLCIdle, p.SLCRecoveryMBPerS = pick(random, 0, time.Millisecond), pick(random, 0, 20, 500)
	p.RandomWriteCopyKiB, p.CollectBurstMiB, p.CollectBurstPages = pick(random, 0, 21), pick(random, 0, 2), pick(random, 1, 4)
	return p
}

// randomRequest returns a request and its enum flash_kind. Half of them follow on from the last.
func randomRequest(random *rand.Rand, p ssd.Profile, last ssd.Request) (ssd.Request, int) {
	const read, write, flush, discard = 0, 1, 2, 3
	kind := pick(random, read, read, read, read, write, write, write, write, flush, discard)
	if kind == flush {
		return ssd.Request{Flush: true}, kind
	}
	if kind == discard && !p.Discards() {
		kind = write
	}
	r := ssd.Request{Sectors: pick[uint32](random, 1, 8, 8, 31, 128, 1024), Write: kind == write, Discard: kind == discard}
	r.FUA = r.Write && random.IntN(8) == 0
	room := p.Sectors() - uint64(r.Sectors)
	r.Sector = pick(random, random.Uint64N(room+1)&^pick[uint64](random, 0, 7), min(room, last.Sector+uint64(last.Sectors)))
	return r, kind
}

// script runs random requests on the Go model, and returns the input for
// replay.c and the output that it must give.
func script(t *testing.T, d Disk, random *rand.Rand) (input, output string) {
	t.Helper()
	const count = 1000
	device, err := ssd.NewDevice(d.Profile, d.Seed)
	require.NoError(t, err)
	config, err := d.config()
	require.NoError(t, err)

	var in, out strings.Builder
	fmt.Fprintln(&in, regexp.MustCompile(`\w+=`).ReplaceAllString(strings.TrimPrefix(config, d.Name), ""), count)
	var now int64
	var r ssd.Request
	gap := pick[int64](random, 1, 1e5, 1e7)
	for id := uint64(0); id < count || device.InFlight() > 0; {
		limit := int64(ssd.Forever)
		if id < count && !device.Full() {
			limit = now + random.Int64N(gap)
			if id == count-1 {
				limit += int64(time.Hour)
			}
		}
		if done, ok := device.Next(limit); ok {
			now = done.At
			fmt.Fprintln(&out, done.ID, done.At)
			continue
		}
		require.NotEqual(t, int64(ssd.Forever), limit, "requests are stuck in %+v", d.Profile)
		now = limit
		var kind int
		if r, kind = randomRequest(random, d.Profile, r); id == count-1 {
			// A last read, long after the rest, leaves no collection half done.
			r, kind = ssd.Request{Sectors: 8}, 0
		}
		r.ID = id
		require.NoError(t, device.Submit(now, r))
		fmt.Fprintln(&in, now, r.Sector, r.Sectors, kind, booleans[r.Flush || r.FUA])
		id++
	}
	fmt.Fprintln(&out, device.Counters())
	return in.String(), out.String()
}

func TestModelsAgreeToTheNanosecond(t *testing.T) {
	replay := buildReplay(t)
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 0))
		d := Disk{Name: "flash0", Profile: randomProfile(random), Seed: seed}
		input, want := script(t, d, random)
		cmd := exec.CommandContext(t.Context(), replay)
		cmd.Stdin = strings.NewReader(input)
		got, err := cmd.CombinedOutput()
		require.NoError(t, err, "%s", got[max(0, len(got)-4000):])
		require.Equal(t, want, string(got), "%+v", d)
	}
}
