package input

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// checkRead holds any input to what the simulator and a terminal rely on.
func checkRead(t *testing.T, data string, opts Options) {
	requests, summary, err := readText(t, data, opts)
	if err != nil {
		require.NotContains(t, err.Error(), "\x1b")
		return
	}
	require.Len(t, requests, int(summary.Reads+summary.Writes))
	var now time.Duration
	for _, request := range requests {
		require.GreaterOrEqual(t, request.Time, now)
		require.NotZero(t, request.Sectors)
		require.Less(t, int(request.Device), len(summary.Devices))
		now = request.Time
	}
}

// fuzzFormats fuzzes one reader, from the samples that are in its formats.
func fuzzFormats(f *testing.F, formats ...Format) {
	seeds := append(awkwardFiles(f), string(requestEvents(version7, 0, 1)), string(requestEvents(version8, 0, 1)), string(ownTrace(f)), busyDisk)
	for name := range samples {
		seeds = append(seeds, sample(f, name))
	}
	for _, seed := range seeds {
		_, summary, _ := readText(f, seed, Options{})
		if i := slices.Index(formats, summary.Format); i >= 0 || formats[0] == "" {
			f.Add(seed, uint8(max(i, 0)))
		}
	}
	f.Fuzz(func(t *testing.T, data string, format uint8) {
		checkRead(t, data, Options{Format: formats[int(format)%len(formats)]})
	})
}

func FuzzDetection(f *testing.F)   { fuzzFormats(f, "") }
func FuzzActool(f *testing.F)      { fuzzFormats(f, Actool) }
func FuzzBlktrace(f *testing.F)    { fuzzFormats(f, Blktrace) }
func FuzzBlkparse(f *testing.F)    { fuzzFormats(f, Blkparse) }
func FuzzTracepoints(f *testing.F) { fuzzFormats(f, ftrace, perfScript) }
func FuzzFio(f *testing.F)         { fuzzFormats(f, Fio) }

func FuzzTables(f *testing.F) {
	formats := []Format{anyTable}
	for _, table := range tables {
		formats = append(formats, table.format)
	}
	fuzzFormats(f, formats...)
}

func FuzzColumns(f *testing.F) {
	f.Add(table("", "{ms} a b {op} {sector} {bytes} 1"), "time:ms,text,op,offset:4k,size:bytes,elapsed:us")
	f.Add(table("a;b;c;d\n", "{ms};{read};{sector};{bytes}"), "a=time:date,b=op:read=1:other=2/3,c=offset,d=size,...")
	f.Fuzz(func(t *testing.T, data, columns string) { checkRead(t, data, Options{Columns: columns}) })
}
