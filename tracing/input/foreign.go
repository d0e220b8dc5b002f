package input

import (
	"fmt"
	"regexp"
)

// foreignFiles are mistaken for traces. Each is known by a line that it has.
var foreignFiles = []struct {
	line *regexp.Regexp
	what string
}{
	{regexp.MustCompile(`\sDISK\s.*\sPID\s+LAT\(ms\)$`), "this biosnoop, bpftrace's, prints no addresses or sizes: use that of BCC or libbpf-tools, or 'actool trace'"},
	{regexp.MustCompile(`^[\d.]+ .*\bblock:block_\w+(\(|:\d)`), "the output of 'perf trace': record with 'perf record', and give what 'perf script' prints"},
	{regexp.MustCompile(`^Device:?\s+(tps|r/s|rrqm/s)\s`), "iostat prints sums, not requests: record those with 'actool trace' or blktrace"},
	{regexp.MustCompile(`\b(pread64|pwrite64|io_submit)\(\w`), "strace shows a program's calls, not a disk's requests: record those with 'actool trace' or blktrace"},
	{regexp.MustCompile(`^\d+, \d+, [012], \d+(, [01])?$`), "a log of fio's with no addresses: write it with log_offset=1, or use write_iolog"},
	{regexp.MustCompile(`^\[?\{?\s*"[^"]+"\s*:`), `JSON is not read: if it lists requests, make a table of them, as with jq -r '[.time,.op,.offset,.size]|@csv'`},
	{regexp.MustCompile(`^\[global\]$|^(ioengine|rw)=\w+$`), "a job file of fio's, not a trace: run it with 'actool bench --job', or record it with write_iolog"},
	{regexp.MustCompile(`\x00\x00`), "binary data in no known trace format: convert it to a table of text"},
}

// explainForeign returns an error if the sample is of such a file.
func explainForeign(sample [][]byte) error {
	for i, line := range sample {
		for _, file := range foreignFiles {
			if file.line.Match(line) {
				return fmt.Errorf("line %d: %s", i+1, file.what)
			}
		}
	}
	return nil
}
