//go:build install

package install_test

import (
	"debug/elf"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/kmod/guest/guesttest"
)

const checkout = "../.."

// makePackage runs "make deb" or "make rpm", and returns the package.
func makePackage(t *testing.T, format string, settings ...string) string {
	dist := t.TempDir()
	run(t, "make", append([]string{"-C", checkout, format, "DIST=" + dist}, settings...)...)
	packages, _ := filepath.Glob(dist + "/*." + format)
	require.Len(t, packages, 1)
	return packages[0]
}

func TestRPM(t *testing.T) {
	query := run(t, "rpm", "--dbpath", t.TempDir(), "--query", "--list", "--scripts", "--package", makePackage(t, "rpm"))
	for _, want := range []string{
		"/usr/bin/actool\n", "/man8/actool-install.8.gz", "/completions/actool", "/site-functions/_actool", "/actool.fish", "actool uninstall",
	} {
		assert.Contains(t, query, want)
	}
}

func TestARM64(t *testing.T) {
	deb, dir := makePackage(t, "deb", "GOARCH=arm64"), t.TempDir()
	assert.Equal(t, "arm64\n", run(t, "dpkg-deb", "--field", deb, "Architecture"))
	assert.NotRegexp(t, "localhost|linux-headers", run(t, "dpkg-deb", "--field", deb, "Maintainer", "Recommends"))
	run(t, "dpkg-deb", "--extract", deb, dir)
	binary, err := elf.Open(dir + "/usr/bin/actool")
	require.NoError(t, err)
	assert.Equal(t, elf.EM_AARCH64, binary.Machine)
	assert.Nil(t, binary.Section(".interp"), "it is not static")
	require.NoError(t, binary.Close())
}

// TestActoolOutlivesItsClone sees only what is committed.
func TestActoolOutlivesItsClone(t *testing.T) {
	origin, err := filepath.Abs(checkout)
	require.NoError(t, err)
	clone, destination := t.TempDir()+"/clone", t.TempDir()+"/it's here"
	run(t, "git", "clone", "file://"+origin, clone)
	run(t, "make", "-C", clone, "install", "DESTDIR="+destination, "PREFIX=/opt/ac")
	run(t, "make", "-C", clone, "install", "uninstall", "PREFIX="+destination+"/gone")
	for name, kind := range snapshot(t, destination+"/gone") {
		assert.Equal(t, os.ModeDir.String(), kind, "make uninstall left %s", name)
	}
	require.NoError(t, os.RemoveAll(clone))

	t.Chdir(t.TempDir())
	actool, kernel := destination+"/opt/ac/bin/actool", guesttest.Kernel(t)
	assert.FileExists(t, destination+"/opt/ac/share/man/man8/actool.8")
	run(t, actool, "build", "--kdir", kernel.Build, "--out", ".")
	assert.FileExists(t, "ac-iosched.ko")
	t.Log(run(t, actool, "selftest", "--kernel", kernel.Name))
}
