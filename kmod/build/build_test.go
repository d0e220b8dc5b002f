package build_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"io"
	"math/big"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"ac-iosched/gen"
	"ac-iosched/gen/abi"
	"ac-iosched/gen/spec"
	"ac-iosched/kmod/build"
	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/guest/guesttest"
)

// awkward would leave a file called "ran" if make or a shell ever read it.
const awkward = "a b'\"$(shell touch ran)`touch ran`;#%:é"

// tinyOptions builds only the generated headers, which is quick.
func tinyOptions(t *testing.T) build.Options {
	return build.Options{Spec: spec.Default(), KDir: guesttest.Kernel(t).Build, Out: t.TempDir(), Sources: gen.Files{
		"tiny.c": []byte("#include \"ac_abi.h\"\nMODULE_LICENSE(\"GPL\");\nMODULE_DESCRIPTION(\"test\");\n"),
	}}
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return data
}

func writeFile(t *testing.T, path string, data []byte) string {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, data, 0o644))
	return path
}

func requireEntries(t *testing.T, dir string, want ...string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	require.Equal(t, want, names)
}

// linkHeaders makes dir a kernel's build folder, less some of its entries.
func linkHeaders(t *testing.T, kernel guest.Kernel, dir string, without ...string) string {
	t.Helper()
	require.NoError(t, os.CopyFS(dir+"/include/generated", os.DirFS(kernel.Build+"/include/generated")))
	for _, folder := range []string{".", "include"} {
		entries, err := os.ReadDir(filepath.Join(kernel.Build, folder))
		require.NoError(t, err)
		for _, entry := range entries {
			if name := filepath.Join(folder, entry.Name()); name != "include" && name != "include/generated" {
				require.NoError(t, os.Symlink(filepath.Join(kernel.Build, name), filepath.Join(dir, name)))
			}
		}
	}
	for _, name := range without {
		require.NoError(t, os.Remove(filepath.Join(dir, name)))
	}
	return dir
}

func TestNoWarnings(t *testing.T) {
	guesttest.EachKernel(t, func(t *testing.T, kernel guest.Kernel) {
		var log strings.Builder
		result, err := build.Module(t.Context(), build.Options{
			Spec: spec.Default(), Release: kernel.Release, KDir: kernel.Build, Out: t.TempDir(), MakeArgs: []string{"W=1"}, Log: &log,
		})
		require.NoError(t, err)
		for line := range strings.Lines(log.String()) {
			require.Contains(t, line, "as root, though another user can change it")
		}
		module := readFile(t, result.Path)
		require.True(t, bytes.Contains(module, []byte("vermagic="+kernel.Release+" ")))
		require.True(t, bytes.Contains(module, []byte("version="+result.BuildID+"\x00")))
	})
}

func TestAwkwardPathsAndSigning(t *testing.T) {
	plain, err := build.Generate(t.Context(), tinyOptions(t))
	require.NoError(t, err)

	opts := tinyOptions(t)
	dir := filepath.Join(t.TempDir(), awkward)
	opts.KDir, opts.Out = linkHeaders(t, guesttest.Kernel(t), filepath.Join(dir, "headers")), filepath.Join(dir, "out")
	opts.Signer = newSigner(t, dir)
	t.Chdir(dir)
	t.Setenv("TMPDIR", dir)
	t.Setenv("MAKEFLAGS", "--dry-run")
	signed, err := build.Module(t.Context(), opts)
	require.NoError(t, err)
	requireEntries(t, dir, "cert.der", "headers", "key.pem", "out")
	require.NoFileExists(t, filepath.Join(opts.KDir, "ran"))
	require.Equal(t, plain.BuildID, signed.BuildID)
	module := readFile(t, signed.Path)
	require.True(t, bytes.HasSuffix(module, []byte("~Module signature appended~\n")))

	opts.Signer.Cert = newSigner(t, t.TempDir()).Cert
	_, err = build.Module(t.Context(), opts)
	require.ErrorContains(t, err, "that key's certificate")
	require.True(t, bytes.Equal(module, readFile(t, signed.Path)), "the earlier module is kept")
}

func newSigner(t *testing.T, dir string) build.Signer {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	template := &x509.Certificate{SerialNumber: big.NewInt(1)}
	template.Subject.CommonName = "test"
	cert, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	require.NoError(t, err)
	return build.Signer{
		Key:  writeFile(t, filepath.Join(dir, "key.pem"), pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})),
		Cert: writeFile(t, filepath.Join(dir, "cert.der"), cert),
	}
}

func rawBTF(t *testing.T, kernel guest.Kernel) []byte {
	image, err := abi.ReadImage(t.Context(), bytes.NewReader(readFile(t, kernel.Image)))
	require.NoError(t, err)
	return image.BTF
}

func TestEveryFormOfBTFGivesTheSameSource(t *testing.T) {
	kernel := guesttest.Kernel(t)
	var first gen.Files
	for _, btf := range []string{"", kernel.Image, kernel.Build + "/vmlinux", writeFile(t, t.TempDir()+"/"+awkward, rawBTF(t, kernel))} {
		out := t.TempDir()
		_, err := build.Generate(t.Context(), build.Options{Spec: spec.Default(), KDir: kernel.Build, BTF: btf, Out: out})
		require.NoError(t, err)
		files, err := gen.ReadFiles(os.DirFS(out), ".")
		require.NoError(t, err)
		if first == nil {
			first = files
		}
		require.Equal(t, first, files)
	}
}

func TestForeignBTFIsRefused(t *testing.T) {
	kernel := guesttest.Kernel(t)
	other, err := guest.FindKernel("newest")
	require.NoError(t, err)
	foreign := writeFile(t, t.TempDir()+"/btf", rawBTF(t, other))
	// The layouts of this one agree with the headers.
	neighbour := writeFile(t, t.TempDir()+"/btf", bytes.Replace(rawBTF(t, kernel), []byte("\x00init_icq\x00"), []byte("\x00tini_icq\x00"), 1))
	rebuilt := linkHeaders(t, kernel, t.TempDir())
	writeFile(t, rebuilt+"/include/generated/utsversion.h", []byte(`#define UTS_VERSION "#2 later"`))

	for _, c := range []struct{ kdir, btf, evidence string }{
		{kernel.Build, other.Image, "it is from " + other.Release},
		{rebuilt, kernel.Image, "it is from " + kernel.Release + " #1"},
		{kernel.Build, foreign, "in the BTF but"},
		{kernel.Build, neighbour, "it differs from the BTF in"},
		{linkHeaders(t, kernel, t.TempDir(), "vmlinux"), neighbour, ""},
	} {
		var log strings.Builder
		_, err := build.Generate(t.Context(), build.Options{Spec: spec.Default(), KDir: c.kdir, BTF: c.btf, Out: t.TempDir(), Log: &log})
		if c.evidence == "" {
			require.NoError(t, err)
			require.Contains(t, log.String(), "does not name its kernel")
			continue
		}
		require.ErrorContains(t, err, "belongs to another kernel")
		require.ErrorContains(t, err, c.evidence)
	}
}

func TestCompilerChecksLayouts(t *testing.T) {
	headers, err := build.FindHeaders("", guesttest.Kernel(t).Build)
	require.NoError(t, err)
	kernel, _, err := headers.ABI(t.Context(), "", io.Discard)
	require.NoError(t, err)
	kernel.Private[0].Fields[1].Offset += 8
	tree, err := gen.Generate(gen.Input{Spec: spec.Default(), Release: headers.Release, ABI: kernel, Sources: tinyOptions(t).Sources})
	require.NoError(t, err)
	_, err = headers.Kbuild(t.Context(), build.Job{Module: build.ModuleFile, Files: tree.Files})
	require.ErrorContains(t, err, "they differ in the offset of elevator_mq_ops.exit_sched")
}

func TestSaysWhatIsMissing(t *testing.T) {
	kernel := guesttest.Kernel(t)
	for want, change := range map[string]func(*build.Options){
		"no headers for 1.2.3-none: install": func(o *build.Options) { o.KDir, o.Release = "", "1.2.3-none" },
		"no headers in":                      func(o *build.Options) { o.KDir = t.TempDir() },
		"are for " + kernel.Release:          func(o *build.Options) { o.Release = "1.2.3-none" },
		"is not a kernel release":            func(o *build.Options) { o.Release = "../$(x)" },
		"no BTF for " + kernel.Release + ": install": func(o *build.Options) {
			o.KDir = linkHeaders(t, kernel, t.TempDir(), "vmlinux")
			writeFile(t, o.KDir+"/include/generated/utsversion.h", []byte(`#define UTS_VERSION "#2 installed nowhere"`))
		},
		"run 'tar -C /usr/src -xf /usr/src/linux-source-": func(o *build.Options) {
			o.KDir = linkHeaders(t, kernel, t.TempDir())
			writeFile(t, o.KDir+"/include/generated/autoconf.h", nil)
		},
		"has no block/elevator.c": func(o *build.Options) { o.BTF = t.TempDir() },
		// Debug information is read, and held to the headers' release.
		"it is from 1.2.3 #1": func(o *build.Options) {
			o.BTF = t.TempDir() + "/vmlinux"
			source := writeFile(t, o.BTF+".c", []byte(`struct request_queue { int x; } q; const char b[] = "Linux version 1.2.3 (a) #1 SMP\n";`))
			require.NoError(t, exec.CommandContext(t.Context(), "gcc", "-g", "-c", "-o", o.BTF, source).Run())
		},
		"holds no kernel BTF":     func(o *build.Options) { o.BTF = kernel.Build + "/.config" },
		"install gcc-99":          func(o *build.Options) { o.MakeArgs = []string{"CC=x86_64-linux-gnu-gcc-99"} },
		"cannot sign":             func(o *build.Options) { o.Signer = build.Signer{Key: "none", Cert: "none"} },
		"tiny.c:1:2: error: #err": func(o *build.Options) { o.Sources["tiny.c"] = []byte("#error\n") },
	} {
		opts := tinyOptions(t)
		change(&opts)
		_, err := build.Module(t.Context(), opts)
		require.ErrorContains(t, err, want)
		requireEntries(t, opts.Out)
	}

	t.Setenv("PATH", "")
	_, err := build.Module(t.Context(), tinyOptions(t))
	require.EqualError(t, err, "make is missing: install make")
}

func TestInterruptedBuildLeavesNothing(t *testing.T) {
	actool, opts, scratch := guesttest.Actool(t), tinyOptions(t), t.TempDir()
	module := writeFile(t, filepath.Join(opts.Out, build.ModuleFile), []byte("earlier"))
	t.Setenv("TMPDIR", scratch)
	compiling := func() bool {
		found, _ := filepath.Glob(scratch + "/*/src/.*.d")
		return len(found) > 0
	}

	for _, signal := range []os.Signal{os.Interrupt, os.Kill} {
		ctx, cancel := context.WithCancel(t.Context())
		cmd := exec.CommandContext(ctx, actool, "build", "--kdir", opts.KDir, "--out", opts.Out)
		cmd.Cancel = func() error { return cmd.Process.Signal(signal) }
		require.NoError(t, cmd.Start())
		require.Eventually(t, compiling, 5*time.Minute, 10*time.Millisecond)
		cancel()
		require.Error(t, cmd.Wait())
		require.Equal(t, "earlier", string(readFile(t, module)))
		requireEntries(t, opts.Out, build.ModuleFile)
		if signal == os.Interrupt {
			requireEntries(t, scratch)
		}
	}

	// The next build clears up. It also shows that load finds the default place.
	opts.Out = ""
	t.Setenv("ACTOOL_CACHE", t.TempDir())
	result, err := build.Module(t.Context(), opts)
	require.NoError(t, err)
	requireEntries(t, scratch)
	path, _ := build.FindModule(result.Release)
	require.Equal(t, result.Path, path)
}

func TestLoadFindsTheCallersBuild(t *testing.T) {
	const release = "1.2.3-test"
	home := t.TempDir()
	t.Setenv("ACTOOL_CACHE", "")
	t.Setenv("SUDO_HOME", home)
	_, found := build.FindModule(release)
	require.False(t, found)

	want := writeFile(t, filepath.Join(home, ".cache/actool/modules", release, build.ModuleFile), nil)
	path, found := build.FindModule(release)
	require.True(t, found)
	require.Equal(t, want, path)
}
