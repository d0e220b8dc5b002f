package main

import (
	"fmt"
	"io"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"ac-iosched/gen/spec"
)

// version is also the packages'. "make VERSION=..." replaces it.
var version = "0.1.0"

type versionInfo struct {
	Version string `json:"version"`
	// Commit is empty for a build outside a git checkout.
	Commit      string `json:"commit,omitempty"`
	Modified    bool   `json:"modified,omitempty"`
	Go          string `json:"go"`
	Platform    string `json:"platform"`
	SpecVersion int    `json:"spec_version"`
}

func currentVersion() versionInfo {
	v := versionInfo{Version: version, Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH, SpecVersion: spec.Version}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			switch setting.Key {
			case "vcs.revision":
				v.Commit = setting.Value
			case "vcs.modified":
				v.Modified = setting.Value == "true"
			}
		}
	}
	return v
}

func (v versionInfo) String() string {
	commit := ""
	if v.Commit != "" {
		commit = fmt.Sprintf("commit %.12s, ", v.Commit)
	}
	if v.Modified {
		commit += "modified, "
	}
	return fmt.Sprintf("%s (%s%s, %s)", v.Version, commit, v.Go, v.Platform)
}

func newVersionCommand() *cobra.Command {
	var out output
	cmd := &cobra.Command{
		Use:     "version",
		Short:   "Print actool's version",
		Example: "  actool version --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			v := currentVersion()
			return out.print(cmd, v, func(w io.Writer) error {
				_, err := fmt.Fprintln(w, "actool", v)
				return err
			})
		},
	}
	out.addFlag(cmd)
	return cmd
}
