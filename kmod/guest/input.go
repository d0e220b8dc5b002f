package guest

import (
	"fmt"
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// addInput gives the guest a port that carries input, and then its end.
func (q *qemuCommand) addInput(input io.Reader) error {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	ours := os.NewFile(uintptr(pair[0]), "standard input")
	q.add("-chardev", fmt.Sprintf("socket,id=stdin,fd=%d", q.passDescriptor(os.NewFile(uintptr(pair[1]), "standard input"))),
		"-device", "virtserialport,chardev=stdin,name=stdin")
	go func() {
		defer func() { _ = ours.Close() }()
		// Until the guest says that it is listening, it could miss the end.
		if _, err := ours.Read(make([]byte, 1)); err != nil {
			return
		}
		_, _ = io.Copy(ours, input)
		// On a full close, QEMU would drop what it has not yet read.
		_ = unix.Shutdown(pair[0], unix.SHUT_WR)
		_, _ = io.Copy(io.Discard, ours)
	}()
	return nil
}
