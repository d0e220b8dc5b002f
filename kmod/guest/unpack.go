package guest

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"debug/elf"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"ac-iosched/gen/safefile"
	"ac-iosched/internal/compressed"
)

// unpacked returns the path of a cached, decompressed copy of a part of a
// file, or the path itself if that part is not compressed. A negative length
// means up to the end. Decompressing on the host, once, saves an emulated guest
// seconds at every boot.
func unpacked(ctx context.Context, path string, offset, length int64) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return "", err
	}
	if length < 0 {
		length = info.Size() - offset
	}

	magic := make([]byte, compressed.MagicBytes)
	if _, err := file.ReadAt(magic, offset); err != nil {
		return "", fmt.Errorf("%s is cut short: %w", path, err)
	}
	format := compressed.Detect(magic)
	if format == nil {
		return path, nil
	}
	cache, err := CacheDir()
	if err != nil {
		return "", err
	}
	key := sha256.Sum256(fmt.Append(nil, path, info.Size(), info.ModTime().UnixNano()))
	target := filepath.Join(cache, "unpacked", fmt.Sprintf("%x", key[:16]))
	if _, err := os.Stat(target); err == nil {
		return target, nil
	}
	// Closing the file ends the copy.
	defer context.AfterFunc(ctx, func() { _ = file.Close() })()
	if err := store(format.NewReader(io.NewSectionReader(file, offset, length)), target); err != nil {
		return "", cmp.Or(ctx.Err(), fmt.Errorf("unpack %s: %w", path, err))
	}
	return target, nil
}

func store(from io.Reader, target string) error {
	if err := os.MkdirAll(filepath.Dir(target), 0o755); err != nil {
		return err
	}
	return safefile.Write(target, 0o644, func(w io.Writer) error {
		_, err := io.Copy(w, from)
		return err
	})
}

// bootImage returns the kernel as an ELF file if QEMU can start that directly,
// and otherwise the image as it is, which is only slower.
func bootImage(ctx context.Context, kernel Kernel) string {
	const appendedSize = 4 // follows the compressed stream

	header, err := readBootHeader(kernel.Image)
	if err != nil {
		return kernel.Image
	}
	vmlinux, err := unpacked(ctx, kernel.Image, header.payloadOffset, header.payloadLength-appendedSize)
	if err != nil || !hasPVHEntry(vmlinux) {
		return kernel.Image
	}
	return vmlinux
}

func hasPVHEntry(path string) bool {
	const note = "\x12\x00\x00\x00Xen\x00" // XEN_ELFNOTE_PHYS32_ENTRY, then the owner

	file, err := elf.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	for _, segment := range file.Progs {
		if segment.Type != elf.PT_NOTE {
			continue
		}
		if notes, err := io.ReadAll(segment.Open()); err == nil && bytes.Contains(notes, []byte(note)) {
			return true
		}
	}
	return false
}
