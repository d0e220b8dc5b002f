package compressed

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"
)

var text = strings.Repeat("0,R,4096,4096,1\n", 100)

func pack(t testing.TB, command string) []byte {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "sh", "-c", command)
	cmd.Stdin = strings.NewReader(text)
	packed, err := cmd.Output()
	require.NoError(t, err, command)
	return packed
}

func unpack(packed []byte) ([]byte, error) {
	return io.ReadAll(Detect(packed[:MagicBytes]).NewReader(bytes.NewReader(packed)))
}

func TestWhatTheProgramsWrite(t *testing.T) {
	require.Nil(t, Detect([]byte(text)))
	for _, program := range []string{"gzip", "xz", "zstd"} {
		packed := pack(t, program)
		plain, err := unpack(packed)
		require.NoError(t, err)
		require.Equal(t, text, string(plain))

		for _, kept := range []int{MagicBytes, len(packed) - 5} {
			_, err = unpack(packed[:kept])
			require.ErrorContains(t, err, "the "+program+" data is damaged or cut short")
		}
		failing := io.MultiReader(bytes.NewReader(packed[:MagicBytes]), iotest.ErrReader(os.ErrPermission))
		_, err = io.ReadAll(Detect(packed).NewReader(failing))
		require.ErrorIs(t, err, os.ErrPermission)
	}
}

func TestAWideWindowIsNotDamage(t *testing.T) {
	_, err := unpack(pack(t, "zstd --long=28"))
	require.EqualError(t, err, "the zstd data needs a window of over 128 MiB, which is the limit: unpack it first, with 'zstd -dc --long=31'")
	_, err = unpack(pack(t, "xz --lzma2=preset=0,dict=192MiB"))
	require.ErrorContains(t, err, "the xz data needs a window of over 128 MiB")
}

func FuzzUnpack(f *testing.F) {
	for _, format := range Formats {
		f.Add([]byte(format.Magic + text))
	}
	f.Add(pack(f, "zstd"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if format := Detect(data); format != nil {
			if _, err := io.Copy(io.Discard, io.LimitReader(format.NewReader(bytes.NewReader(data)), 1<<20)); err != nil {
				require.ErrorContains(t, err, "the "+format.Name+" data")
			}
		}
	})
}
