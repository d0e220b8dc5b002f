package abi

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"regexp"
	"slices"

	"ac-iosched/internal/compressed"
)

const (
	// maxImageBytes is how far into a file or its payload the BTF may end.
	maxImageBytes   = 256 << 20
	usualImageBytes = 48 << 20
	// maxPayloads bounds the tries at bytes that only look like a stream.
	maxPayloads    = 16
	chunkBytes     = 1 << 20
	btfHeaderBytes = 24
	maxBannerBytes = 512
)

// ErrNoBTF reports a file that holds no kernel's BTF.
var ErrNoBTF = errors.New("holds no kernel BTF")

var banner = regexp.MustCompile(`^Linux version ([0-9][!-~]*) \([ -~]*\) (#[0-9][ -~]*)\n`)

// Image is a kernel's BTF, and what the file around it says of that kernel.
type Image struct {
	BTF []byte
	// Release and Version are as in `uname -r` and `uname -v`, or empty.
	Release, Version string
}

// ReadImage finds the BTF in raw BTF, a vmlinux or a compressed kernel image.
// It reads and decompresses no further than the BTF's end.
func ReadImage(ctx context.Context, r io.Reader) (*Image, error) {
	// Pages cost nothing until they are used, unlike copying a growing buffer.
	file := bytes.NewBuffer(make([]byte, 0, usualImageBytes))
	if image, err := scan(ctx, r, file); image != nil || err != nil {
		return image, err
	}
	unpacked := bytes.NewBuffer(make([]byte, 0, usualImageBytes))
	// A boot stub can put the stream anywhere.
	for _, format := range compressed.Formats {
		rest := file.Bytes()
		for range maxPayloads {
			start := bytes.Index(rest, []byte(format.Magic))
			if start < 0 {
				break
			}
			if image, _ := scan(ctx, format.NewReader(bytes.NewReader(rest[start:])), unpacked); image != nil {
				return image, nil
			}
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			rest = rest[start+1:]
		}
	}
	return nil, ErrNoBTF
}

// scan reads into data until it has a kernel's BTF, and returns nil if it has none.
// Searching by content also serves images that are not ELF, such as arm64's.
func scan(ctx context.Context, r io.Reader, data *bytes.Buffer) (*Image, error) {
	data.Reset()
	searched := 0
	for data.Len() < maxImageBytes {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		_, readErr := io.CopyN(data, r, chunkBytes)
		var blob []byte
		if searched, blob = findBTF(data.Bytes(), searched, readErr != nil); blob != nil {
			image := &Image{BTF: slices.Clone(blob)}
			image.Release, image.Version = findBanner(data.Bytes()[:searched])
			return image, nil
		}
		if errors.Is(readErr, io.EOF) {
			break
		} else if readErr != nil {
			return nil, readErr
		}
	}
	return nil, nil
}

// findBTF returns a kernel's BTF and where it starts, or else where to search
// again when there is more data.
func findBTF(data []byte, from int, final bool) (int, []byte) {
	for ; ; from++ {
		// Both byte orders of the magic number hold this byte.
		skip := bytes.IndexByte(data[from:], 0x9f)
		if skip < 0 {
			return len(data), nil
		}
		from += skip
		start, order := from, binary.ByteOrder(binary.LittleEndian)
		if from > 0 && data[from-1] == 0xeb && !bytes.HasPrefix(data[from:], []byte{0x9f, 0xeb}) {
			start, order = from-1, binary.BigEndian
		}
		if len(data)-start < btfHeaderBytes {
			return from, nil
		}
		end := start + btfSize(data[start:], order)
		if end > len(data) && !final {
			return from, nil
		}
		// A kernel can also carry the small BTF of its built-in BPF programs.
		if end <= len(data) && bytes.Contains(data[start:end], []byte("\x00request_queue\x00")) {
			return start, data[start:end]
		}
	}
}

// btfSize returns the size of the BTF that header starts, or 0 if it starts none.
func btfSize(header []byte, order binary.ByteOrder) int {
	const magic, version = 0xeb9f, 1
	if order.Uint16(header) != magic || header[2] != version {
		return 0
	}
	field := func(i int) uint64 { return uint64(order.Uint32(header[4*i:])) }
	headerLen, typesAt, typesLen, stringsAt, stringsLen := field(1), field(2), field(3), field(4), field(5)
	size := headerLen + stringsAt + stringsLen
	if headerLen < btfHeaderBytes || headerLen > 256 || typesAt+typesLen > stringsAt || size > maxImageBytes {
		return 0
	}
	return int(size)
}

// findBanner reads the line that the kernel prints first. It lies before the
// BTF, among the constants, beside a draft that has no build number.
func findBanner(data []byte) (release, version string) {
	for {
		start := bytes.LastIndex(data, []byte("Linux version "))
		if start < 0 {
			return "", ""
		}
		if match := banner.FindSubmatch(data[start:min(len(data), start+maxBannerBytes)]); match != nil {
			return string(match[1]), string(match[2])
		}
		data = data[:start]
	}
}
