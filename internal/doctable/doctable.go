// Package doctable keeps the tables of a page under docs/ in step with results.
package doctable

import (
	"fmt"
	"strings"
)

// Markdown lays rows out under the first of them. Columns after the first
// labels hold figures.
func Markdown(labels int, rows [][]string) string {
	var text strings.Builder
	for i, row := range rows {
		text.WriteString("| " + strings.Join(row, " | ") + " |\n")
		if i == 0 {
			text.WriteString("|" + strings.Repeat(" --- |", labels) + strings.Repeat(" --: |", len(row)-labels) + "\n")
		}
	}
	return text.String()
}

// Replace puts text between "<!-- table: NAME -->" and the next "<!-- end -->".
func Replace(page, name, text string) (string, error) {
	const end = "<!-- end -->"
	start := "<!-- table: " + name + " -->\n"
	before, rest, _ := strings.Cut(page, start)
	_, after, found := strings.Cut(rest, end)
	if !found {
		return "", fmt.Errorf("the page has no place for the table %s: add %q and %q", name, start, end)
	}
	return before + start + text + "\n" + end + after, nil
}
