package tracefile_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"ac-iosched/gen/model"
	"ac-iosched/gen/spec"
	"ac-iosched/tracing/tracefile"
	"ac-iosched/tracing/tracetest"
)

var paper = spec.DefaultFor(spec.Paper)

func sample(t testing.TB, requests int) []byte {
	return tracetest.Encode(t, tracetest.Header(paper), tracetest.Events(paper, requests))
}

// readAll returns the number of events, and nil for a whole trace.
func readAll(file []byte) (int, error) {
	r, err := tracefile.NewReader(bytes.NewReader(file))
	events := 0
	for err == nil {
		if err = r.Next(new(tracefile.Event)); err == nil {
			events++
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return events, err
}

type chunk struct {
	kind    byte
	payload []byte
}

// frame builds a file as docs/verification.md describes it.
func frame(chunks ...chunk) []byte {
	file, covered := []byte("\x89ACTRACE\x01"), []byte(nil)
	for _, c := range chunks {
		head := binary.LittleEndian.AppendUint32([]byte{c.kind}, uint32(len(c.payload)))
		covered = slices.Concat(covered, head, c.payload)
		file = binary.LittleEndian.AppendUint32(append(file, head...), crc32.Checksum(covered, crc32.MakeTable(crc32.Castagnoli)))
		file = append(file, c.payload...)
	}
	return file
}

var (
	header = chunk{'H', []byte(`{"kernel": "6.12", "added_later": 1}`)}
	end    = chunk{'E', []byte{7, 0, 0, 0}}
)

func TestAnyRecordSurvives(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		var events []tracefile.Event
		for _, r := range rapid.SliceOf(rapid.Make[tracefile.Record]()).Draw(rt, "records") {
			r.Kind, r.Step = r.Kind%tracefile.Lost+1, r.Step%(model.KindWeigh+2)
			var e tracefile.Event
			r.Expand(&e)
			events = append(events, e, e) // the second is predicted
		}
		events = append(events, tracefile.Event{Kind: tracefile.End})
		_, decoded := tracetest.Decode(t, tracetest.Encode(t, tracefile.Header{}, slices.Values(events)))
		require.Equal(rt, events, decoded)
	})
}

func TestManyChunks(t *testing.T) {
	const requests = 10_000
	file := sample(t, requests)
	h, events := tracetest.Decode(t, file)
	assert.Equal(t, tracetest.Header(paper), h)
	assert.True(t, slices.Equal(slices.Collect(tracetest.Events(paper, requests)), events))
	assert.Less(t, len(file), 40*requests)
}

func TestEveryCutAndEveryFlippedBitShows(t *testing.T) {
	file := sample(t, 5)
	for i := range file {
		_, err := readAll(file[:i])
		require.ErrorIs(t, err, tracefile.ErrDamaged, "cut at %d", i)
		for bit := range 8 {
			file[i] ^= 1 << bit
			_, err := readAll(file)
			require.Error(t, err, "byte %d, bit %d", i, bit)
			file[i] ^= 1 << bit
		}
	}
}

func TestChunksBeforeACutAreRead(t *testing.T) {
	file := sample(t, 10_000)
	events, err := readAll(file[:len(file)/2])
	require.ErrorIs(t, err, tracefile.ErrDamaged)
	assert.Greater(t, events, 10_000)
}

func TestFormatCanGrow(t *testing.T) {
	events, err := readAll(frame(chunk{'x', []byte("optional")}, header, chunk{'y', make([]byte, 500)}, end))
	require.NoError(t, err)
	assert.Equal(t, 1, events)
}

func TestRefusals(t *testing.T) {
	whole := frame(header, end)
	three := frame(header, chunk{'x', nil}, end)
	for want, file := range map[string][]byte{
		"the file is empty":     nil,
		"not an actool trace":   []byte("8,0 1 1 0.0 Q R 0 + 8\n"),
		"'gzip -d'":             {0x1f, 0x8b, 8, 0},
		"format version 2":      []byte("\x89ACTRACE\x02"),
		"header is unreadable":  frame(chunk{'H', bytes.Repeat([]byte("["), 100_000)}, end),
		"the limit is 1048576":  []byte("\x89ACTRACE\x01H\xff\xff\xff\xff\x00\x00\x00\x00"),
		"chunk of type 'X'":     frame(header, chunk{'X', nil}, end),
		"is malformed":          frame(header, chunk{'E', []byte{0x08, 0, 0x80}}),
		"data follows its end":  slices.Concat(whole, whole),
		"fails its checksum":    slices.Concat(frame(header), three[len(three)-13:]),
		"cut short after byte ": frame(header),
	} {
		_, err := readAll(file)
		assert.ErrorContains(t, err, want)
	}
}

func TestArrivals(t *testing.T) {
	block := func(kind tracefile.Kind, time model.Time, id model.ID, sectors uint32) tracefile.Event {
		return tracefile.Event{Kind: kind, Time: time, Request: model.Request{ID: id, Sectors: sectors}}
	}
	r, err := tracefile.NewReader(bytes.NewReader(tracetest.Encode(t, tracefile.Header{}, slices.Values([]tracefile.Event{
		block(tracefile.Insert, 1, 1, 8), block(tracefile.Insert, 2, 2, 8), block(tracefile.Merge, 3, 2, 8),
		block(tracefile.Issue, 4, 1, 16), block(tracefile.Requeue, 5, 1, 16), block(tracefile.Insert, 6, 1, 16),
		block(tracefile.Issue, 7, 1, 16), {Kind: tracefile.Issue, Op: tracefile.OpFlush, Time: 7},
		block(tracefile.Complete, 8, 1, 16), block(tracefile.Issue, 9, 1, 4), {Kind: tracefile.End},
	}))))
	require.NoError(t, err)
	var arrivals []tracefile.Arrival
	for a, err := range r.Arrivals() {
		require.NoError(t, err)
		arrivals = append(arrivals, a)
	}
	assert.Equal(t, []tracefile.Arrival{
		{Time: 1, Request: model.Request{ID: 1, Sectors: 16}}, {Time: 9, Request: model.Request{ID: 1, Sectors: 4}},
	}, arrivals)
}

// FuzzReader gives its input both as a file and, past the checksums, as payloads.
func FuzzReader(f *testing.F) {
	f.Add(sample(f, 3))
	f.Add(header.payload)
	f.Add(end.payload)
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, file := range [][]byte{data, frame(chunk{'H', data}, end), frame(header, chunk{'E', data}, end)} {
			if events, err := readAll(file); err == nil {
				h, decoded := tracetest.Decode(t, file)
				require.Len(t, decoded, events)
				_, again := tracetest.Decode(t, tracetest.Encode(t, tracefile.Header{Kernel: h.Kernel}, slices.Values(decoded)))
				require.Equal(t, decoded, again)
			}
		}
	})
}
