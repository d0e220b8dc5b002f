package cache_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/internal/cache"
)

func TestPlaces(t *testing.T) {
	t.Setenv("HOME", "/home/a")
	t.Setenv("XDG_CACHE_HOME", "/xdg")
	t.Setenv("SUDO_HOME", "/home/b")
	t.Setenv("ACTOOL_CACHE", "")
	own := "/home/a/.cache/actool/modules"
	if os.Geteuid() == 0 {
		own = "/var/cache/actool/modules"
	}
	dir, err := cache.Dir()
	require.NoError(t, err)
	assert.Equal(t, "/xdg/actool", dir)
	assert.Equal(t, []string{own, "/home/b/.cache/actool/modules"}, cache.AllModules())

	work := t.TempDir()
	t.Chdir(work)
	t.Setenv("ACTOOL_CACHE", "relative")
	dir, err = cache.Dir()
	require.NoError(t, err)
	assert.Equal(t, filepath.Join(work, "relative"), dir)
	assert.Subset(t, []string{filepath.Join(dir, "modules")}, cache.AllModules())
}
