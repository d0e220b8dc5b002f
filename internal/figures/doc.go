// Command figures rewrites the tables of docs/adaptive.md. It runs from the top of the source tree.
//
// # Random drives and loads
//
// A drive is drawn from between eMMC and NVMe, with one or two bulk jobs, and is
// measured from their start. "p99 lower by" is a geometric mean, over many cases that
// have nothing to gain. The aim is no slow, worse or wasteful case. It is missed for
// these reasons:
//
//   - Slow and wasteful cases pay for pauses and failed attempts within a short run, or
//     were measured in a slow phase of the drive. With two bulk jobs, taking turns can
//     also give more of the time to the costlier one.
//   - Before shielding starts, one to four times the unshielded delay passes, and more
//     if a large write buffer hides the drive's speed.
//   - On a drive of depth 1, sequential requests merge while they wait, as under any
//     scheduler, and a read then waits for a longer request. The FIFO never merges.
//   - A job that waits for each request makes few of them while it is stalled. If the
//     stalls are under 1% of its requests, the FIFO's p99 does not show them, and many
//     short waits count as worse even though the mean is lower.
//
// # What each part earns
//
// The cases are 150 draws, and a change of load, a copy and commits on 25 drives. Three
// parts earn nothing in such short cases of one kind of work, and stay for other
// reasons. A cost for each kind keeps discards from slowing writes. Relenting and the
// limit on lost bandwidth end a pace that has settled too low, which takes longer than
// 4 s.
package main
