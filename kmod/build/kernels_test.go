//go:build kernels

package build_test

import (
	"bytes"
	"debug/elf"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"ac-iosched/gen/spec"
	"ac-iosched/kmod/build"
	"ac-iosched/kmod/guest"
)

// cachedHeaders returns the build folder of a kernel that need not boot here.
func cachedHeaders(t *testing.T, name string) string {
	cache, err := guest.CacheDir()
	require.NoError(t, err)
	dir := filepath.Join(cache, "kernels", name, "build")
	require.FileExists(t, dir+"/Makefile", "run make test-kernels")
	return dir
}

func buildCleanly(t *testing.T, name string, makeArgs ...string) *elf.File {
	var log strings.Builder
	result, err := build.Module(t.Context(), build.Options{
		Spec: spec.Default(), KDir: cachedHeaders(t, name), Out: t.TempDir(), MakeArgs: append(makeArgs, "W=1"), Log: &log,
	})
	require.NoError(t, err)
	require.NotRegexp(t, `ac_\w+\.[ch]:`, log.String())
	module, err := elf.NewFile(bytes.NewReader(readFile(t, result.Path)))
	require.NoError(t, err)
	return module
}

func TestKernelsFlavours(t *testing.T) {
	for _, name := range []string{"5.10", "rt", "cloud"} {
		t.Run(name, func(t *testing.T) { buildCleanly(t, name) })
	}
	t.Run("arm64", func(t *testing.T) {
		require.Equal(t, elf.EM_AARCH64, buildCleanly(t, "arm64", "ARCH=arm64", "CROSS_COMPILE=aarch64-linux-gnu-").Machine)
	})
}

// This kernel is only configured. So it has no BTF, and no symbols to link with.
func TestKernelsClang(t *testing.T) {
	t.Setenv("PATH", "/usr/lib/llvm-16/bin:"+os.Getenv("PATH"))
	symbols, err := buildCleanly(t, "clang", "KBUILD_MODPOST_WARN=1").Symbols()
	require.NoError(t, err)
	require.Condition(t, func() bool {
		for _, symbol := range symbols {
			if symbol.Name == "__cfi_ac_dispatch_request" {
				return true
			}
		}
		return false
	}, "the module was built without kCFI")
}

func TestKernelsSourceStandsInForBTF(t *testing.T) {
	generate := func(kdir, types string) (string, error) {
		result, err := build.Generate(t.Context(), build.Options{Spec: spec.Default(), KDir: kdir, BTF: types, Out: t.TempDir()})
		if err != nil {
			return "", err
		}
		return result.BuildID, nil
	}
	headers, source := cachedHeaders(t, "cloud"), t.TempDir()
	require.NoError(t, os.CopyFS(source+"/block", os.DirFS(cachedHeaders(t, "clang")+"/block")))
	want, err := generate(headers, "")
	require.NoError(t, err)
	got, err := generate(headers, source)
	require.NoError(t, err, "if Debian has moved on, run scripts/fetch-kernels.sh --refresh cloud clang")
	require.Equal(t, want, got)

	private := source + "/block/elevator.h"
	writeFile(t, private, bytes.Replace(readFile(t, private), []byte("struct elevator_mq_ops {"), []byte("struct elevator_mq_ops { int added;"), 1))
	_, err = generate(headers, source)
	require.ErrorContains(t, err, "it is not the source of")
}
