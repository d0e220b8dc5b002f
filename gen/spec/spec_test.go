package spec

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

const version1File = "../../testdata/spec-v1.yaml"

var version1 = Spec{
	Policy: Paper, Channels: 12, Mapping: Striped, Stripe: 64 << 10, Batch: 16, WritesStarved: 3, ReadBias: 50,
	Deadlines: Deadlines{250 * time.Millisecond, 1500 * time.Millisecond, time.Second, 8 * time.Second},
}

func TestVersion1StillOpens(t *testing.T) {
	s, err := Load(version1File)
	require.NoError(t, err)
	require.Equal(t, version1, s)
}

func TestDefaults(t *testing.T) {
	for text, want := range map[string]Spec{
		"version: 1":                Default(),
		"version: 1\ndeadlines:\n":  Default(),
		"version: 1\npolicy: paper": DefaultFor(Paper),
	} {
		s, err := Parse("f", []byte(text))
		require.NoError(t, err)
		require.Equal(t, want, s)
	}
	s, err := Parse("f", []byte("mapping: none\npolicy: paper\nversion: 1\nwrites_starved: 0"))
	require.NoError(t, err)
	require.Equal(t, None, s.Mapping)
	require.Zero(t, s.WritesStarved)
}

func TestSavedInOtherWays(t *testing.T) {
	data, err := os.ReadFile(version1File)
	require.NoError(t, err)
	clean := string(data)
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(clean, "\n", "\r\n"))
	require.NoError(t, err)
	variants := []string{wide, "\ufeff" + clean, "---\n" + clean + "---\n", "# caf\xe9\n" + clean, strings.ToUpper(clean), "```yaml\n" + clean + "```\n"}
	for _, change := range [][2]string{
		{"\n", "\r\n"}, {"\n  ", "\n\t"}, {": ", ":\u00a0"}, {"paper", `"Paper"`}, {"paper", "“ｐａｐｅｒ”"}, {"12", "012"}, {"12", "12.0"},
		{"64KiB", "64 kib"}, {"64KiB", "64K"}, {"64KiB", "64 KB"}, {"64KiB", "65536"}, {"64KiB", "0.0625MiB"},
		{"250ms", "250 MS"}, {"250ms", ".25 s"}, {"250ms", "250000µs"}, {"1.5s", "1s 500ms"}, {"8s", "8 seconds"},
	} {
		variants = append(variants, strings.ReplaceAll(clean, change[0], change[1]))
	}
	for _, text := range variants {
		s, err := Parse("f", []byte(text))
		require.NoError(t, err, text)
		require.Equal(t, version1, s, text)
	}
}

func TestMistakes(t *testing.T) {
	for text, want := range map[string]string{
		"channels: 0":                         `f:2: channels: "0" is not allowed: use a whole number from 1 to 64`,
		"channels: 65":                        "from 1 to 64",
		"channels: 8.5":                       "from 1 to 64",
		"channels: 18446744073709551624":      "from 1 to 64",
		"channels: [8]":                       "f:2: channels: expected one value",
		"channels:":                           "f:2: channels: the value is missing",
		"batch: 1.000":                        "from 1 to 65535",
		"read_bias: -1":                       "from 0 to 100",
		"policy: '$(id)'":                     "use adaptive or paper",
		"mapping: stripe":                     "use linear, striped or none",
		"stripe: 1000":                        "a multiple of 512 bytes up to 1GiB",
		"stripe: 2GiB":                        "up to 1GiB",
		"stripe: 0":                           "a multiple of 512",
		"deadlines: 5s":                       "f:2: deadlines: expected a time for each class",
		"deadlines: {sync_read: 500}":         "with its unit",
		"deadlines: {sync_read: 1500ns}":      "whole microseconds",
		"deadlines:\n  sync_read: 61m":        "f:3: deadlines.sync_read",
		"deadlines: {sync_read: 9999999999h}": "from 1us to 1h",
		"chanels: 4":                          `f:2: unknown key "chanels": did you mean "channels"?`,
		"stripe_bytes: 512":                   `did you mean "stripe"?`,
		"sync_read: 1s":                       `did you mean "sync_read", indented under deadlines?`,
		"deadlines:\n  batch: 1":              `did you mean "batch", not indented?`,
		"deadlines: {sync_raed: 1s}":          `did you mean "sync_read"?`,
		"colour: red":                         "use version, policy, channels,",
		"batch: 1\nBatch: 2":                  `f:3: "batch" is already set on line 2`,
		"batch: 0\nchannels: 0":               "65535\nf:3: channels",
		"---\nversion: 1":                     "f:3: a second YAML document",
		"batch: 1\n  channels: 2":             "f:3: not valid YAML",
		"deadlines:\n\ta: 1\n  b: 1":          "indent with spaces",
		"batch: 4,096":                        "without thousands separators",
		"batch=1\nchannels: 2":                `f:2: not valid YAML: "batch=1": write a colon`,
		"batch:1\nchannels: 2":                `f:2: not valid YAML: "batch:1": put a space`,
		"batch 1":                             `f:2: not valid YAML: "batch 1": put a colon`,
		"batch: 1\npolicy: 'paper":            `f:3: not valid YAML: "policy: 'paper": close the quotes`,
		"batch: 1\npolicy: *paper":            "f:3: not valid YAML",
		"batch: \x1b[2J":                      "f:2: a control character",
		`"\e[2J": 1`:                          `unknown key "\x1b[2j"`,
	} {
		_, err := Parse("f", []byte("version: 1\n"+text))
		require.ErrorContains(t, err, want, text)
	}
	for text, want := range map[string]string{
		"":                   "the spec is empty",
		"batch: 1":           "version is missing",
		"version: 2\nnew: 1": `f:1: version: "2" is not allowed: this actool reads version 1`,
		"version:1":          "with a space after the colon",
		"@\nversion: 1":      "f:1: not valid YAML",
	} {
		_, err := Parse("f", []byte(text))
		require.ErrorContains(t, err, want, text)
	}
}

func TestValidateAndWarnings(t *testing.T) {
	require.NoError(t, Default().Validate())
	require.Empty(t, version1.Warnings())

	s := version1
	s.Policy, s.Stripe, s.Deadlines.AsyncWrite = "PAPER", -512, time.Microsecond+1
	for _, key := range []string{"policy:", "stripe:", "deadlines.async_write:"} {
		require.ErrorContains(t, s.Validate(), key)
	}

	s = version1
	s.Mapping, s.ReadBias = None, 10
	require.Len(t, s.Warnings(), 3)
}

func TestTunables(t *testing.T) {
	files := map[string]string{}
	for _, tunable := range version1.Tunables() {
		files[tunable.Name] = tunable.Value + "\n"
	}
	require.Equal(t, "65536\n", files["stripe_bytes"])
	require.Equal(t, "1500000\n", files["async_read_deadline_us"])

	read := func(name string) (string, error) { return files[name], nil }
	s, err := FromTunables(read)
	require.NoError(t, err)
	require.Equal(t, version1, s)

	files["policy"] = "newer"
	_, err = FromTunables(read)
	require.ErrorContains(t, err, `tunable policy holds "newer"`)
}

// TestLimits runs again in a process whose memory is capped.
func TestLimits(t *testing.T) {
	if os.Getenv("MEMORY_CAPPED") == "" {
		output, err := exec.CommandContext(t.Context(), "sh", "-c",
			`ulimit -d 262144 && MEMORY_CAPPED=1 GOMAXPROCS=2 exec "$0" -test.run '^TestLimits$'`, os.Args[0]).CombinedOutput()
		require.NoError(t, err, "%s", output)
		return
	}
	_, err := Load("/dev/zero")
	require.ErrorContains(t, err, "larger than the limit of 64KiB")

	laughs := "version: 1\na0: &a0 [x, x]\n"
	for i := 1; i < 60; i++ {
		laughs += fmt.Sprintf("a%d: &a%d [*a%d, *a%d]\n", i, i, i-1, i-1)
	}
	for text, want := range map[string]string{
		"version: 1\n#" + strings.Repeat("x", MaxLineBytes):                 "line 2 is longer than the limit of 4096 bytes",
		"batch: " + strings.Repeat("[", 8) + strings.Repeat("]", 8):         "nested deeper than the limit of 8 levels",
		strings.Repeat(strings.Repeat("[", 1000)+"\n", 60):                  "nested deeper than the limit of 8 levels",
		"version: 1\ndeadlines: &loop {deadlines: *loop, sync_read: *loop}": "expected one value",
		laughs + "batch: *a59": "unknown key",
	} {
		path := filepath.Join(t.TempDir(), "spec.yaml")
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		_, err := Load(path)
		require.ErrorContains(t, err, want)
	}
}

// FuzzParse checks that whatever is accepted is valid, and survives being
// written with any text as its comments.
func FuzzParse(f *testing.F) {
	f.Add(version1.YAML(nil), "from\u2028batch: 1\r\x00\n\nchannels: 2")
	f.Add([]byte("{version: 1, stripe: &a 1k, batch: 3, deadlines: {sync_read: 1m1.5us1.5us}}"), "\xff")
	f.Fuzz(func(t *testing.T, data []byte, comment string) {
		s, err := Parse("f", data)
		if err != nil {
			require.NotContains(t, err.Error(), "\x1b")
			return
		}
		require.NoError(t, s.Validate())
		comment = comment[:min(len(comment), 1000)]
		again, err := Parse("f", s.YAML(Comments{"": comment, "batch": comment, "deadlines.sync_read": comment}))
		require.NoError(t, err)
		require.Equal(t, s, again)
	})
}
