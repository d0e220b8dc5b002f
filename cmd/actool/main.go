// Command actool builds, loads, verifies and tunes the ac I/O scheduler.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	code := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(code)
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "actool",
		Short:         "Build, load, verify and tune the ac I/O scheduler",
		Example:       "  actool build && sudo actool load sda",
		Version:       currentVersion().String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	addCommands(root)
	for _, cmd := range root.Commands() {
		if cmd.ValidArgsFunction == nil && strings.Contains(cmd.Use, "DEV...") {
			cmd.ValidArgsFunction = completeDisks
		}
		explainArguments(cmd)
	}
	readNumbersAsWritten(root)
	root.SetFlagErrorFunc(explainFlagError)
	return root
}

// run executes one command line and returns its exit code.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := newRootCommand()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)

	// Cobra's own errors have no type, but all come before a command's body.
	started := false
	for _, cmd := range root.Commands() {
		if body := cmd.RunE; body != nil {
			cmd.RunE = func(cmd *cobra.Command, args []string) error {
				started = true
				return body(cmd, args)
			}
		}
	}

	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitOK
	}
	exit := &exitError{code: exitFailure, err: err}
	if !errors.As(err, &exit) && !started {
		exit.code = exitUsage
	}
	if exit.err != nil {
		_, _ = fmt.Fprintf(stderr, "%s: %s\n", cmd.Name(), strings.TrimRight(err.Error(), "\n"))
		if exit.code == exitUsage {
			_, _ = fmt.Fprintf(stderr, "See '%s --help'.\n", cmd.CommandPath())
		}
	}
	return exit.code
}
