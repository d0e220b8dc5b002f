// Package udev finds the rules that would switch a disk's scheduler. It reads
// them itself, since "udevadm test" carries their assignments out.
package udev

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"ac-iosched/kmod/disk"
)

const (
	// GuardFile holds the rule that keeps all others from switching a disk off ac.
	GuardFile = "/etc/udev/rules.d/00" + ownSuffix

	ownSuffix     = "-ac-iosched.rules"
	schedulerFile = "queue/scheduler"
)

var (
	// ruleDirs are in the order in which a file hides those of the same name.
	ruleDirs = []string{"/etc/udev/rules.d", "/run/udev/rules.d", "/usr/local/lib/udev/rules.d", "/usr/lib/udev/rules.d", "/lib/udev/rules.d"}

	tokenSyntax = regexp.MustCompile(`(\w+)(?:\{([^}]*)\})?\s*([=!+:-]?=)\s*[ei]?"((?:\\"|[^"])*)"`)
)

// Switch is a rule that sets a disk's scheduler.
type Switch struct {
	File string
	Line int
	// Scheduler is empty if the rule leaves it to a program.
	Scheduler string
}

func (s Switch) String() string { return fmt.Sprintf("%s:%d", s.File, s.Line) }

// Switches returns the rules that would take a disk off ac at a change event. A
// condition that only udev could settle counts as one that lets them.
func Switches(d disk.Disk) []Switch {
	if d.Visible() != d {
		return nil // a hidden disk has no events
	}
	var found []Switch
	event := newChangeEvent(d)
	for _, file := range ruleFiles(d.Machine()) {
		text, _ := os.ReadFile(d.Machine().Path(file))
		if strings.Contains(string(text), schedulerFile) && !strings.HasSuffix(file, ownSuffix) {
			found = append(found, event.apply(file, parse(string(text)))...)
		}
	}
	return found
}

// ruleFiles returns the files in force, in udev's order.
func ruleFiles(machine disk.Machine) []string {
	byName := map[string]string{}
	for _, dir := range slices.Backward(ruleDirs) {
		entries, _ := os.ReadDir(machine.Path(dir))
		for _, entry := range entries {
			if strings.HasSuffix(entry.Name(), ".rules") {
				byName[entry.Name()] = filepath.Join(dir, entry.Name())
			}
		}
	}
	var files []string
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		files = append(files, byName[name])
	}
	return files
}

// A token is KEY{attribute}operator"value".
type token struct{ key, attribute, operator, value string }

type rule struct {
	line   int
	tokens []token
}

func parse(text string) []rule {
	var rules []rule
	pending, start := "", 0
	for i, line := range strings.Split(text, "\n") {
		line = strings.TrimSpace(line)
		if strings.HasPrefix(line, "#") {
			continue
		}
		if pending == "" {
			start = i + 1
		}
		line, continued := strings.CutSuffix(line, `\`)
		if pending += line; continued {
			continue
		}
		r := rule{line: start}
		for _, match := range tokenSyntax.FindAllStringSubmatch(pending, -1) {
			r.tokens = append(r.tokens, token{match[1], match[2], match[3], match[4]})
		}
		rules, pending = append(rules, r), ""
	}
	return rules
}
