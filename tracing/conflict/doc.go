// Package conflict counts the requests that were issued to a busy channel, and
// measures time in the scheduler and in the device. It reads only the block
// layer's events, so it works under any scheduler.
//
// A request's channel is that of its first sector. In JSON, read_behind_read counts
// reads that found only reads, read_behind_write reads that found a write, and
// write_behind_any writes that found anything. A conflict is avoidable if an idle
// channel had work waiting in the scheduler. Under none nothing waits there, so compare
// the totals.
//
// Time in the scheduler runs from insertion to the last issue, and time in the device
// from then to completion. Percentiles are exact to 1%. A wait for a tag comes before
// any of these events and is not counted.
//
// The count is too high, since the host sees a request for longer than its die is busy
// with it. For random 4 KiB reads under none on mx100-striped, "go test -v -run
// TrueDie" finds 0%, 12.1% and 43.8% of true conflicts at depths 1, 4 and 16, and
// estimates of 0%, 16.3% and 60.2%. The estimate says much less about writes, which a
// drive's buffer acknowledges before it programs them, and nothing about a drive whose
// addresses do not determine the die.
package conflict
