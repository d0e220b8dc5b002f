package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"ac-iosched/gen/safefile"
	"ac-iosched/gen/spec"
	"ac-iosched/kmod/build"
)

func newGenerateCommand() *cobra.Command {
	var (
		source sourceFlags
		out    output
	)
	cmd := &cobra.Command{
		Use:   "generate",
		Short: "Write the module's source tree for one kernel",
		Long: `Write the C source that 'actool build' compiles: the scheduler, the spec's values
as its defaults, and the kernel's private types, taken from its BTF.`,
		Example: `  actool generate --spec spec.yaml --out src && make -C src`,
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if source.opts.Out == "" {
				return usageErrorf("--out needs a folder")
			}
			opts, err := source.options(cmd)
			if err != nil {
				return err
			}
			result, err := build.Generate(cmd.Context(), opts)
			if err != nil {
				return err
			}
			return out.print(cmd, result, func(w io.Writer) error {
				_, err := fmt.Fprintf(w, "generated %s for %s (build %s)\n", result.Path, result.Release, result.BuildID)
				return err
			})
		},
	}
	source.addFlags(cmd)
	cmd.Flags().StringVarP(&source.opts.Out, "out", "o", "ac-iosched-src", "write the tree to `DIR`")
	_ = cmd.MarkFlagDirname("out")
	out.addFlag(cmd)
	return cmd
}

// sourceFlags choose the spec and the kernel for generate and build.
type sourceFlags struct {
	specPath string
	opts     build.Options
}

func (f *sourceFlags) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.specPath, "spec", "", "take the module's defaults from this spec `FILE`")
	flags.StringVar(&f.opts.Release, "kernel", "", "target this installed kernel `RELEASE` (default: the running one)")
	flags.StringVar(&f.opts.KDir, "kdir", "", "use the kernel headers in `DIR`")
	flags.StringVar(&f.opts.BTF, "btf", "", "read the kernel's types from `FILE`: raw BTF, a vmlinux, a compressed image or the kernel's source folder")
	_ = cmd.MarkFlagDirname("kdir")
}

func (f *sourceFlags) options(cmd *cobra.Command) (opts build.Options, err error) {
	opts = f.opts
	opts.Log = cmd.ErrOrStderr()
	opts.Spec, err = loadSpec(cmd, f.specPath)
	return opts, err
}

// loadSpec reads the spec at path, or the default for "", and prints its warnings.
func loadSpec(cmd *cobra.Command, path string) (spec.Spec, error) {
	safefile.WarnUntrusted(cmd.ErrOrStderr(), path)
	settings, err := spec.Load(path)
	if err != nil {
		return spec.Spec{}, err
	}
	for _, warning := range settings.Warnings() {
		cmd.PrintErrf("warning: %s: %s\n", path, warning)
	}
	return settings, nil
}
