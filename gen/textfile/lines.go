package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

// LongLineError reports a line beyond the reader's limit.
type LongLineError struct {
	Line  int
	Limit int
}

func (e *LongLineError) Error() string {
	return fmt.Sprintf("line %d is longer than the limit of %d bytes", e.Line, e.Limit)
}

// Lines reads decoded text a line at a time, in bounded memory.
type Lines struct {
	text    *bufio.Reader
	limit   int
	number  int
	unended bool
}

// NewLines decodes r as NewReader does, and refuses lines of over limit bytes.
func NewLines(r io.Reader, limit int) *Lines {
	return &Lines{text: bufio.NewReaderSize(NewReader(r), max(limit+1, 64<<10)), limit: limit}
}

// Next returns the next line without its ending, or io.EOF after the last one.
// The bytes are valid until the next call.
func (l *Lines) Next() ([]byte, error) {
	line, err := l.text.ReadSlice('\n')
	switch {
	case err == nil:
		line = line[:len(line)-1]
	case errors.Is(err, bufio.ErrBufferFull):
	case !errors.Is(err, io.EOF) || len(line) == 0:
		return nil, err
	}
	l.number++
	l.unended = err != nil
	if len(line) > l.limit {
		return nil, &LongLineError{Line: l.number, Limit: l.limit}
	}
	// Files joined by cat keep their marks.
	return bytes.TrimPrefix(line, []byte(byteOrderMark)), nil
}

// Number returns the number of the line last read, counting from 1.
func (l *Lines) Number() int { return l.number }

// Unended tells whether the text stopped within the line last read.
func (l *Lines) Unended() bool { return l.unended }
