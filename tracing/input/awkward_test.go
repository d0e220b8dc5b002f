package input

import (
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/model"
)

// totals are reads, writes, bytes and span.
func totals(s Summary) string {
	return fmt.Sprintf("%s %d/%d/%d/%s", s.Format, s.Reads, s.Writes, s.ReadBytes+s.WriteBytes, s.Span.Round(us))
}

func TestAwkwardFiles(t *testing.T) {
	const wrapped = "the timestamp has wrapped round"
	for _, c := range []struct {
		file string
		// refusal is the error without opts.
		refusal       string
		opts          Options
		want, warning string
	}{
		{file: "biosnoop.txt", want: "biosnoop 17/11/507904/175.14ms"},
		{file: "blkparse-per-process.txt", want: "blkparse 7/4/208896/53.55ms"},
		{file: "blkparse-wrapped-32-bit.txt", want: "blkparse 5/13/323584/2.545465s", warning: wrapped},
		{file: "blkparse-wrapped-64-bit.txt", want: "blkparse 13/3/360448/57.733ms", warning: wrapped},
		{file: "blkparse-wrapped-on-one-cpu.txt", want: "blkparse 6/24/487424/59.986ms", warning: wrapped},
		{file: "capacity-1tib.csv", want: "msr 14/10/606208/95.088ms"},
		{file: "cloudphysics.csv", want: "cloudphysics 9/21/693760/19s"},
		{file: "fiu.txt", want: "fiu 23/7/122880/23.341ms"},
		{file: "ftrace.txt", want: "ftrace 2/12/241664/36.064ms"},
		{file: "iolog-torn-last-line.iolog", want: "fio 17/8/409600/12.664ms", warning: "line 29: cut short"},
		{file: "iolog-torn-middle-line.iolog", want: "fio 11/14/532480/13.079ms", warning: "line 16: cut short"},
		{file: "msr-columns-reordered.csv", want: "msr 22/6/512000/112.047ms"},
		{file: "perf-script.txt", want: "perf 9/5/192512/43.99ms"},
		{file: "systor17.csv", want: "systor 18/12/495616/84.582ms"},
		{file: "tencent-cbs.csv", want: "tencent 11/19/716800/8s"},
		{file: "zstd-long-window.csv.zst", refusal: "window of over 128 MiB.*zstd -dc --long=31"},
		{
			file: "blkparse-sizes-in-bytes.txt", refusal: "%N in place of %n.*--size-unit bytes",
			opts: Options{SizeUnit: "bytes"}, want: "blkparse 2/12/319488/37.628ms",
		},
		{
			file: "five-numbers-in-bytes.trace", refusal: `(?s)sizes, such as \d+, look like bytes.*--columns time:UNIT,-,offset:bytes,size:bytes,op:read=CODE`,
			opts: Options{Columns: "time:ms,device,offset:bytes,size:bytes,op:read=1"}, want: "table 22/8/483328/288.467ms",
		},
		{
			file: "five-numbers-op-in-column-2.trace", refusal: "(?s)column 2 looks like the operation.*op:read=CODE,offset:4KiB,size:bytes,-",
			opts: Options{Columns: "time:s,op:read=0,offset:4KiB,size:bytes,-"}, want: "table 8/22/172032/10.899ms",
		},
		{
			file: "five-numbers-in-seconds.trace", refusal: "look like seconds: --time-unit",
			opts: Options{TimeUnit: time.Second}, want: "disksim 13/17/655360/20.992303s",
		},
	} {
		t.Run(c.file, func(t *testing.T) {
			if c.refusal != "" {
				_, _, err := readAll(t, "testdata/"+c.file, Options{})
				require.Error(t, err)
				require.Regexp(t, c.refusal, err.Error())
			}
			if c.want == "" {
				return
			}
			_, summary, err := readAll(t, "testdata/"+c.file, c.opts)
			require.NoError(t, err)
			require.Contains(t, totals(summary), c.want)
			require.Contains(t, strings.Join(summary.Warnings, "\n"), c.warning)
			require.Equal(t, c.warning == "", len(summary.Warnings) == 0, summary.Warnings)
		})
	}
}

// table has 20 requests of 4 or 8 KiB, 1 ms apart, of which every fourth writes.
// A line's {names} stand for their values.
func table(header, line string) string {
	text := header
	for i := range 20 {
		sector, sectors, write := (i*7919%1000+1)*1000+8*(i%3), 8+i%2*8, i%4/3
		var pairs []string
		for name, value := range map[string]any{
			"ms": i, "us": i * 1000, "s": fmt.Sprintf("0.%03d", i), "unixus": 1700000000000000 + i*1000,
			"sector": sector, "offset": sector * 512, "hex": fmt.Sprintf("%#x", sector*512), "sectors": sectors, "bytes": sectors * 512,
			"write": write, "read": 1 - write, "op": "RW"[write : write+1], "disk": i % 3,
		} {
			pairs = append(pairs, "{"+name+"}", fmt.Sprint(value))
		}
		text += strings.NewReplacer(pairs...).Replace(line) + "\n"
	}
	return text
}

func TestAnyTable(t *testing.T) {
	want, _ := mustRead(t, table("", "0,{op},{offset},{bytes},{us}"))
	require.Len(t, want, 20)
	for text, opts := range map[string]Options{
		table("dev,op,length,offset,time\n", "0,{op},{bytes},{offset},{unixus}"):                                                      {},
		table("Sectors;Time (ms);LBA;is_write\n", "{sectors};{ms};{sector};{write}"):                                                  {},
		table("# Columns: time_s rw sector bytes\n", "{s} {op} {sector} {bytes}"):                                                     {},
		table("length,timestamp,opcode,device_id,offset\n", "{bytes},{us},{op},0,{offset}"):                                           {},
		table("time(us) dev offset_bytes size_bytes flag\n", "{us} 0 {offset} {bytes} {read}"):                                        {},
		table(",date,note,op,offset,size\n", `{ms},2024-03-01 12:00:0{s},"a, b",{op},{hex},{bytes}`):                                  {},
		table("time_us,type,rw,block_size,offset,size\n", "{us},data,{op},4096,{offset},{bytes}"):                                     {},
		table("time_us,action,rwbs,sector,sectors\n", "{us},Q,{op},{sector},{sectors}\n{us},D,{op},{sector},{sectors}\n{us},U,N,0,0"): {},
		table("", "{s} I {op} {sector} {sectors}\n9{s} C {op} {sector} {sectors}"):                                                    {Columns: "time:s,event,op,offset:sectors,size:sectors"},
		table("op,offset,size,time\n", "{op},{offset},{bytes},{ms}"):                                                                  {TimeUnit: time.Millisecond},
		table("op dev size offset time\n", "{read} 0 {sectors} {sector} {us}"):                                                        {Format: DiskSim, TimeUnit: us},
		table("", "{sectors}|x|{s}|{sector}|{write}|y|z"):                                                                             {Columns: "size:sectors,-,time:s,offset:sectors,op:write=1,..."},
		table("c,b,x,a,d\n", "{bytes},{sector},0,{ms},Disk{op}"):                                                                      {Columns: "a=time:ms,b=offset:512,c=size:b,d=op:read=DiskR:write=DiskW"},
		table("time,op,size,offset\n", "{ms},{op},{bytes},{offset}"):                                                                  {Columns: "time:ms,op,offset:bytes,size:bytes"},
		table("", "0,{op},{offset},{sectors},{us}"):                                                                                   {SizeUnit: "sectors"},
	} {
		requests, _, err := readText(t, text, opts)
		assert.NoError(t, err, text)
		assert.Equal(t, want, requests, text)
	}

	_, summary, err := readText(t, table("", "{op} {sector} {sectors}"), Options{Columns: "op,offset:sectors,size:sectors"})
	require.NoError(t, err)
	require.False(t, summary.Timed)
}

func TestOtherToolsOutput(t *testing.T) {
	want, _ := mustRead(t, table("", "0,{op},{offset},{bytes},{us}"))
	for text, format := range map[string]Format{
		table("", "{ms}, 93000, {write}, {bytes}, {offset}, 0"):                                                                             "fiolog",
		table("STARTs ENDs COMM PID TYPE DEV BLOCK BYTES LATms\n", "{s} 1{s} a b 7 {op}M 202,1 {sector} {bytes} 1.32"):                      "iosnoop",
		table("ENDs COMM PID TYPE DEV BLOCK BYTES LATms\n", "{s} a 7 {op} 202,1 {sector} {bytes} 1.32"):                                     "iosnoop",
		table("TIMESTAMP COMM PID DISK T SECTOR BYTES LAT(ms)\n", "12:01:0{s} a 7 sda {op} {sector} {bytes} 0.100"):                         "biosnoop",
		table(strings.Repeat("# of --header\n", 300), "a 7 [001] {s}000: block:block_rq_issue: 8,0 {op} 0 () {sector} + {sectors} [a + b]"): perfScript,
		table("# tracer: blk\n", "a-7 [000] d..2. {s}000: 8,0 1a2,0 D {op} {sector} + {sectors} [a]"):                                       ftrace,
	} {
		requests, summary := mustRead(t, text)
		assert.Equal(t, want, requests, text)
		assert.Equal(t, format, summary.Format)
		assert.Empty(t, summary.Warnings, text)
	}
}

func TestDoubtsAreWarnedOf(t *testing.T) {
	for text, want := range map[string]string{
		table("time_us,op,offset,size,length\n", "{us},{op},{offset},{bytes},{offset}"): "column 4 is taken for the size, but column 5",
		table("", "{us}000 0 {sector} 1 {read}"):                                        "could be pages",
		sample(t, "biosnoop.txt") + "Possibly lost 12 samples\n":                        "events were lost here",
	} {
		_, summary := mustRead(t, text)
		assert.Contains(t, strings.Join(summary.Warnings, "\n"), want)
	}
	_, summary, err := readText(t, table("", "{s} D {op} {sector} {sectors}"), Options{Columns: "time:s,-,op,offset:sectors,size:sectors"})
	require.NoError(t, err)
	require.Contains(t, summary.Warnings[0], "column 2 looks like blktrace's action")
}

func TestImplausibleTablesAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		table("", "{us}000 {disk} {sector} {bytes} {read}"):                     "look like bytes, not 512-byte sectors",
		table("", "{us}000 {disk} {offset} {sectors} {read}"):                   "the addresses, such as",
		table("", "{us}000 {write} {sector} {sectors} 0"):                       "column 2 looks like the operation",
		table("", "{ms} {disk} {sector} {sectors} {read}"):                      "1000000000 requests a second: --time-unit",
		table("", "170000000{s} {disk} {sector} {sectors} {read}"):              "look like dates in s",
		table("", "{disk},{op},{offset},{sectors},{us}"):                        "look like sectors or blocks, not bytes",
		table("", "{disk},{op},{sector},{bytes},{us}"):                          "the addresses, such as",
		table("", "{disk},{op},{bytes},{offset},{us}"):                          "too large for requests",
		table("", "{us},{op},{offset},{bytes},{disk}"):                          "column 1 looks like a time",
		table("", "{disk},{op},{offset},{bytes},{s}"):                           "--time-unit",
		table("", "{s} {op} {sector} {sectors}"):                                "--columns time:UNIT,op,offset:UNIT,size:sectors",
		table("op,offset,size,time\n", "{op},{offset},{bytes},{ms}"):            "name it with --time-unit",
		table("op,offset,size,time_ms\n", "{op},{sector},{bytes},{ms}"):         "what unit the offset is in",
		table("op,offset,size,time_ms\n", "{read},{offset},{bytes},{ms}"):       "does not say which is a read",
		table("op,offset,size\n", "{op},{offset},{bytes}") + "op,size,offset\n": "line 22: another header",
	} {
		_, _, err := readText(t, text, Options{})
		assert.ErrorContains(t, err, want, text)
	}

	_, summary, err := readText(t, table("", "{us}000 0 {sector} {bytes} {read}"), Options{Format: DiskSim})
	require.NoError(t, err)
	require.Contains(t, summary.Warnings[0], "look like bytes")
}

func TestLargeRequestsAreNoMisread(t *testing.T) {
	for _, line := range []string{"8,0 0 1 0.%d 9 D W %d + 8192 [dd]\n", "%d000000 0 %d 8192 0\n"} {
		var text strings.Builder
		for i := range 10 {
			fmt.Fprintf(&text, line, i, 63+i*8192)
		}
		_, summary := mustRead(t, text.String())
		require.EqualValues(t, 40<<20, summary.WriteBytes)
	}
}

func TestBadColumns(t *testing.T) {
	for columns, want := range map[string]string{
		"time,size,op":                  "no column is the offset",
		"when,offset,size,op":           `"when": a column is one of -, text, time`,
		"time:ticks,offset,size,op":     "use a unit such as s, ms",
		"offset:UNIT,size,op":           "use a unit such as bytes",
		"offset,size,size,op":           "two columns are the size",
		"offset,size,op:read=CODE":      "give the codes",
		"offset,size,op:read=5":         "both a read and a write",
		"offset,size,op:read=1:other=0": "given twice",
	} {
		assert.ErrorContains(t, Options{Columns: columns}.Validate(), want)
	}
}

func TestTracepoints(t *testing.T) {
	requests, summary := mustRead(t, `cpus=2
  a: b-7  (   7) [000] d..1.  5.000001: sched_switch: prev_comm=a ==> next_comm=b
  kworker/0:1H-9 [000]  5.000002: block_bio_queue:      8,0 WS 100 + 8 [a]
  kworker/0:1H-9 [000]  5.000003: block_rq_insert:      8,0 WS 4096 () 100 + 8 rt,0,4 [a]
 => blk_mq_submit_bio
  kworker/0:1H-9 [000]  5.000004: block_rq_issue:       8,0 WS 4096 () 100 + 8 rt,0,4 [a]
  kworker/0:1H-9 [000]  5.000005: block_rq_requeue:     8,0 WS () 100 + 8 rt,0,4 [0]
  kworker/0:1H-9 [000]  5.000006: block_rq_issue:       8,0 WS 4096 () 100 + 8 rt,0,4 [a]
CPU:1 [LOST 12 EVENTS]
  kworker/0:1H-9 [000]  5.000007: block_rq_issue:       8,0 FF 0 () 18446744073709551615 + 0 none,0,0 [a]
  kworker/0:1H-9 [000]  5.000008: block_rq_issue:       8,0 R 36 (12 00 00 00 24 00) 0 + 0 [a]
  fio 9 [001]  5.000009:   1 block:block_rq_issue: 8,0 RA 0 () 500 + 16 0x3,0,0 [x,y]
	ffffffff81234567 blk_mq_start_request+0x1 ([kernel.kallsyms])
  fio-9 [001] d..1.  5.000010:   8,0    D   R 900 + 8 [fio]
`)
	require.Equal(t, []Request{
		{Sector: 100, Sectors: 8, Flags: write | model.FlagSync, Priority: model.Realtime},
		{Time: 6 * us, Sector: 500, Sectors: 16, Flags: read | model.FlagReadAhead, Priority: model.Idle},
		{Time: 7 * us, Sector: 900, Sectors: 8, Flags: read},
	}, requests)
	require.EqualValues(t, 2, summary.Other)
	require.Equal(t, []string{"line 9: events were lost here: record with a larger buffer"}, summary.Warnings)

	_, _, err := readText(t, "a-1 [000] ..... 1234: block_rq_issue: 8,0 R 4096 () 8 + 8 [a]\n", Options{})
	require.ErrorContains(t, err, "trace_clock")
}

func TestOddRowsOfKnownTables(t *testing.T) {
	_, summary := mustRead(t, sample(t, "systor.csv")+"1456135200.1,,,0,4096,4096\n")
	require.EqualValues(t, 1, summary.Other)

	requests, summary := mustRead(t, `TIME(s)  COMM  PID DISK T   SECTOR BYTES P QUE(ms) LAT(ms)
0.010000 a b c  1   sda  WS  8      4096  R 2.00    1.00
0.010000        0   sda  R   80     4096  S -1      5.00
0.020000 ?      0   sda  FF  -1     0     R 0.00    1.00
`)
	require.Equal(t, []Request{{Sector: 80, Sectors: 8, Flags: read}, {Time: 2000 * us, Sector: 8, Sectors: 8, Flags: write | model.FlagSync}}, requests)
	require.EqualValues(t, 1, summary.Other)
	require.Empty(t, summary.Warnings)
}

// TestTornLines cuts the last line at every byte. The request must be read
// rightly or left out, or else its line named.
func TestTornLines(t *testing.T) {
	for name := range samples {
		clean := strings.TrimSpace(sample(t, name))
		for strings.HasSuffix(clean, "close") {
			clean = clean[:strings.LastIndexByte(clean, '\n')]
		}
		want, _ := mustRead(t, clean)
		start := strings.LastIndexByte(clean, '\n') + 1
		named := fmt.Sprint("line ", strings.Count(clean, "\n")+1, ": ")
		for end := start + 1; end < len(clean); end++ {
			requests, summary, err := readText(t, clean[:end], Options{})
			if report := fmt.Sprint(err, summary.Warnings); strings.Contains(report, named) {
				assert.Regexp(t, "cut short|not a request, skipped", report, "%s: %q", name, clean[start:end])
			} else if strings.TrimSpace(clean[start:end]) != "" && name != "spc.csv" && name != "biosnoop.txt" { // a last decimal can go unseen
				assert.Equal(t, want, requests, "%s: %q", name, clean[start:end])
			}
		}
	}

	joined := strings.Replace(sample(t, "fio3.iolog"), "4096\n", "40", 1)
	_, summary := mustRead(t, joined)
	require.Len(t, summary.Devices, 2)
	require.Equal(t, []string{"line 6: cut short, left out"}, summary.Warnings)
}

func TestLimitsOfSize(t *testing.T) {
	_, _, err := readText(t, "0,R,0,512,1\n"+strings.Repeat("\n", 2*maxIdleLines), Options{})
	require.ErrorContains(t, err, "over the limit of 1000000 lines in a row")

	frame := compress(t, strings.Repeat("0,R,0,512,1"+strings.Repeat(" ", 1000)+"\n", 1000), func(w io.Writer) io.WriteCloser {
		encoder, _ := zstd.NewWriter(w)
		return encoder
	})
	_, _, err = readText(t, strings.Repeat(frame, 1000), Options{})
	require.ErrorContains(t, err, "the zstd data unpacks to over the limit of 64 MiB and 500 times its size")
}

func awkwardFiles(t testing.TB) (files []string) {
	entries, err := os.ReadDir("testdata")
	require.NoError(t, err)
	for _, entry := range entries {
		if data, err := os.ReadFile("testdata/" + entry.Name()); err == nil {
			files = append(files, string(data))
		}
	}
	return files
}
