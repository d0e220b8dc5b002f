package ssd_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
)

func writeProfile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "mine.yaml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

func TestLookupReadsAFileOverItsBase(t *testing.T) {
	want := lookup(t, "nvme-aged")
	want.Name, want.Description, want.Channels, want.WriteAmplification = "mine", "", 6, 0
	assert.Equal(t, want, lookup(t, writeProfile(t, "\ufeffbase: nvme-aged\r\nchannels: 6\r\nwrite_amplification: 0")))
}

func TestLookupRefusesBadProfiles(t *testing.T) {
	const base = "base: mx100-striped\n"
	for text, message := range map[string]string{
		"":                                 "the profile is empty",
		"base: nope":                       "use one of ",
		"channels: 8":                      "capacity_mib is 0: use 1 to",
		base + "chanels: 8":                `line 2: "chanels" is not a profile key: did you mean "channels"?`,
		base + "channels: 0":               "line 2: channels is 0: use 1 to 64",
		base + "page_read: 75":             "line 2",
		base + "page_kib: 6":               "use a multiple of 4",
		base + "write_buffer_kib: 64":      "write_buffer_kib is 64: use 272 to",
		base + "write_amplification: .nan": "use a number",
		base + "mapping: none":             "use linear, striped or write-order",
		strings.Repeat("#\n", 40000):       "larger than the limit of 64KiB",
		base + "channels: 8\nChannels: 4":  "line 3: \"channels\" is already set on line 2",
		base + "channels: [8]":             "line 2: channels: expected one value",
		base + "channels:":                 "line 2: channels: the value is missing",
		base + "page_kib: 100B":            "a multiple of 1024 bytes",
		base + "reads_first: maybe":        "use true or false",
		base + "description: caf\xe9":      "not in UTF-8",
		base + "description: Mine: old":    "line 2: not valid YAML: \"description: Mine: old\": put the value in quotes",
	} {
		_, err := ssd.Lookup(writeProfile(t, text))
		assert.ErrorContains(t, err, message)
	}
	_, err := ssd.Lookup("mx100")
	assert.ErrorContains(t, err, "or the path of a profile file")
}

func TestNumbersMeanWhatAPersonMeans(t *testing.T) {
	assert.Equal(t, 10, lookup(t, "testdata/profile-leading-zero.yaml").Channels)
	_, err := ssd.Lookup("testdata/profile-fraction.yaml")
	assert.ErrorContains(t, err, `line 6: dies_per_channel: "1.9" is not allowed: use a whole number`)
	_, err = ssd.Lookup("testdata/profile-time-without-unit.yaml")
	assert.ErrorContains(t, err, `line 11: page_read: "60" is not allowed: use a time with its unit, such as 60us`)

	plain := lookup(t, writeProfile(t, "base: mx100-striped\ncapacity_mib: 1048576\npage_read: 60us\nnoise_percent: 5\nreads_first: true\nlink_mb_per_s: 500"))
	typed := "# caf\xe9\nCapacity_MiB:\u00a01TiB\npage_read: 0.06 MS\nnoise_percent: 5 %\nreads_first: Yes\nlink_mb_per_s: 500 MB/s\nchannels: '8'\nmapping: STRIPED\nbase: MX100-striped"
	assert.Equal(t, plain, lookup(t, writeProfile(t, typed)))
}

func FuzzProfile(f *testing.F) {
	f.Add("base: nvme-aged\nchannels: &a 010\nblock_pages: *a\npage_read: 1m1us\nwrite_amplification: 1.5\nreads_first: on")
	f.Add("{capacity_mib: 1TiB, queue_depth: 1, channels: 1, page_kib: 4, mapping: linear, description: \"\\e\"}")
	f.Fuzz(func(t *testing.T, text string) {
		p, err := ssd.Lookup(writeProfile(t, text))
		if err == nil {
			require.NoError(t, p.Validate())
		} else {
			require.NotContains(t, err.Error(), "\x1b")
		}
	})
}

func TestSpecHasTheGeometry(t *testing.T) {
	s := lookup(t, "nvme-striped").Spec(spec.Adaptive)
	assert.Equal(t, []any{spec.Striped, 16, int64(32 << 10)}, []any{s.Mapping, s.Channels, s.Stripe})
	s = lookup(t, "mx100-linear").Spec(spec.Adaptive)
	assert.Equal(t, []any{spec.Linear, 8}, []any{s.Mapping, s.Channels})
	assert.Equal(t, spec.None, lookup(t, "mx100-aged").Spec(spec.Adaptive).Mapping)
}
