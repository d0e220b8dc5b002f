package build

import (
	"bytes"
	"context"
	"debug/elf"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"

	"ac-iosched/gen/abi"
	"ac-iosched/gen/safefile"
)

// imageFromDWARF makes BTF from a vmlinux's debug information.
func imageFromDWARF(ctx context.Context, file *os.File) (*abi.Image, error) {
	vmlinux, err := elf.NewFile(file)
	if err != nil || vmlinux.Section(".debug_info") == nil || vmlinux.Section(".rodata") == nil {
		return nil, abi.ErrNoBTF
	}
	// The constants hold the banner, which alone can show whose types these are.
	constants, _ := vmlinux.Section(".rodata").Data()
	if !bytes.Contains(constants, []byte("Linux version ")) {
		return nil, abi.ErrNoBTF
	}
	types, err := encodeBTF(ctx, file.Name())
	if err != nil {
		return nil, err
	}
	image, err := abi.ReadImage(ctx, io.MultiReader(bytes.NewReader(constants), bytes.NewReader(types)))
	if err == nil && image.Release == "" {
		return nil, abi.ErrNoBTF
	}
	return image, err
}

// encodeBTF returns the types and functions in an object's debug information.
func encodeBTF(ctx context.Context, object string) ([]byte, error) {
	object, err := filepath.Abs(object)
	if err != nil {
		return nil, err
	}
	scratch, remove, err := safefile.TempDir("")
	if err != nil {
		return nil, err
	}
	defer remove()
	out := filepath.Join(scratch, "btf")
	output, err := exec.CommandContext(ctx, "pahole", "--skip_encoding_btf_vars", "--btf_encode_detached="+out, object).CombinedOutput()
	if errors.Is(err, exec.ErrNotFound) {
		return nil, errors.New("reading debug information takes pahole: install pahole, or dwarves")
	} else if err != nil {
		return nil, fmt.Errorf("pahole, which must be 1.22 or later, failed on %s: %w\n%s", object, err, bytes.TrimSpace(output))
	}
	return os.ReadFile(out)
}
