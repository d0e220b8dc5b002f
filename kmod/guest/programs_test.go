package guest

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestFioBringsItsPlugIn(t *testing.T) {
	prefix := t.TempDir()
	program, plugIn := prefix+"/bin/fio", prefix+"/lib64/fio/fio-libaio.so"
	for _, file := range []string{program, plugIn} {
		require.NoError(t, os.MkdirAll(filepath.Dir(file), 0o755))
	}
	require.NoError(t, os.WriteFile(program, []byte("#!/bin/sh\n"), 0o755))
	output, err := exec.CommandContext(t.Context(), "gcc", "-shared", "-o", plugIn, "-xc", "/dev/null", "-Wl,--no-as-needed", "-lm").CombinedOutput()
	require.NoError(t, err, "%s", output)

	tree := newFileTree()
	require.NoError(t, tree.addProgram(t.Context(), "/usr/bin/fio", program))
	assert.Contains(t, tree, plugIn[1:])
	assert.Contains(t, tree, "usr/lib/x86_64-linux-gnu/libm.so.6")
}
