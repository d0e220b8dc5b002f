// Command programs measures RocksDB and PostgreSQL on an emulated drive in a
// guest, under each scheduler.
//
// "make bench-programs" rewrites the table of docs/programs.md, and with SCHEDULERS=ac
// only those rows. Run by itself, as with --program pgbench --profile emmc, the command
// only prints.
//
// # Method
//
// scripts/fetch-programs.sh unpacks Debian 12's packages into the cache, and they run
// only in guests. A guest makes each database once, and the cache keeps it. Each row
// then has a guest of its own, in counted time and with 2 GiB of memory, which restores
// the database to a new file system and drops the page cache. Writeback and wbt are as
// the kernel sets them, and ac has the default spec.
//
// db_bench runs readwhilewriting: its reader uses direct I/O as fast as it can, and its
// writer overwrites up to 32 MB/s, which causes flushes and compactions. pgbench runs
// TPC-B-like transactions with synced commits, while one INSERT loads 8 KB rows into an
// unlogged table. The MB/s are the disk's, and nearly all are the bulk work's. CPU is
// how busy the guest's one CPU was.
//
// # Limits
//
//   - The guest runs one instruction a nanosecond, and Debian builds db_bench with
//     assertions. Only a slow drive is the bottleneck, and waiting for the CPU is part
//     of every latency. To spare it, RocksDB has 4,000-byte values with no compression,
//     checksums or log, and files and levels a quarter of the default size.
//   - The databases are small: 160 MB, and pgbench's scale 10. A longer run warms the
//     cache. The p99 of 300 transactions is the third longest.
//   - db_bench's reader waits for each read, so a stall counts once in its percentiles.
//     It shows in the reads a second.
//   - pgbench's latency leaves out the wait for a free client. A rate that was not kept
//     shows in the transactions a second.
//   - What is written stays in the guest's memory, which is full after about 20
//     seconds.
package main
