// Package tracefile reads and writes actool's traces: the block layer's events
// for one disk and, under ac, the scheduler's own.
//
// # The format
//
// A trace is the bytes "\x89ACTRACE", a version byte (1), and chunks. Integers are
// little-endian. A chunk has these fields:
//
//	1 byte   its type: H for the header, which comes first, or E for events
//	4 bytes  the length of the payload, at most 1 MiB
//	4 bytes  the CRC-32C of the type, length and payload of this chunk and all before it
//	         the payload
//
// Readers skip the types a to z, and refuse others. The header is JSON, and may gain
// keys: kernel, disk (name, sectors, hardware_queues), scheduler, started and, under
// ac, spec, module (the build ID) and rules_revision, which is absent for revision 1.
//
// Events are in the order in which they fired. A record begins with a tag byte and the
// nanoseconds since the previous record, as a zigzag varint. The tag's low three bits
// are its kind:
//
//	0 to 4  the block layer's insert, merge, issue, requeue and complete; then the optional fields
//	5       ac_event; then its kind in a byte, as in kmod/elevator/ac_event.h, and the optional fields
//	6       events were lost; then a byte of marks, and their number as a varint
//	7       the end, without which a file is cut; then two bytes of 0
//
// The tag's other bits say which optional fields follow:
//
//   - 0x08 is the request ID plus 1, modulo 2^32, as a varint. If absent, it is the
//     previous record's.
//   - 0x10 is the sector and the sector count, as varints. If absent, they are the
//     request's last.
//   - 0x20 is the operation, flags and priority, a byte each. If absent, they are the
//     request's last.
//   - 0x40 is the thread ID of an issue or a dispatch, as a varint. If absent, it is
//     the previous one's.
//   - 0x80 on a block event is a byte of marks, which are otherwise 0.
//   - 0x80 on an ac_event is seq less the expected one as a zigzag varint, value and
//     other as varints, and class and group as bytes. If absent, they are the next seq,
//     and 0.
//
// A request's last values are kept in 1,024 places, indexed by (ID + (ID >> 8)) mod
// 1024. Of ac's events only an insertion uses them; for the others, absent fields are
// 0. A completion's flags and priority mean nothing. All remembered values are 0 at the
// start of each chunk. [Op] and [Marks] number the operations and marks. A trace may
// name at most 524,288 request IDs, which are tags and so are reused.
//
// # The fast path and shares
//
// ac_event.h gives the fields of every kind of ac_event. An INSERT has the request's
// flow in other, and its owner, a cgroup and ionice level, in value. Three kinds belong
// to the fast path and to sharing:
//
//   - PASS (16) stands in place of INSERT for a request that took the fast path, and no
//     DISPATCH or COMPLETE follows it. It has the fields of INSERT, with the request's
//     run in group, but does not use the request's last values.
//   - DRAIN (17) gives the sectors and flags of a bulk request that passed and has been
//     served. It is recorded only while the policy is watching light requests.
//   - WEIGH (18) gives an owner's slot in group, and its new share of 2^20 in value.
//
// docs/adaptive-rules.md defines flows, runs and slots.
package tracefile
