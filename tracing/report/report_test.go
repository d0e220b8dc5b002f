package report_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/spec"
	"ac-iosched/tracing/report"
	"ac-iosched/tracing/tracefile"
	"ac-iosched/tracing/tracetest"
)

var paper = spec.DefaultFor(spec.Paper)

func store(t *testing.T, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, data, 0o600))
	return path
}

func underAC(t *testing.T, requests int) []byte {
	return tracetest.Encode(t, tracetest.Header(paper), tracetest.Events(paper, requests))
}

func underOther(t *testing.T, scheduler string) []byte {
	header := tracetest.Header(paper)
	header.Scheduler, header.Spec, header.Kernel, header.Disk.Name = scheduler, nil, scheduler, scheduler
	events := slices.DeleteFunc(slices.Collect(tracetest.Events(paper, 500)), func(e tracefile.Event) bool { return e.Kind == tracefile.AC })
	return tracetest.Encode(t, header, slices.Values(events))
}

func html(t *testing.T, page *report.Page) string {
	t.Helper()
	var text strings.Builder
	require.NoError(t, page.Write(&text))
	return text.String()
}

// browse opens a page in headless Chromium.
func browse(t *testing.T, page *report.Page, args ...string) (stdout, stderr string) {
	t.Helper()
	args = append(args, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
		"--disable-background-networking", "--disable-component-update", "--enable-logging=stderr", "--user-data-dir="+t.TempDir())
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	var out, log bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "chromium", append(args, "file://"+store(t, "report.html", []byte(html(t, page))))...)
	cmd.Stdout, cmd.Stderr = &out, &log
	require.NoError(t, cmd.Run(), log.String())
	return out.String(), log.String()
}

func TestInChromium(t *testing.T) {
	const hostile = `</title></h3></svg><script>document.title='run'</script><img src=x>`
	paths := []string{store(t, "<img src=y>.trace", underOther(t, hostile)), store(t, "ac.trace", underAC(t, 500))}
	page, err := report.Traces(t.Context(), paths, report.Options{})
	require.NoError(t, err)
	bars, err := report.Bars(hostile, []string{hostile, "b"}, [][]float64{{1, 2}, {3, 0}})
	require.NoError(t, err)
	page.Sections = append(page.Sections, report.Section{Panels: []report.Panel{{Chart: bars, Wide: true}}})

	dom, log := browse(t, page, "--dump-dom")
	const courses, timelines, latencies = 3, 2, 3 * 4
	assert.Equal(t, courses+timelines+latencies+1, strings.Count(dom, "<svg"))
	assert.Contains(t, dom, "<title>I/O trace report</title>")
	assert.Contains(t, dom, "&lt;script&gt;document.title='run'&lt;/script&gt;")
	assert.Contains(t, dom, "&lt;img src=y&gt;.trace")
	assert.Contains(t, dom, "fill:#E01E37", "avoidable conflicts are marked")
	for _, active := range []string{"<script", "<img", "<link", "href=", "url("} {
		assert.NotContains(t, dom, active)
	}
	assert.NotContains(t, log, ":CONSOLE", "a malformed chart or a blocked load is logged")
}

func TestOtherSchedulersBorrowACsGeometry(t *testing.T) {
	striped := paper
	striped.Mapping, striped.Channels = spec.Striped, 5
	ac := tracetest.Encode(t, tracetest.Header(striped), tracetest.Events(striped, 100))
	page, err := report.Traces(t.Context(), []string{store(t, "a", underOther(t, "kyber")), store(t, "b", ac)}, report.Options{
		Warn: func(_, problem string) { t.Error(problem) },
	})
	require.NoError(t, err)
	assert.Equal(t, 2, strings.Count(html(t, page), "5 channels striped by 16KiB"))
}

func TestSizeDoesNotGrowWithTheTrace(t *testing.T) {
	size := func(requests int) float64 {
		page, err := report.Traces(t.Context(), []string{store(t, "t", underAC(t, requests))}, report.Options{})
		require.NoError(t, err)
		return float64(len(html(t, page)))
	}
	assert.InEpsilon(t, size(10_000), size(100_000), 0.1)
}

func TestPaceIsDrawnOnlyWhereThereWasOne(t *testing.T) {
	for path, paced := range map[string]bool{"../../testdata/paced/rules-2.trace": true, "../../testdata/paper-v1.trace": false} {
		page, err := report.Traces(t.Context(), []string{path}, report.Options{})
		require.NoError(t, err)
		text := html(t, page)
		assert.Contains(t, text, "Tail: the p99")
		assert.Equal(t, paced, strings.Contains(text, "Pace: the speed"), path)
	}
}

func TestWindow(t *testing.T) {
	paths := []string{store(t, "t", underAC(t, 1000))}
	for want, opts := range map[string]report.Options{
		"from 10ms":            {From: new(10 * time.Millisecond), Window: time.Millisecond},
		"The window was cut":   {Window: time.Hour},
		"No request completed": {From: new(time.Hour)},
	} {
		page, err := report.Traces(t.Context(), paths, opts)
		require.NoError(t, err)
		assert.Contains(t, html(t, page), want)
	}
}

func TestBadTraces(t *testing.T) {
	whole := underAC(t, 5000)
	var warning string
	page, err := report.Traces(t.Context(), []string{store(t, "cut", whole[:len(whole)-1])}, report.Options{
		Warn: func(_, problem string) { warning = problem },
	})
	require.NoError(t, err)
	assert.Contains(t, warning, "cut short")
	assert.Contains(t, html(t, page), "cut short")

	for want, data := range map[string][]byte{"the file is empty": nil, "not an actool trace": []byte("version: 1\n")} {
		_, err := report.Traces(t.Context(), []string{store(t, "bad", data)}, report.Options{})
		assert.ErrorContains(t, err, want)
	}
}
