// Package explain steps the golden model through a script and says why each
// request was chosen.
//
// A script has one step a line, of at most 4096 bytes. The clock starts at 0, and
// nothing merges. "actool explain --json" prints a line for each dispatch: id (null if
// nothing goes), class, group, line, now_ns, rule, reason, matrices, wake_ns if
// requests are held back, and pace while adaptive shields.
package explain
