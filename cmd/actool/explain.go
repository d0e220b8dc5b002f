package main

import (
	"context"
	"io"
	"os"

	"github.com/spf13/cobra"

	"ac-iosched/gen/explain"
)

func newExplainCommand() *cobra.Command {
	var (
		specPath string
		capacity uint64
		out      output
	)
	cmd := &cobra.Command{
		Use:   "explain --capacity SECTORS SCRIPT",
		Short: "Step the golden model through a script, and say why each request goes",
		Long: `Step the golden model through a script. Each dispatch shows the request, the
rule that chose it and both matrices; with --json, as one line of JSON.

SCRIPT is a file, or - for standard input. It has one step a line, and # comments:

  insert ID CLASS SECTOR SECTORS [TASK]   CLASS: sync_read, async_read, sync_write, async_write
  dispatch
  complete ID
  flush DURATION                          a flush of the drive's cache has taken so long
  advance DURATION                        such as 500ms

TASK is a number. The adaptive policy tells light tasks from heavy ones.`,
		Example: `  actool init --policy paper paper.yaml
  printf 'insert 1 sync_write 0 8\ninsert 2 sync_read 3000 8\ndispatch\n' |
    actool explain --spec paper.yaml --capacity 8000 -`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if !cmd.Flags().Changed("capacity") {
				return usageErrorf("give the disk's size with --capacity SECTORS, as in --capacity 8000")
			}
			settings, err := loadSpec(cmd, specPath)
			if err != nil {
				return err
			}
			write := explain.Step.WriteText
			if out.json {
				write = explain.Step.WriteJSON
			}
			script, err := openScript(cmd, args[0])
			if err != nil {
				return err
			}
			defer func() { _ = script.Close() }()
			return explain.Run(args[0], script, settings, capacity, func(step explain.Step) error {
				return write(step, cmd.OutOrStdout())
			})
		},
	}
	cmd.Flags().StringVar(&specPath, "spec", "", "read the settings from `FILE` (default: the default spec)")
	cmd.Flags().Uint64Var(&capacity, "capacity", 0, "the disk's size in 512-byte `SECTORS`")
	out.addFlag(cmd)
	return cmd
}

// openScript reads through a pipe, so that Ctrl-C ends a wait for a terminal.
func openScript(cmd *cobra.Command, path string) (io.ReadCloser, error) {
	in := io.NopCloser(cmd.InOrStdin())
	if path != "-" {
		var err error
		if in, err = os.Open(path); err != nil {
			return nil, err
		}
	}
	r, w := io.Pipe()
	context.AfterFunc(cmd.Context(), func() { w.CloseWithError(cmd.Context().Err()) })
	go func() {
		_, err := io.Copy(w, in)
		w.CloseWithError(err)
		_ = in.Close()
	}()
	return r, nil
}
