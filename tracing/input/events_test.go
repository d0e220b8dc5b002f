package input

import (
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"ac-iosched/gen/model"
	"ac-iosched/tracing/tracefile"
)

const busyDisk = `Input file sda.blktrace.0 added
8,0 0  1 0.000001 9 Q  WS 108 + 8 [a b]
8,0 0  2 0.000002 9 G  WS 108 + 8 [a b]
8,0 0  3 0.000003 9 I  WS 108 + 8 [a b]
8,0 0  4 0.000004 9 Q  WS 100 + 8 [a b]
8,0 0  5 0.000005 9 F  WS 100 + 8 [a b]
8,0 0  0 0.000005 0 m   N bfq9S add_request
8,0 0  6 0.000006 9 UT  N [a b] 1
8,0 0  7 0.000007 9 Q  RA 500 + 8 [c]
8,0 0  8 0.000008 9 I  RA 500 + 8 [c]
8,0 0  9 0.000009 9 D  RA 500 + 8 [c]
8,0 0 10 0.000010 9 D  WS 100 + 16 [c]
8,0 0 11 0.000011 9 R  WS 100 + 16 [0]
8,0 0 12 0.000012 9 I  WS 100 + 16 [c]
8,0 0 13 0.000013 9 D  WS 100 + 16 [c]
8,0 0 14 0.000014 9 D  FN [c]
8,0 0 15 0.000015 9 D   R 36 (12 00 00 00 24 00 ..) [c]
8,0 0 16 0.000016 9 D  DS 900 + 2048 [c]
8,0 0 17 0.000017 0 C  RA 500 + 8 [0]
8,0 0 18 0.000018 0 C  WS 100 + 16 [0]
8,0 0 19 0.000019 0 C  WS 100 [0]
CPU0 (8,0):
 Reads Queued:           1,        4KiB	 Writes Queued:           2,        8KiB
 Read depth:             1        	 Write depth:             1
Throughput (R/W): 0KiB/s / 0KiB/s
Events (8,0): 19 entries
Skips: 0 forward (0 -   0.0%)
`

func TestARequestCountsOnce(t *testing.T) {
	requests, summary := mustRead(t, busyDisk)
	require.Equal(t, []Request{
		{Time: 0, Sector: 100, Sectors: 16, Flags: write | model.FlagSync},
		{Time: 5 * us, Sector: 500, Sectors: 8, Flags: read | model.FlagReadAhead},
	}, requests)
	require.EqualValues(t, 3, summary.Other)
	require.EqualValues(t, 7, summary.SkippedLines)
	require.Empty(t, summary.Warnings)
}

func TestFilteredActions(t *testing.T) {
	for actions, want := range map[string][2]uint64{"IDRC": {1, 1}, "DR": {1, 1}, "C": {1, 1}, "QGIC": {1, 2}, "IR": {1, 1}} {
		lines := slices.DeleteFunc(slices.Collect(strings.Lines(busyDisk)), func(line string) bool {
			return !strings.HasPrefix(line, "8,0") || !strings.Contains(actions, strings.Fields(line)[5])
		})
		_, summary := mustRead(t, strings.Join(lines, ""))
		require.Equal(t, want, [2]uint64{summary.Reads, summary.Writes}, actions)
	}
}

func TestWrappedTimestamp(t *testing.T) {
	for _, wrapped := range []string{"18446744073.709541616", "1266874889.709541616", "4294967295.99999", "-0.00001"} {
		_, summary := mustRead(t, strings.Replace(sample(t, "blkparse.txt"), "0.000000000", wrapped, 1))
		require.EqualValues(t, 12, summary.Reads+summary.Writes)
		require.Equal(t, 15444*us, summary.Span)
		require.Equal(t, []string{"line 1: the timestamp has wrapped round, taken as a time before zero"}, summary.Warnings)
	}
}

// requestEvents returns a CPU's blktrace events for a read at each time, in
// microseconds, which is also its sector. Version 8 is written big-endian.
func requestEvents(version, cpu uint32, times ...uint64) []byte {
	var data []byte
	order := binary.AppendByteOrder(binary.LittleEndian)
	if version == version8 {
		order = binary.BigEndian
	}
	var sequence uint32
	for _, at := range times {
		for _, action := range []uint32{1, 4, 7, 8} {
			sequence++
			data = order.AppendUint32(order.AppendUint32(data, blktraceMagic|version), sequence)
			data = order.AppendUint32(order.AppendUint64(order.AppendUint64(data, at*1000), at), 4096)
			if version == version8 {
				data = order.AppendUint64(order.AppendUint32(data, 0), uint64(action))
			} else {
				data = order.AppendUint32(order.AppendUint32(data, action), 0)
			}
			data = order.AppendUint16(order.AppendUint16(order.AppendUint32(order.AppendUint32(data, 8<<minorBits), cpu), 0), 3)
			if version == version8 {
				data = append(data, make([]byte, 12)...)
			}
			data = append(data, "pdu"...)
		}
	}
	return data
}

func TestPerCPUSet(t *testing.T) {
	dir := t.TempDir()
	for name, data := range map[string][]byte{
		"sda.blktrace.0":     nil,
		"sda.blktrace.1":     requestEvents(version7, 1, 10, 30),
		"sda.blktrace.1.gz":  []byte(gzipped(t, string(requestEvents(version7, 1, 10, 30)))),
		"sda.blktrace.12.gz": []byte(gzipped(t, string(requestEvents(version8, 12, 20, 40)))),
	} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), data, 0o600))
	}
	for _, name := range []string{"", "sda", "sda.blktrace", "sda.blktrace.1"} {
		requests, summary, err := readAll(t, filepath.Join(dir, name), Options{})
		require.NoError(t, err)
		require.Len(t, summary.Files, 3)
		require.Empty(t, summary.Warnings)
		require.Len(t, requests, 4)
		for i, request := range requests {
			require.Equal(t, Request{Time: time.Duration(i) * 10 * us, Sector: uint64(i+1) * 10, Sectors: 8, Flags: read}, request)
		}
	}
	require.Equal(t, []string{"a.blktrace.0", "b.blktrace.0", "c"}, Distinct([]string{"a.blktrace.0", "./a.blktrace.1", "b.blktrace.0", "c"}))
	_, _, err := readAll(t, filepath.Join(dir, "sdb"), Options{})
	require.ErrorIs(t, err, os.ErrNotExist)
}

func TestDamagedBlktrace(t *testing.T) {
	const size = version7Bytes + len("pdu")
	data := string(requestEvents(version7, 0, 1, 2))
	for text, warning := range map[string]string{
		data[:len(data)-1]:          "event 8: a file ends in the middle of an event",
		data[:len(data)-20]:         "event 8: a file ends in the middle of an event",
		data[:size] + data[2*size:]: "event 2: events before it are missing",
	} {
		requests, summary := mustRead(t, text)
		require.Len(t, requests, 2)
		require.Contains(t, strings.Join(summary.Warnings, "\n"), warning)
	}
	_, _, err := readText(t, data[:size]+data[size+1:], Options{})
	require.ErrorContains(t, err, `byte 51 of "-": not a blktrace event`)
}

// ownTrace has two requests that are issued in the opposite order to their arrival.
func ownTrace(t testing.TB) []byte {
	var data bytes.Buffer
	w, err := tracefile.NewWriter(&data, tracefile.Header{Disk: tracefile.Disk{Name: "sda", Sectors: 1000}})
	require.NoError(t, err)
	first := model.Request{ID: 1, Sector: 8, Sectors: 8, Flags: write, Priority: 2}
	second := model.Request{ID: 2, Sector: 80, Sectors: 16, Flags: read}
	for i, event := range []tracefile.Event{
		{Kind: tracefile.Insert, Op: tracefile.OpWrite, Request: first},
		{Kind: tracefile.Insert, Op: tracefile.OpRead, Request: second},
		{Kind: tracefile.Issue, Op: tracefile.OpRead, Request: second},
		{Kind: tracefile.Issue, Op: tracefile.OpWrite, Request: first},
		{Kind: tracefile.Lost, Count: 3},
		{Kind: tracefile.End},
	} {
		event.Time = model.Time(1000 + i)
		require.NoError(t, w.Write(&event))
	}
	return data.Bytes()
}

func TestOwnTrace(t *testing.T) {
	data := string(ownTrace(t))
	requests, summary, err := readText(t, data, Options{Device: "/dev/sda"})
	require.NoError(t, err)
	require.Equal(t, []Request{{Sector: 8, Sectors: 8, Flags: write, Priority: 2}, {Time: 1, Sector: 80, Sectors: 16, Flags: read}}, requests)
	require.Equal(t, []Device{{Name: "sda", Reads: 1, Writes: 1, Sectors: 1000}}, summary.Devices)
	require.Contains(t, strings.Join(summary.Warnings, "\n"), "the recorder lost events")

	_, _, err = readText(t, data[:len(data)-3], Options{})
	require.ErrorIs(t, err, tracefile.ErrDamaged)
}
