// Package input reads the requests of a block trace, in any of the common
// formats, as a stream in time order and in bounded memory.
//
// A trace may be packed with gzip, zstd, xz, lz4 or bzip2. Only reads and writes are
// kept, and flushes, discards and requests of no length are counted as others. testdata
// has samples.
//
// # Formats
//
//   - blktrace is binary, in either byte order, with a file for each CPU. Naming any
//     one, their base name or their folder reads them all, merged by time.
//   - blkparse is its default output. ftrace is the block events or the blk tracer,
//     from trace, trace_pipe or "trace-cmd report". perf is what "perf script" prints
//     after "perf record -a -e block:block_rq_insert,block:block_rq_issue".
//   - biosnoop is BCC's or libbpf-tools'; bpftrace's has no addresses. It prints the
//     time of completion, so its latency and any queue time are taken off.
//   - iosnoop is perf-tools', with its header. Without -s or -t it gives only an order.
//   - fiolog is a latency or bandwidth log with no averaging, whose times are those of
//     completion, in whole ms.
//   - fio is iolog 3, or iolog 2, which has no times but its wait lines. Runs that fio
//     has appended to one log follow each other.
//   - The public sets are tables, each one line of tables.go. DiskSim's times are ns,
//     or ms if the first 200 lines have a fraction.
//
// In blktrace, blkparse, ftrace and perf, a device is named as 8,0 or 8:0, and a
// request counts once: at its first issue (D), with the size that it had then and the
// time of its insertion (I). A requeued request counts twice if the R events have been
// filtered out. For a device with no D events, the first of Q, G, I and C that it has
// stands for a request.
//
// # Columns
//
// The separator is a comma, a semicolon, "|", a tab or blanks. Addresses are decimal,
// or hex after 0x. With no time, only the order counts. Beside the items of
// docs/trace-input.md there are:
//
//	elapsed:UNIT                 a latency to take off the time
//	event                        blktrace's action, so that each request counts once
//	op:read=A:write=B:other=C/D  these codes; one of 0 and 1 implies the other
//	op:scsi                      SCSI operation codes in hex
//	device:number                a device's number; several device columns are joined by ":"
//	text                         something to ignore that may hold blanks
//
// A header's names win over position. Any header is enough if it has usual names, such
// as timestamp, rw, lba and length, and the units can be told: from a name, from times
// that are Unix or Windows dates, or from multiples of 512 bytes. Such a trace's format
// is "table".
//
// # Misreads
//
// The requests in a table's first 200 lines are checked, if there are at least four.
// Reading stops when:
//
//   - sizes in sectors look like bytes, or sizes in bytes are mostly not whole sectors;
//   - addresses are aligned, or follow each other, only in another unit;
//   - the operation is always 0 beside a column of 0 and 1, or the device rises with
//     every line;
//   - a column holds blktrace's actions and is not read as event;
//   - there are over two million requests a second, or DiskSim's times look like
//     seconds or dates.
//
// The message drafts --columns. Naming the format or the columns turns these errors
// into warnings, but a time unit that was guessed needs --time-unit, and blkparse text
// with sizes in bytes needs --size-unit.
//
// # Untidy files
//
// A byte-order mark, UTF-16, CRLF, quotes, a decimal comma, blank lines and comments
// make no difference. A request that cannot be read is an error that names its line and
// field, and so is compressed data or an actool trace that is cut short. These get a
// warning:
//
//   - A title is skipped. Lines that are cut short are left out, which is an error if
//     they are over a tenth.
//   - Requests out of order by up to 65,536 places are sorted. Those further out arrive
//     later, which is an error once they are over 1,000 and over 1%.
//   - blkparse times just under 2^64 ns, 2^32 s or 1266874889.7 s have wrapped round
//     from before zero.
//   - A few timestamps far from all others get their neighbour's time. Far means 30
//     days or, if they are out of place in the file, a minute and ten times the span of
//     the rest. Idle time is kept.
//   - The tracer lost events, or a blktrace file ends within one.
//
// # Limits
//
// A line may have 16 KiB, a request 4 GiB, and a trace 16,384 devices and ten years. A
// million lines in a row may have no request, but before a table's first only 200 and
// 1,800 comments. Data may unpack to 64 MiB and 500 times its packed size, with a
// window of 128 MiB; pipe in a trace that needs more.
//
// On a busy virtual AMD EPYC, "go test -run NONE -bench Read" reads ten million
// requests of msr in 3.2 CPU seconds and 28 MiB, of ftrace in 7.4 and 42, and of
// blkparse in 6.6 and 41.
package input
