// Package dkms reads DKMS's own settings.
package dkms

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"ac-iosched/kmod/disk"
)

// SettingsDir holds files that DKMS reads after framework.conf, in order.
const SettingsDir = "/etc/dkms/framework.conf.d"

// Setting returns the last value that the settings give a variable, or "". They
// are shell, which is not run here, so a value is as it is written.
func Setting(machine disk.Machine, name string) string {
	assignment := regexp.MustCompile(`(?m)^\s*(?:export\s+)?` + regexp.QuoteMeta(name) + `=(?:"([^"\n]*)"|'([^'\n]*)'|([^\s;]*))`)
	files := []string{"/etc/dkms/framework.conf"}
	entries, _ := os.ReadDir(machine.Path(SettingsDir))
	for _, entry := range entries {
		if name := entry.Name(); strings.HasSuffix(name, ".conf") && !strings.HasPrefix(name, ".") {
			files = append(files, filepath.Join(SettingsDir, name))
		}
	}
	value := ""
	for _, file := range files {
		text, _ := os.ReadFile(machine.Path(file))
		for _, match := range assignment.FindAllStringSubmatch(string(text), -1) {
			value = strings.Join(match[1:], "")
		}
	}
	return value
}
