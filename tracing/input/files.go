package input

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"ac-iosched/internal/compressed"
)

const (
	stdinPath   = "-"
	bufferBytes = 32 << 10
	// Compressed data may unpack to freeBytes and maxRatio times its own size.
	// Real traces shrink some ten times.
	freeBytes, maxRatio = 64 << 20, 500
)

var perCPUName = regexp.MustCompile(`^(.*\.blktrace)\.\d+(\.(?:gz|zst|xz|bz2|lz4))?$`)

// Distinct drops the paths that belong to the same per-CPU blktrace set as an
// earlier one, so that "sda.blktrace.*" on a command line is one trace.
func Distinct(paths []string) []string {
	seen := map[string]bool{}
	return slices.DeleteFunc(slices.Clone(paths), func(path string) bool {
		match := perCPUName.FindStringSubmatch(filepath.Clean(path))
		if match == nil {
			return false
		}
		repeated := seen[match[1]]
		seen[match[1]] = true
		return repeated
	})
}

// expand returns the files that a path stands for.
func expand(path string) ([]string, error) {
	if path == stdinPath {
		return []string{path}, nil
	}
	dir, base := filepath.Split(path)
	info, statErr := os.Stat(path)
	match := perCPUName.FindStringSubmatch(base)
	var belongs func(set string) bool
	switch {
	case statErr != nil:
		belongs = func(set string) bool { return set == base || set == base+".blktrace" }
	case info.IsDir():
		dir, belongs = path, func(string) bool { return true }
	case match != nil:
		belongs = func(set string) bool { return set == match[1] }
	default:
		return []string{path}, nil
	}

	entries, _ := os.ReadDir(cmp.Or(dir, "."))
	var paths []string
	cpus := map[string]bool{} // a file and its compressed copy count once
	for _, entry := range entries {
		m := perCPUName.FindStringSubmatch(entry.Name())
		if m == nil || !belongs(m[1]) || cpus[strings.TrimSuffix(m[0], m[2])] {
			continue
		}
		cpus[strings.TrimSuffix(m[0], m[2])] = true
		paths = append(paths, filepath.Join(dir, entry.Name()))
	}
	switch {
	case len(paths) > 0:
		return paths, nil
	case statErr != nil:
		return nil, errors.Unwrap(statErr)
	case info.IsDir():
		return nil, errors.New("a folder with no blktrace files: name a trace")
	}
	return []string{path}, nil
}

// A fileSet is a trace's files, opened and decompressed.
type fileSet struct {
	ctx         context.Context
	paths       []string
	streams     []*bufio.Reader
	compression string
	closers     []io.Closer
	progress    func(done, total int)
	done, total int64
	unpacked    int64
}

func openFiles(ctx context.Context, path string, opts Options) (*fileSet, error) {
	paths, err := expand(path)
	if err != nil {
		return nil, err
	}
	set := &fileSet{ctx: ctx, paths: paths, progress: opts.Progress}
	for _, path := range paths {
		if err := set.add(path, opts.Stdin); err != nil {
			_ = set.close()
			return nil, err
		}
	}
	return set, nil
}

func (s *fileSet) add(path string, stdin io.Reader) error {
	raw, err := s.open(path, stdin)
	if err != nil {
		return err
	}
	stream := bufio.NewReaderSize(readerFunc(func(p []byte) (int, error) {
		n, err := raw.Read(p)
		if s.done += int64(n); s.progress != nil && s.total > 0 {
			s.progress(int(min(s.done, s.total)>>10), int(s.total>>10))
		}
		return n, cmp.Or(s.ctx.Err(), err)
	}), bufferBytes)
	head, err := peek(stream, compressed.MagicBytes)
	if err != nil {
		return err
	}
	if format := compressed.Detect(head); format != nil {
		s.compression = format.Name
		stream = s.unpack(format, stream)
	}
	s.streams = append(s.streams, stream)
	return nil
}

func (s *fileSet) unpack(format *compressed.Format, packed io.Reader) *bufio.Reader {
	plain := format.NewReader(packed)
	return bufio.NewReaderSize(readerFunc(func(p []byte) (int, error) {
		n, err := plain.Read(p)
		if s.unpacked += int64(n); s.unpacked > freeBytes+maxRatio*s.done {
			return 0, fmt.Errorf("the %s data unpacks to over the limit of %d MiB and %d times its size: if it is a trace, pipe it in from '%[1]s -dc'",
				format.Name, freeBytes>>20, maxRatio)
		}
		return n, cmp.Or(s.ctx.Err(), err)
	}), bufferBytes)
}

func (s *fileSet) open(path string, stdin io.Reader) (io.Reader, error) {
	if info, err := os.Stat(path); path != stdinPath && err == nil && info.Mode().IsRegular() {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		s.closers = append(s.closers, file)
		s.total += info.Size()
		return file, nil
	}

	// A pipe can block for ever, even in open, and Ctrl-C must still work.
	out, in := io.Pipe()
	stop := context.AfterFunc(s.ctx, func() { _ = in.CloseWithError(s.ctx.Err()) })
	s.closers = append(s.closers, out)
	go func() {
		defer stop()
		_ = in.CloseWithError(copyStream(in, path, stdin))
	}()
	return out, nil
}

func copyStream(to io.Writer, path string, from io.Reader) error {
	if path != stdinPath {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer func() { _ = file.Close() }()
		from = file
	} else if from == nil {
		from = os.Stdin
	}
	_, err := io.Copy(to, from)
	return err
}

func (s *fileSet) close() error {
	var first error
	for _, closer := range s.closers {
		if err := closer.Close(); !errors.Is(err, fs.ErrClosed) {
			first = cmp.Or(first, err)
		}
	}
	return first
}

// peek returns the next n bytes, or fewer at the end.
func peek(r *bufio.Reader, n int) ([]byte, error) {
	head, err := r.Peek(n)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return head, err
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }
