// Package probe finds how a disk spreads its addresses over parallel units,
// from timed concurrent reads.
//
// # Method
//
// Reads on one unit take turns, so 16 concurrent 4 KiB reads take longest when all are
// on one. Each time is the lower quartile of several such batches, since other activity
// can only slow one down.
//
//  1. Time reads at equal strides: each odd number up to 63, and three times each,
//     times a large power of two. Do so over the whole disk, and within its first 64th.
//     The slowest stride must be clearly slower than random addresses, and about as
//     slow as 16 reads of one block.
//  2. Find the period: divide that stride by every prime factor without which the reads
//     stay on one unit.
//  3. For a linear disk, bisect for the end of the range that holds address 0, which
//     gives the number of ranges.
//  4. Otherwise bisect for the ends of the first stripe. The period must be a whole
//     number of stripes.
//  5. Confirm with at least 32 new measurements. The two ends of every unit must take
//     turns with each other, and must not with the unit before, nor with the first. One
//     prediction that fails twice refutes the geometry.
//
// It finds 2 to 64 ranges or units, and stripes from 4 KiB that are a power of two or
// three times one, if the area probed holds 16 periods. Other stripes are found only
// when the period happens to be among the strides. For up to 256 units it advises their
// largest divisor that a spec can hold.
//
// # Outcomes
//
// "actool probe --json" gives outcome, mapping, channels (1 under none), stripe_bytes
// (0 unless striped), reason, notes and evidence. The outcomes found and no-pattern
// exit with 0, and these with 3:
//
//   - unwritten: there is no pattern, and over 15% of sampled blocks are zeros, whose
//     reads never reach the flash.
//   - busy: there is no pattern and others used the disk, or ac held requests back, so
//     that a pattern might be its own.
//   - too-slow and too-small: the minute ran out, or the disk is under 16 MiB.
//
// # Laying data down
//
// Either way writes 256 MiB in order, or as much as 20 seconds allow. --destroy-data
// also writes single blocks all over the disk, and refuses one that is in use or zoned.
// A scratch file is refused on a file system that cannot be shown to be on the disk,
// such as Btrfs. A file lies within one range of a linear disk, so the whole disk is
// probed too, and a pattern found there wins. A fragmented file may show nothing.
//
// # Tests
//
// In a guest, the command must find 12 random geometries with 5% to 30% noise exactly,
// and nothing on aged, unwritten or busy drives or null_blk. On the Go model it must be
// right on 300 random drives, and on 400 hard ones find the true geometry or nothing.
package probe
