package guest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"
)

const consoleOutput = "console"

var (
	errTimeout = errors.New("time limit")
	errKilled  = errors.New("killed on request")
)

// Result is what became of a guest's command.
type Result struct {
	// ExitCode is the command's exit status, or -1 if it did not end.
	ExitCode int
	// Killed says that Config.KillOn ended the guest.
	Killed bool
	// Console holds the kernel's warnings, the allowed ones too.
	Console string
	// CPUTime is what the guest cost the host.
	CPUTime time.Duration
}

// Run boots a guest, runs its command and waits for the end. An error is the
// guest's own failure: it did not start, crashed, ran out of time or logged a
// warning. A command that fails is no error: see Result.ExitCode.
func Run(ctx context.Context, config Config) (Result, error) {
	result := Result{ExitCode: -1}
	config.setDefaults()
	if err := config.validate(); err != nil {
		return result, err
	}
	if config.Out != "" {
		if err := os.MkdirAll(config.Out, 0o755); err != nil {
			return result, err
		}
	}
	var qemu qemuCommand
	defer qemu.closeFiles()
	if err := qemu.prepare(ctx, &config); err != nil {
		return result, err
	}

	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	timer := time.AfterFunc(config.Timeout, func() { stop(errTimeout) })
	defer timer.Stop()

	stdout := orDiscard(config.Stdout)
	if config.KillOn != "" {
		stdout = io.MultiWriter(stdout, &trigger{text: []byte(config.KillOn), fire: func() { stop(errKilled) }})
	}
	var console, status cappedBuffer
	cpuTime, err := qemu.run(ctx, stop, map[string]func(io.Reader) error{
		consoleOutput: copyTo(&console),
		"status":      copyTo(&status),
		"stdout":      copyTo(stdout),
		"stderr":      copyTo(orDiscard(config.Stderr)),
		"files":       func(r io.Reader) error { return extractFiles(r, config.Out) },
	})
	result.CPUTime = cpuTime
	result.Console = strings.ReplaceAll(console.String(), "\r", "")
	if code, err := strconv.Atoi(strings.TrimSpace(status.String())); err == nil {
		result.ExitCode = code
	}
	if cause := context.Cause(ctx); cause != nil {
		err = cause
	}
	result.Killed = errors.Is(err, errKilled)
	return result, config.judge(result, err)
}

// judge returns the guest's own failure, if any, given how QEMU ended.
func (c *Config) judge(result Result, ended error) error {
	_, log, started := strings.Cut(result.Console, startMarker)
	if !started {
		log = result.Console
	}
	if log = strings.TrimSpace(log); log != "" {
		log = "; its console:\n" + excerpt(strings.Split(log, "\n"))
	}
	switch {
	case result.Killed:
	case errors.Is(ended, errTimeout):
		return fmt.Errorf("the guest was still running after its time limit of %v%s", c.Timeout, log)
	case ended != nil:
		return ended
	case !started:
		return fmt.Errorf("the guest did not boot (does it have enough memory?)%s", log)
	case result.ExitCode < 0:
		return fmt.Errorf("the guest stopped before its command ended%s", log)
	}
	if warnings := kernelWarnings(result.Console, c.AllowLog); len(warnings) > 0 {
		return fmt.Errorf("the guest's kernel logged warnings:\n%s", excerpt(warnings))
	}
	return nil
}

func (q *qemuCommand) prepare(ctx context.Context, config *Config) error {
	root, err := config.rootTree(ctx)
	if err != nil {
		return err
	}
	initramfs, err := namelessFile()
	if err != nil {
		return err
	}
	q.add("-initrd", q.pass(initramfs))
	if err := root.writeArchive(initramfs); err != nil {
		return fmt.Errorf("make the initramfs: %w", err)
	}
	q.addMachine(config, bootImage(ctx, config.Kernel))
	if err := q.addDisks(config.Disks); err != nil {
		return err
	}
	q.add(config.QEMUArgs...)
	if config.Stdin != nil {
		return q.addInput(config.Stdin)
	}
	return nil
}

// run runs QEMU, gives each of the guest's outputs to its consumer, and returns
// the CPU time used. A consumer that fails stops the guest.
func (q *qemuCommand) run(ctx context.Context, stop context.CancelCauseFunc, consumers map[string]func(io.Reader) error) (time.Duration, error) {
	program, err := findProgram(qemuProgram)
	if err != nil {
		return 0, err
	}
	var readers sync.WaitGroup
	ended := make(chan struct{})
	defer readers.Wait()
	defer close(ended)
	for _, name := range slices.Sorted(maps.Keys(consumers)) {
		output, err := q.addOutput(name)
		if err != nil {
			return 0, err
		}
		readers.Go(func() {
			if err := consumers[name](follower{output, ended}); err != nil {
				stop(fmt.Errorf("save the guest's %s: %w", name, err))
			}
		})
	}

	// The signal that keeps QEMU from outliving us comes when its parent thread ends.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var complaints cappedBuffer
	cmd := exec.CommandContext(ctx, program, q.args...)
	cmd.ExtraFiles, cmd.Stderr = q.files, &complaints
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
	if err := cmd.Start(); err != nil {
		return 0, err
	}
	if err = cmd.Wait(); err != nil {
		err = fmt.Errorf("QEMU failed (%w): %s", err, strings.TrimSpace(complaints.String()))
	}
	return cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime(), err
}

func copyTo(w io.Writer) func(io.Reader) error {
	return func(r io.Reader) error {
		_, err := io.Copy(w, r)
		return err
	}
}

func orDiscard(w io.Writer) io.Writer {
	if w == nil {
		return io.Discard
	}
	return w
}
