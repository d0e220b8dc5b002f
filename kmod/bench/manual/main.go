// Command manual rewrites the tables of the benchmarks page from saved results.
package main

import (
	"fmt"
	"os"

	"ac-iosched/gen/safefile"
	"ac-iosched/internal/doctable"
	"ac-iosched/kmod/bench"
)

func main() {
	if len(os.Args) != 3 {
		_, _ = fmt.Fprintln(os.Stderr, "usage: manual RESULTS.json PAGE.md")
		os.Exit(2)
	}
	page, err := render(os.Args[1], os.Args[2])
	if err == nil {
		err = safefile.WriteFile(os.Args[2], []byte(page), 0o644)
	}
	if err != nil {
		_, _ = fmt.Fprintln(os.Stderr, "manual:", err)
		os.Exit(1)
	}
}

func render(resultsPath, pagePath string) (string, error) {
	report, err := bench.Load(resultsPath)
	if err != nil {
		return "", err
	}
	page, err := os.ReadFile(pagePath)
	if err != nil {
		return "", err
	}
	text := string(page)
	for name, contents := range blocks {
		if text, err = doctable.Replace(text, name, contents(report)); err != nil {
			return "", fmt.Errorf("%s: %w", pagePath, err)
		}
	}
	return text, nil
}

func markdown(t bench.Table) string {
	return t.Title + ":\n\n" + doctable.Markdown(t.Labels, append([][]string{t.Header}, t.Rows...))
}
