package manual

import (
	"io/fs"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/ssd"
	"ac-iosched/kmod"
)

// sysfsPages are those that may describe a file.
var sysfsPages = []string{"docs/sysfs.md", "docs/status.md", "docs/weights.md", "docs/fast-path.md"}

// sysfsFiles reads the disk's files and the module's parameters from the C source.
func sysfsFiles(t *testing.T) (files []string) {
	t.Helper()
	var source string
	require.NoError(t, fs.WalkDir(kmod.Elevator, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		text, err := fs.ReadFile(kmod.Elevator, path)
		source += string(text)
		return err
	}))
	tables := matches(regexp.MustCompile(`(?s)ac_attrs\[\] = \{(.*?)__ATTR_NULL`), source)
	require.Len(t, tables, 1)
	files = matches(regexp.MustCompile(`(?m)^\t\w+\((\w+)`), tables[0])
	for _, name := range matches(regexp.MustCompile(`(?m)^module_param\w*\((\w+)`), source) {
		files = append(files, "parameters/"+name)
	}
	require.Subset(t, files, []string{"policy", "counters", "snapshot", "parameters/rules_revision"})
	return files
}

func TestEverySysfsFileIsDescribed(t *testing.T) {
	var named []string
	for _, p := range pages(t) {
		if slices.Contains(sysfsPages, p.path) {
			named = append(named, matches(codeSpan, p.prose())...)
		}
	}
	for _, file := range sysfsFiles(t) {
		described := slices.ContainsFunc(named, func(name string) bool { return strings.HasSuffix("/"+name, "/"+file) })
		assert.True(t, described, "add `%s` to docs/sysfs.md", file)
	}
}

func TestEveryDescribedSysfsFileExists(t *testing.T) {
	firstCells := matches(regexp.MustCompile(`(?m)^\|([^|]*)\|`), readPage(t, "docs/sysfs.md").prose())
	listed := matches(codeSpan, strings.Join(firstCells, " "))
	require.NotEmpty(t, listed)
	assert.Subset(t, sysfsFiles(t), listed)
}

func TestEveryProfileAndKeyIsListed(t *testing.T) {
	named := matches(codeSpan, readPage(t, "docs/emulated-ssd.md").prose())
	assert.Subset(t, named, ssd.Names())
	for _, field := range reflect.VisibleFields(reflect.TypeFor[ssd.Profile]()) {
		if key := field.Tag.Get("yaml"); key != "-" {
			assert.Contains(t, named, key)
		}
	}
}
