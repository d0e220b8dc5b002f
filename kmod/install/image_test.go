//go:build install

package install_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/guest/guesttest"
	"ac-iosched/kmod/install"
	"ac-iosched/kmod/loader"
)

// copyDebianRoot copies a system that scripts/debian-root.sh has made.
func copyDebianRoot(t *testing.T, suite, root string) {
	cache, err := guest.CacheDir()
	require.NoError(t, err)
	require.DirExists(t, cache+"/debian-roots/"+suite, "run make test-install")
	run(t, "cp", "-a", "--reflink=auto", cache+"/debian-roots/"+suite, root)
}

// TestImage runs the image's own DKMS, under chroot.
func TestImage(t *testing.T) {
	actool, root := guesttest.Actool(t), t.TempDir()+"/root"
	copyDebianRoot(t, "bookworm", root)
	before := snapshot(t, root)
	args := []string{"install", "--root", root, "--match", "model=MX100"}
	module := func() *loader.Module {
		state, err := install.Inspect(disk.Machine(root))
		require.NoError(t, err)
		require.Len(t, state.Kernels, 1)
		require.Empty(t, state.Kernels[0].Problem)
		module, err := loader.ReadModule(root + state.Kernels[0].Module)
		require.NoError(t, err)
		assert.Equal(t, state.Kernels[0].Release, module.Kernel)
		return module
	}

	t.Log("killed while DKMS builds")
	killed := exec.CommandContext(t.Context(), actool, args...)
	require.NoError(t, killed.Start())
	require.Eventually(t, func() bool {
		logs, _ := filepath.Glob(root + "/var/lib/dkms/ac-iosched/*/build/make.log")
		return len(logs) > 0
	}, 5*time.Minute, 50*time.Millisecond)
	require.NoError(t, killed.Process.Kill())
	require.Error(t, killed.Wait())
	run(t, actool, args...)
	assert.True(t, module().Signed)
	assert.Contains(t, run(t, actool, args...), "nothing to do")

	t.Log("DKMS's copy of the module was cut short")
	require.NoError(t, os.Truncate(module().Path, 4096))
	run(t, actool, args...)
	module()

	t.Log("an upgrade that cannot be built leaves the old version")
	newer := t.TempDir() + "/actool"
	write(t, newer, string(read(t, actool))+"\n")
	old := snapshot(t, root+"/usr/src")
	require.NoError(t, os.Rename(root+"/usr/bin/make", root+"/usr/bin/away"))
	output, err := exec.CommandContext(t.Context(), newer, "install", "--root", root).CombinedOutput()
	require.Error(t, err)
	assert.Contains(t, string(output), "install make")
	assert.Equal(t, old, snapshot(t, root+"/usr/src"))
	module()

	t.Log("one that can replaces it")
	require.NoError(t, os.Rename(root+"/usr/bin/away", root+"/usr/bin/make"))
	run(t, newer, "install", "--root", root)
	module()
	sources, _ := filepath.Glob(root + "/usr/src/ac-iosched-*/actool")
	require.Len(t, sources, 1)
	assert.Len(t, read(t, sources[0]), len(read(t, newer)))

	run(t, actool, "uninstall", "--root", root)
	after := snapshot(t, root)
	// DKMS's signing key serves all of its modules.
	delete(after, "/var/lib/dkms/mok.key")
	delete(after, "/var/lib/dkms/mok.pub")
	for name := range after {
		assert.Equal(t, before[name], after[name], name)
	}
	assert.Equal(t, len(before), len(after))
}
