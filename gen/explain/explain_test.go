package explain_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/explain"
	"ac-iosched/gen/spec"
)

// order returns the IDs that a script's JSON names, with "none" for null.
func order(t *testing.T, script string) (string, error) {
	t.Helper()
	var out bytes.Buffer
	err := explain.Run("script", strings.NewReader(script), spec.DefaultFor(spec.Paper), 8000, func(s explain.Step) error {
		return s.WriteJSON(&out)
	})
	var ids []string
	for line := range bytes.Lines(out.Bytes()) {
		var record map[string]json.RawMessage
		require.NoError(t, json.Unmarshal(line, &record))
		ids = append(ids, strings.Replace(string(record["id"]), "null", "none", 1))
	}
	return strings.Join(ids, " "), err
}

func TestPaperExamples(t *testing.T) {
	files, err := filepath.Glob("../../testdata/paper-examples/*.txt")
	require.NoError(t, err)
	require.Len(t, files, 3)
	for _, file := range files {
		script, err := os.ReadFile(file)
		require.NoError(t, err)
		got, err := order(t, string(script))
		require.NoError(t, err)
		assert.Equal(t, string(regexp.MustCompile(`# expected: (.*)`).FindSubmatch(script)[1]), got, file)
	}
}

func TestScriptAsAnEditorSavesIt(t *testing.T) {
	got, err := order(t, "\ufeffInsert 0\tSYNC_READ 0 8 # zero is an ID\r\n\r\nadvance 1.5 ms\r\ndispatch\r\ncomplete 0\r\ndispatch")
	require.NoError(t, err)
	assert.Equal(t, "0 none", got)
}

func TestMistakesNameTheLineAndTheCause(t *testing.T) {
	for script, message := range map[string]string{
		"# nothing":                 "has no steps",
		"\ndispach":                 `script:2: unknown step "dispach"`,
		"dispatch 1":                `write this step as "dispatch"`,
		"insert 1 sync_read 0":      "insert ID CLASS SECTOR SECTORS",
		"insert a sync_read 0 8":    `ID is "a"`,
		"insert 1 read 0 8":         `CLASS is "read"`,
		"insert 1 sync_read -1 8":   `SECTOR is "-1"`,
		"insert 1 sync_read 0 0":    `SECTORS is "0"`,
		"insert 1 sync_read 0 8 cp": `TASK is "cp"`,
		"flush 5":                   "with its unit",
		"complete 7":                "request 7 is not in flight",
		"advance":                   "advance DURATION",
		"advance -1s":               "not negative",
		"advance 5":                 "with its unit",
		"\x1b[2J":                   `"\x1b[2j"`,
		strings.Repeat("x", 5000):   "line 1",

		"advance 2000000h\nadvance 2000000h":             "script:2: the clock ends",
		"insert 1 sync_read 0 8\ninsert 1 sync_read 0 8": "script:2: request 1 is already queued",
	} {
		_, err := order(t, script)
		assert.ErrorContains(t, err, message)
	}
}

func TestAdaptiveNamesTheTierAndThePace(t *testing.T) {
	script := "flush 0s\n"
	for id := range 60 {
		if id%5 == 0 {
			script += "insert 100 sync_read 0 8 2\ndispatch\n"
		}
		script += fmt.Sprintf("insert %d sync_write 0 2048 1\ndispatch\nadvance 1ms\ncomplete %d\n", id, id)
		if id%5 == 4 {
			script += "complete 100\n"
		}
	}
	var out strings.Builder
	err := explain.Run("script", strings.NewReader(script), spec.Default(), 8000, func(s explain.Step) error { return s.WriteText(&out) })
	require.ErrorContains(t, err, "is not in flight", "the script's last write was held")
	for _, want := range []string{"request 100 (sync_read, group 0)\n      light: ", "bulk: ", "hold-pace: ", "shielding: bulk work runs at 93%"} {
		assert.Contains(t, out.String(), want)
	}
}

func TestTextShowsTheReasonAndBothMatrices(t *testing.T) {
	s := spec.DefaultFor(spec.Paper)
	s.Channels = 2
	script := "insert 1 sync_write 0 8\ninsert 2 sync_write 8 8\ndispatch"
	var out strings.Builder
	require.NoError(t, explain.Run("script", strings.NewReader(script), s, 8000, func(s explain.Step) error { return s.WriteText(&out) }))
	assert.Equal(t, `   1  insert 1 sync_write 0 8
   2  insert 2 sync_write 8 8
   3  dispatch at 0s: request 1 (sync_write, group 0)
      write-lowest: no PROC group holds the class, and its group is the lowest that does
      group  0        1
      read   0 ZERO   0 ZERO
      write  1 PROC   0 ZERO

`, out.String())
}

func FuzzScript(f *testing.F) {
	f.Add("insert 1 sync_read 0 8\ninsert 2 async_write 64 8\ndispatch\nadvance 1.5ms\ncomplete 1\ndispatch")
	f.Fuzz(func(t *testing.T, script string) {
		if _, err := order(t, script); err != nil {
			require.NotContains(t, err.Error(), "\x1b")
		}
	})
}
