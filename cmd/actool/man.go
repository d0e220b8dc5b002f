package main

import (
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
	"github.com/spf13/pflag"
)

// markdownEscaper keeps help text as it is through the Markdown that man pages are made from.
var markdownEscaper = strings.NewReplacer(`\`, `\\`, "*", `\*`, "_", `\_`, "<", `\<`, "[", `\[`)

func newManCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "man DIR",
		Short:   "Write the manual pages",
		Example: "  actool man /usr/local/share/man/man8",
		Hidden:  true,
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			root := newRootCommand()
			root.DisableAutoGenTag = true
			for _, cmd := range append(root.Commands(), root) {
				cmd.Long = markdownEscaper.Replace(cmd.Long)
				cmd.Flags().VisitAll(func(flag *pflag.Flag) { flag.Usage = markdownEscaper.Replace(flag.Usage) })
			}
			if err := os.MkdirAll(args[0], 0o755); err != nil {
				return err
			}
			return doc.GenManTree(root, &doc.GenManHeader{Section: "8", Source: "actool " + version, Manual: "System Administration"}, args[0])
		},
	}
}
