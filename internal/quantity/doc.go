// Package quantity reads numbers, sizes and times as people write them. It
// never rounds, and refuses what could mean two things.
//
// An error gives the cause without the text, to follow words such as
// `depth: "1.9" is not allowed: `.
//
//   - A count is written as 10, 010 (also ten), 10.0, 1_000, 1e6 or 0x10. 1,000 and
//     1.000 are refused, since they mean different things in different countries.
//   - A size is in bytes, or has "sectors", K, M, G, T or P, as in 1.5TiB. A fraction
//     of a byte and a decimal comma are refused. A key or flag that counts a unit of
//     size takes a size too, as in "capacity_mib: 1TiB".
//   - A time is 0, or has ns, us, ms, s, m, h or d, as in 0.5s or 1m30s.
//
// Letter case and a space before the unit do not matter.
package quantity
