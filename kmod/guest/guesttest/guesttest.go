package guesttest

import (
	"bytes"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"ac-iosched/kmod/guest"
)

// kernelsVariable replaces the list of test kernels. Its names are separated
// by blanks or commas, and the first is the main one.
const kernelsVariable = "ACTOOL_TEST_KERNELS"

func kernelNames() []string {
	if names := strings.Fields(strings.ReplaceAll(os.Getenv(kernelsVariable), ",", " ")); len(names) > 0 {
		return names
	}
	return []string{guest.DefaultKernel, "6.1", "newest"}
}

// Kernel returns the main test kernel, for tests that need only one.
func Kernel(t testing.TB) guest.Kernel {
	t.Helper()
	kernel, err := guest.FindKernel(kernelNames()[0])
	require.NoError(t, err)
	return kernel
}

// EachKernel runs a subtest for each test kernel.
func EachKernel(t *testing.T, test func(*testing.T, guest.Kernel)) {
	t.Helper()
	for _, name := range kernelNames() {
		t.Run(name, func(t *testing.T) {
			kernel, err := guest.FindKernel(name)
			require.NoError(t, err)
			test(t, kernel)
		})
	}
}

// Output is what a guest's command left.
type Output struct {
	guest.Result
	Stdout, Stderr string
	// Dir holds the files from the guest's /out.
	Dir string
}

// Try runs a guest and fails the test only on the guest's own failure. Unless
// config says otherwise, the guest has the main test kernel and a fresh actool.
// With -v its output is shown as it comes.
func Try(t testing.TB, config guest.Config) Output {
	t.Helper()
	if config.Kernel.Image == "" {
		config.Kernel = Kernel(t)
	}
	if config.Actool == "" {
		config.Actool = Actool(t)
	}
	if config.Out == "" {
		config.Out = t.TempDir()
	}
	var stdout, stderr bytes.Buffer
	config.Stdout, config.Stderr = tee(t, &stdout, config.Stdout), tee(t, &stderr, config.Stderr)

	result, err := guest.Run(t.Context(), config)
	output := Output{Result: result, Stdout: stdout.String(), Stderr: stderr.String(), Dir: config.Out}
	require.NoError(t, err, output.tail())
	return output
}

// Run is Try for a command that must succeed, or be ended by config.KillOn.
func Run(t testing.TB, config guest.Config) Output {
	t.Helper()
	output := Try(t, config)
	if !output.Killed {
		require.Zero(t, output.ExitCode, "the guest's command failed\n%s", output.tail())
	}
	return output
}

func (o Output) tail() string {
	const limit = 4000
	return "stdout:\n" + o.Stdout[max(0, len(o.Stdout)-limit):] + "\nstderr:\n" + o.Stderr[max(0, len(o.Stderr)-limit):]
}

func tee(t testing.TB, kept *bytes.Buffer, callers io.Writer) io.Writer {
	writers := []io.Writer{kept}
	if callers != nil {
		writers = append(writers, callers)
	}
	if _, isTest := t.(*testing.T); isTest && testing.Verbose() {
		writers = append(writers, t.Output())
	}
	return io.MultiWriter(writers...)
}
