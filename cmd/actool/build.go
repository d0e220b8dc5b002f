package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"ac-iosched/kmod/build"
)

func newBuildCommand() *cobra.Command {
	var (
		source sourceFlags
		out    output
	)
	cmd := &cobra.Command{
		Use:   "build [flags] [-- MAKE_ARG...]",
		Short: "Build the scheduler's kernel module",
		Long: `Build ac-iosched.ko. This needs make, the kernel's compiler and its headers
package, but not root. With no flags it builds the default spec for the running
kernel, and puts the module where 'actool load' finds it.`,
		Example: `  actool build && sudo actool load sda
  actool build --spec spec.yaml --kernel 6.12.9-amd64 --out modules
  actool build --sign-key /var/lib/dkms/mok.key --sign-cert /var/lib/dkms/mok.pub
  actool build -- W=1`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 && cmd.ArgsLenAtDash() != 0 {
				return usageErrorf("unexpected argument %q: give a spec with --spec, and arguments for make after --", args[0])
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, makeArgs []string) error {
			opts, err := source.options(cmd)
			if err != nil {
				return err
			}
			opts.MakeArgs = makeArgs
			result, err := build.Module(cmd.Context(), opts)
			if err != nil {
				return err
			}
			return out.print(cmd, result, func(w io.Writer) error {
				verb := "built"
				if result.Signed {
					verb = "built and signed"
				}
				_, err := fmt.Fprintf(w, "%s %s for %s (policy %s, build %s)\n", verb, result.Path, result.Release, result.Spec.Policy, result.BuildID)
				return err
			})
		},
	}
	source.addFlags(cmd)
	flags := cmd.Flags()
	flags.StringVarP(&source.opts.Out, "out", "o", "", "put ac-iosched.ko in `DIR` (default: where load finds it)")
	flags.StringVar(&source.opts.Signer.Key, "sign-key", "", "sign with this private `KEY`: a PEM file or a pkcs11: URI")
	flags.StringVar(&source.opts.Signer.Cert, "sign-cert", "", "the signing key's X.509 certificate `FILE`, in DER or PEM")
	cmd.MarkFlagsRequiredTogether("sign-key", "sign-cert")
	_ = cmd.MarkFlagDirname("out")
	out.addFlag(cmd)
	return cmd
}
