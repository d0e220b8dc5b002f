// Package report draws results as one HTML file that needs no network and holds
// no script.
//
// A page holds up to eight traces. Their timelines share their scales, and show up to
// 5,000 requests. A trace under another scheduler borrows the channels of the first one
// under ac, unless a spec gives them. "make picture" draws docs/report.png, from
// mx100-striped under a light reader and a 16 KiB writer at depth 128.
package report
