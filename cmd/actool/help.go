package main

import (
	"strings"

	"github.com/spf13/cobra"
)

// addCommands adds every command, in the groups and the order of the help.
func addCommands(root *cobra.Command) {
	cobra.EnableCommandSorting = false
	group := func(id, title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: id, Title: title})
		for _, cmd := range commands {
			cmd.GroupID = id
		}
		root.AddCommand(commands...)
	}
	group("everyday", "Everyday commands:", newBuildCommand(), newLoadCommand(), newStatusCommand(), newUnloadCommand(),
		newInstallCommand(), newUninstallCommand(), newDoctorCommand())
	group("measure", "Measuring and checking:", newBenchCommand(), newTraceCommand(), newVerifyCommand(), newReportCommand())
	group("tune", "Fitting a spec to a drive:", newInitCommand(), newProbeCommand(), newTuneCommand(), newSimCommand())
	group("develop", "Developing and testing:", newGenerateCommand(), newExplainCommand(), newSelftestCommand(), newVMCommand())
	group("about", "About actool:", newVersionCommand(), newCompletionCommand(), newManCommand())

	root.SetHelpCommandGroupID("about")
	root.InitDefaultHelpCmd()
	if help, _, err := root.Find([]string{"help"}); err == nil {
		help.Example = "  actool help load"
	}
	cobra.AddTemplateFunc("firstExample", firstExample)
	root.SetUsageTemplate("{{if .HasParent}}" + root.UsageTemplate() + "{{else}}" + overview + "{{end}}")
}

const overview = `Usage:
  actool COMMAND [flags]

To get started:
{{.Example}}
{{range $group := .Groups}}
{{.Title}}
{{- range $.Commands}}{{if and (eq .GroupID $group.ID) (not .Hidden)}}
  {{rpad .Name 11}} {{.Short}}
  {{rpad "" 11}}   $ {{firstExample .}}
{{- end}}{{end}}
{{end}}
Flags:
{{.LocalFlags.FlagUsages}}
'actool COMMAND --help' gives a command's flags and more examples.
`

// firstExample returns the first line of a command's examples that runs it.
func firstExample(cmd *cobra.Command) string {
	for line := range strings.Lines(cmd.Example) {
		if strings.Contains(line, cmd.CommandPath()) {
			return strings.TrimSpace(line)
		}
	}
	return cmd.CommandPath()
}
