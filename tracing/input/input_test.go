package input

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"ac-iosched/gen/model"
)

const (
	read  = model.FlagSync
	write = model.FlagWrite
	us    = time.Microsecond
)

// samples hold one workload in each text format.
var samples = map[string]Format{
	"msr.csv": MSR, "spc.csv": SPC, "alibaba.csv": Alibaba, "disksim.txt": DiskSim,
	"ftrace.txt": ftrace, "perf.txt": perfScript, "biosnoop.txt": "biosnoop", "fiu.txt": "fiu", "systor.csv": "systor",
	"fio2.iolog": Fio, "fio3.iolog": Fio, "blkparse.txt": Blkparse,
}

func sample(t testing.TB, name string) string {
	t.Helper()
	data, err := os.ReadFile("../../testdata/traces/" + name)
	require.NoError(t, err)
	return string(data)
}

func readAll(t testing.TB, path string, opts Options) ([]Request, Summary, error) {
	t.Helper()
	r, err := Open(t.Context(), path, opts)
	if err != nil {
		return nil, Summary{}, err
	}
	defer func() { require.NoError(t, r.Close()) }()
	var requests []Request
	for {
		request, err := r.Next()
		if errors.Is(err, io.EOF) {
			return requests, r.Summary(), nil
		} else if err != nil {
			return requests, r.Summary(), err
		}
		requests = append(requests, request)
	}
}

func readText(t testing.TB, text string, opts Options) ([]Request, Summary, error) {
	t.Helper()
	opts.Stdin = strings.NewReader(text)
	return readAll(t, "-", opts)
}

func mustRead(t testing.TB, text string) ([]Request, Summary) {
	t.Helper()
	requests, summary, err := readText(t, text, Options{})
	require.NoError(t, err)
	return requests, summary
}

func TestFormatsAgree(t *testing.T) {
	want, _ := mustRead(t, sample(t, "msr.csv"))
	require.Equal(t, []Request{
		{Time: 0, Sector: 2716512, Sectors: 8, Flags: read},
		{Time: 1667 * us, Sector: 5460440, Sectors: 8, Flags: read, Device: 1},
		{Time: 2013 * us, Sector: 6889352, Sectors: 64, Flags: write},
	}, want[:3])
	for name, format := range samples {
		for _, chosen := range []Format{"", format} {
			requests, summary, err := readAll(t, "../../testdata/traces/"+name, Options{Format: chosen})
			require.NoError(t, err, name)
			require.Equal(t, want, requests, name)
			require.Equal(t, format, summary.Format)
			require.Empty(t, summary.Warnings, name)
		}
	}
}

func TestSummaryText(t *testing.T) {
	_, summary := mustRead(t, "My trace\n\n"+strings.ReplaceAll(sample(t, "msr.csv"), "web,1", "\x1b[2j,1")+"128166372000154340,web,0,Write,0,0,1\n")
	var text strings.Builder
	require.NoError(t, summary.WriteText(&text))
	require.Equal(t, `trace     - (msr)
units     time in ticks of 100ns, addresses and sizes in bytes
requests  8 reads (0.1 MiB), 4 writes (0.1 MiB), 1 others left out
span      15.434ms
devices   web:0 "\x1b[2j:1"
skipped   2 lines
warning   line 1: not a request, skipped
`, text.String())
}

func compress(t *testing.T, text string, open func(io.Writer) io.WriteCloser) string {
	var packed bytes.Buffer
	w := open(&packed)
	_, err := io.WriteString(w, text)
	require.NoError(t, errors.Join(err, w.Close()))
	return packed.String()
}

func gzipped(t *testing.T, text string) string {
	return compress(t, text, func(w io.Writer) io.WriteCloser { return gzip.NewWriter(w) })
}

func TestFilesAsPeopleHaveThem(t *testing.T) {
	for name, format := range samples {
		clean := sample(t, name)
		want, _ := mustRead(t, clean)
		wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
		require.NoError(t, err)
		variants := map[string]string{
			"mark": "\ufeff" + clean, "UTF-16": wide, "gzip": gzipped(t, wide),
			"zstd": compress(t, clean, func(w io.Writer) io.WriteCloser {
				encoder, _ := zstd.NewWriter(w)
				return encoder
			}),
			"CRLF":             strings.ReplaceAll(clean, "\n", "\r\n"),
			"blank lines":      "\n" + strings.ReplaceAll(clean, "\n", "  \n\n") + ",,,,\n",
			"no final newline": strings.TrimSpace(clean),
			"upper case":       strings.ToUpper(clean),
			"lower case":       strings.ToLower(clean),
			"title":            "Trace of server 12, March 2024\n# a comment\n" + clean + "end of report\n",
			"no-break spaces":  strings.ReplaceAll(clean, " ", "\u00a0"),
			"tabs":             strings.ReplaceAll(clean, " ", "\t"),
		}
		if strings.HasSuffix(name, ".csv") {
			variants["semicolons"] = "sep=;\n" + strings.NewReplacer(",", ";", ".", ",").Replace(clean)
			variants["quotes"] = `"` + strings.NewReplacer(",", `", "`, "\n", "\",,\n\"").Replace(clean)
			variants["tabs"] = strings.ReplaceAll(clean, ",", "\t")
		}
		if format == ftrace || format == perfScript {
			delete(variants, "upper case") // events have their names
		}
		if name != "fio2.iolog" {
			lines := slices.Collect(strings.Lines(clean))
			slices.Reverse(lines[7:])
			variants["out of order"] = strings.Join(lines, "")
		}
		for variant, text := range variants {
			requests, summary, err := readText(t, text, Options{})
			require.NoError(t, err, "%s, %s", name, variant)
			require.Equal(t, want, requests, "%s, %s", name, variant)
			require.Equal(t, format, summary.Format)
		}
	}
}

func TestRefusals(t *testing.T) {
	const alibaba, event = "0,R,4096,4096,1\n", "8,0 0 1 0.0 1 D R 8 + 8 [x]\n"
	packed := gzipped(t, strings.Repeat(alibaba, 1000))
	for text, want := range map[string]string{
		"":                                       "standard input: the trace is empty",
		"hello\n":                                `line 1: "hello" is in no known trace format`,
		"PK\x03\x04":                             "an archive or a spreadsheet",
		packed[:len(packed)-12]:                  "the gzip data is damaged or cut short",
		alibaba + strings.Repeat("x", 1<<20):     "line 2 is longer than the limit",
		alibaba + "0,R,4096,4096,soon\n":         `line 2: the timestamp is "soon"`,
		alibaba + "0,R,4096,4096,-5\n":           `line 2: the timestamp is "-5"`,
		alibaba + "0,X,4096,4096,2\n":            `line 2: the operation is "X"`,
		alibaba + "0,R":                          `line 2: "0,R" has 2 fields`,
		alibaba + "#REF!,R,4096,4096,2\n":        `line 2: the device is "#REF!"`,
		alibaba + "0,R,0,99999999999,2\n":        "line 2: the size 99999999999 is over the limit",
		alibaba + "0,R,0,512,1577808000000000\n": "line 2: the timestamp is over ten years after the first",
		"0,R,x,4096,1\n" + alibaba:               `line 1: the address is "x"`,
		"0;R;4.096;512;1\n0;R;0;512;2\n":         `line 1: the address is "4.096"`,
		"0;R;1.004.096;512;1\n":                  "thousands separators",
		"1.28166E+17,web,0,Read,0,512,9\n":       "a spreadsheet has rounded",
		"1 0 8 8 1\n2 0 8 8 3\n":                 `line 2: the operation is "3"`,
		"1 0 99999999999999999 8 1\n1 0 8 8 1":   "line 1: the address 99999999999999999 is beyond any disk",
		"1, 250, 0, 4096, 0\n":                   "write it with log_offset=1",
		`{"time": 1, "op": "R"}`:                 "JSON is not read",
		"\x07\x00\x00\x00\x00\x10\x00\x00":       "binary data in no known trace format",
		"0.1 a/1 block:block_rq_issue(dev: 8388608, sector: 800, bytes: 4096, rwbs: \"R\")":                                                    "'perf trace'",
		"a-1 [000] 1.000001: sched_switch: prev_comm=a":                                                                                        "no block requests among the events",
		"a 1 [000] 1.000001: block:block_rq_issue: 8,0 R 4096 () 8 + 8 [a]\na 1 [000] 1.000002: Block:Block_Rq_Issue: 8,0 R 4096 () 8 + 8 [a]": "line 2: the event is",
		"fio version 4 iolog\n":                   "line 1: only versions 2 and 3",
		"fio version 2 iolog\n/a add\n":           "no reads or writes when read as fio",
		"fio version 3 iolog\n1 /a raed 0 512\n":  `line 2: the action is "raed"`,
		"fio version 3 iolog\n1 /a read 0 5\n2 /": "line 3:",
		event + "8,0 0 2 0.1 1 D R 8 +":           "line 2: the line is cut short",
		event + "8,0 0 2 0.1 1 D":                 "line 2:",
		event + "8,0 0 2 0:1 1 D R 8 + 8 [x]":     `line 2: the timestamp is "0:1"`,
	} {
		_, _, err := readText(t, text, Options{})
		require.ErrorContains(t, err, want, "%.80q", text)
	}

	for format, want := range map[Format]string{
		MSR: "line 1:", SPC: "line 1: the operation", Fio: "line 1:", Blkparse: "line 1:",
		Blktrace: "not a blktrace event", Actool: "not an actool trace", "csv": "use one of actool, blktrace",
	} {
		_, _, err := readText(t, alibaba, Options{Format: format})
		require.ErrorContains(t, err, want, format)
	}
}

func TestDevice(t *testing.T) {
	for name, spellings := range map[string][]string{
		"msr.csv": {"1", "WEB:1"}, "spc.csv": {"1"}, "fio3.iolog": {"sdb", "/dev/sdb"}, "blkparse.txt": {"8,16", "8:16"},
	} {
		for _, device := range spellings {
			requests, summary, err := readText(t, sample(t, name), Options{Device: device})
			require.NoError(t, err)
			require.Len(t, requests, 6)
			require.Equal(t, []Device{{Name: summary.Devices[0].Name, Reads: 4, Writes: 2, Sectors: 7947800}}, summary.Devices)
		}
	}
	_, _, err := readText(t, sample(t, "spc.csv"), Options{Device: "7"})
	require.ErrorContains(t, err, `no device "7": the trace has 0 1`)
}

func TestUnits(t *testing.T) {
	_, summary := mustRead(t, "0 0 8 8 1\n2.5 0 8 8 1\n")
	require.Equal(t, 2500*us, summary.Span)
	_, summary, err := readText(t, "0 0 8 8 1\n2 0 8 8 1\n", Options{TimeUnit: time.Second})
	require.NoError(t, err)
	require.Equal(t, 2*time.Second, summary.Span)
	_, _, err = readText(t, strings.Repeat("1 0 8 8 1\n", sampleLines)+"1.5 0 8 8 1\n", Options{})
	require.ErrorContains(t, err, "line 201: the timestamp \"1.5\" has a fraction")

	requests, _ := mustRead(t, "0,R,511,2,0\n")
	require.Equal(t, []Request{{Sectors: 2, Flags: read}}, requests)
	requests, _ = mustRead(t, "1.0e+00 0e+00 4.0960e+03 8.0e+00 1.000e+00\n")
	require.Equal(t, []Request{{Sector: 4096, Sectors: 8, Flags: read}}, requests)
	_, summary = mustRead(t, "0,8,512,r,0\n0,8,512,r,5.2e-05\n")
	require.Equal(t, 52*us, summary.Span)
}

func TestFioLogs(t *testing.T) {
	requests, summary := mustRead(t, "fio version 2 iolog\n/my file add\n/my file write 512 512\n/my file sync 0 0\n/my file trim 0 512\n")
	require.Equal(t, []Request{{Sector: 1, Sectors: 1, Flags: write}}, requests)
	require.False(t, summary.Timed)
	require.EqualValues(t, 2, summary.Other)
	require.Equal(t, "/my file", summary.Devices[0].Name)

	_, summary = mustRead(t, strings.Repeat("fio version 3 iolog\n10 f read 0 512\n30 f read 0 512\n", 2))
	require.Equal(t, 50*us, summary.Span)
	require.Equal(t, []string{"line 4: another run of fio starts, taken to follow the one before"}, summary.Warnings)
}

func TestCancelWhileAPipeIsSilent(t *testing.T) {
	silent, w := io.Pipe()
	defer func() { require.NoError(t, w.Close()) }()
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	_, err := Open(ctx, "-", Options{Stdin: silent})
	require.ErrorIs(t, err, context.DeadlineExceeded)
}

// TestMemoryIsBounded runs again in a process that has less memory than the
// trace's requests would take.
func TestMemoryIsBounded(t *testing.T) {
	if os.Getenv("MEMORY_CAPPED") == "" {
		output, err := exec.CommandContext(t.Context(), "sh", "-c",
			`ulimit -d 200000 && MEMORY_CAPPED=1 GOMAXPROCS=2 exec "$0" -test.run '^TestMemoryIsBounded$'`, os.Args[0]).CombinedOutput()
		require.NoError(t, err, "%s", output)
		return
	}
	_, _, err := readAll(t, "/dev/zero", Options{})
	require.ErrorContains(t, err, "line 1 is longer than the limit")

	const requests = 10_000_000
	block := strings.Repeat("1 0 8 8 1\n", requests/1000)
	blocks := make([]io.Reader, 1000)
	for i := range blocks {
		blocks[i] = strings.NewReader(block)
	}
	require.EqualValues(t, requests, drain(t, "-", io.MultiReader(blocks...)).Reads)
}

func drain(t testing.TB, path string, stdin io.Reader) Summary {
	r, err := Open(t.Context(), path, Options{Stdin: stdin})
	require.NoError(t, err)
	for err == nil {
		_, err = r.Next()
	}
	require.ErrorIs(t, err, io.EOF)
	require.NoError(t, r.Close())
	return r.Summary()
}
