package coretest

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"ac-iosched/gen/model"
	"ac-iosched/kmod"
)

var sanitized = []string{"-O1", "-g", "-Wall", "-Werror", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"}

// driver is the C core in a process of its own, behind testdata/driver.c.
type driver struct {
	program string
	cmd     *exec.Cmd
	in      io.WriteCloser
	out     *bufio.Reader
	stderr  bytes.Buffer
}

// newDriver compiles the core, with a mutant's bug if there is one.
func newDriver(t *testing.T, mutant *Mutant, cflags ...string) *driver {
	t.Helper()
	d := &driver{program: compile(t, "testdata/driver.c", mutant, cflags...)}
	t.Cleanup(func() { _ = d.stop() })
	return d
}

func compile(t testing.TB, main string, mutant *Mutant, cflags ...string) (program string) {
	t.Helper()
	dir := t.TempDir()
	sources, err := fs.Sub(kmod.Elevator, "elevator")
	require.NoError(t, err)
	require.NoError(t, os.CopyFS(dir, sources))
	if mutant != nil {
		require.NoError(t, mutant.Apply(dir))
	}

	program = filepath.Join(dir, "driver")
	args := append([]string{"-std=gnu11", "-I", dir, "-o", program, main}, cflags...)
	for _, part := range []string{"core", "snapshot", "paper", "adaptive", "adaptive_state", "shares", "groups", "meter", "pacer", "loop"} {
		args = append(args, filepath.Join(dir, "ac_"+part+".c"))
	}
	output, err := exec.CommandContext(t.Context(), "cc", args...).CombinedOutput()
	require.NoError(t, err, "%s", output)
	return program
}

func (d *driver) start() error {
	d.cmd = exec.Command(d.program) //nolint:noctx // stop ends it
	d.stderr.Reset()
	d.cmd.Stderr = &d.stderr
	// The core allocates nothing, and the leak checker needs ptrace.
	d.cmd.Env = append(os.Environ(), "ASAN_OPTIONS=detect_leaks=0:quarantine_size_mb=8")
	out, err := d.cmd.StdoutPipe()
	if err != nil {
		return err
	}
	d.out = bufio.NewReaderSize(out, 1<<16)
	if d.in, err = d.cmd.StdinPipe(); err != nil {
		return err
	}
	return d.cmd.Start()
}

func (d *driver) stop() error {
	cmd := d.cmd
	if d.cmd = nil; cmd == nil {
		return nil
	}
	_ = d.in.Close()
	return cmd.Wait()
}

func asBytes(events []model.Event) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(&events[0])), len(events)*int(unsafe.Sizeof(events[0])))
}

// check plays a script to the core and returns the first difference from the
// model's replies.
func (d *driver) check(s *script) error {
	if d.cmd == nil {
		if err := d.start(); err != nil {
			return err
		}
	}
	written := make(chan struct{})
	go func() {
		defer close(written)
		_, _ = d.in.Write(asBytes(s.inputs)) // it fails only if the core dies, which the reader sees
	}()
	defer func() { <-written }()

	var difference error
	var got [1]model.Event
	for i := 0; got[0].Kind != model.KindExit; i++ {
		if _, err := io.ReadFull(d.out, asBytes(got[:])); err != nil {
			err = d.stop()
			return fmt.Errorf("%sthe core died: %w\n%s", s.history(len(s.inputs)-1), err, &d.stderr)
		}
		if difference == nil && got[0] != s.replies[i].Event {
			want := s.replies[i]
			difference = fmt.Errorf("%sthe model says {%s}, the core {%s}", s.history(want.input), want.Event, got[0])
		}
	}
	return difference
}

// script is an episode's events and the replies that the model expects.
type script struct {
	inputs  []model.Event
	replies []reply
}

type reply struct {
	model.Event
	input int
}

func (s *script) expect(e model.Event) {
	s.replies = append(s.replies, reply{e, len(s.inputs) - 1})
}

// history lists the settings and the last events up to one of the inputs.
func (s *script) history(last int) string {
	const shown = 60
	var text strings.Builder
	for i, e := range s.inputs[:last+1] {
		if i < model.Settings || i > last-shown {
			fmt.Fprintf(&text, "%6d at %d ns: %s\n", i, e.Now, e)
		}
	}
	return text.String()
}
