// Package yamlfile reads the small YAML files that people edit, such as specs
// and profiles, and words their faults for those people.
//
// A file may have a byte-order mark, UTF-16, CRLF, no-break spaces, full-width letters
// or a Markdown fence around it. It is limited to 64 KiB, 4096 bytes on a line and 8
// levels of nesting.
package yamlfile
