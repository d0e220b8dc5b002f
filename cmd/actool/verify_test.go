package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/spec"
	"ac-iosched/tracing/tracetest"
)

func TestTraceVerifyAndReportCommandLines(t *testing.T) {
	paper := spec.DefaultFor(spec.Paper)
	whole := tracetest.Encode(t, tracetest.Header(paper), tracetest.Events(paper, 5000))
	t.Chdir(t.TempDir())
	for name, data := range map[string][]byte{
		"whole": whole, "cut": whole[:len(whole)-1], "empty": nil, "spec": []byte("version: 1\npolicy: paper\nbatch: 9\n"),
	} {
		require.NoError(t, os.WriteFile(name, data, 0o600))
	}

	for line, want := range map[string]struct {
		code int
		text string
	}{
		"verify --trace whole":               {exitOK, "PASS: "},
		"verify --trace whole --json":        {exitOK, `"verdict": "pass"`},
		"verify --trace whole --spec spec":   {exitFailure, "FAIL: ac ran with batch 8"},
		"verify --trace cut":                 {exitInconclusive, "cut short"},
		"verify --trace empty --json":        {exitInconclusive, `"verdict": "inconclusive"`},
		"verify --trace spec":                {exitFailure, "verify: spec: not an actool trace"},
		"verify --trace missing":             {exitFailure, "no such file"},
		"verify --trace .":                   {exitFailure, "is a directory"},
		"verify":                             {exitUsage, "either a disk or a trace"},
		"verify sda":                         {exitUsage, "either --duration or a command"},
		"verify --trace whole --duration 1s": {exitUsage, "duration"},
		"trace sda --duration 1s":            {exitUsage, "-o"},
		"trace sda -o f true":                {exitUsage, "after --"},
		"trace sda -o f --buffer 1k -- true": {exitUsage, "--buffer must be"},
		"report whole -o -":                  {exitOK, "<svg"},
		"report whole cut -o page.html":      {exitOK, "warning: cut: "},
		"report whole -o ./whole":            {exitUsage, "one of the traces"},
		"report whole -o /dev/full":          {exitFailure, "no space left"},
		"report whole spec -o failed.html":   {exitFailure, "not an actool trace"},
	} {
		var out strings.Builder
		assert.Equal(t, want.code, run(t.Context(), strings.Fields(line), &out, &out), line)
		assert.Contains(t, out.String(), want.text, line)
	}
	pages, err := filepath.Glob("*.html")
	require.NoError(t, err)
	assert.Equal(t, []string{"page.html"}, pages)
}
