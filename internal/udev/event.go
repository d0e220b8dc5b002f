package udev

import (
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"ac-iosched/kmod/disk"
)

// truth is ordered so that the least of several is their conjunction.
type truth int

const (
	no truth = iota
	maybe
	yes
)

// unsettled is the value of a property that only udev could work out.
const unsettled = "\x00"

// changeEvent is a change event of a disk that runs ac.
type changeEvent struct {
	disk       disk.Disk
	properties map[string]string
}

func newChangeEvent(d disk.Disk) changeEvent {
	properties := Properties(d)
	properties["ACTION"], properties["SUBSYSTEM"], properties["DEVTYPE"] = "change", "block", "disk"
	properties["DEVNAME"] = "/dev/" + d.Name
	return changeEvent{d, properties}
}

// Properties returns what udev has recorded of a disk.
func Properties(d disk.Disk) map[string]string {
	dev, _ := d.Dev()
	database, _ := os.ReadFile(d.Machine().Path("run/udev/data", "b"+dev.String()))
	properties := map[string]string{}
	for line := range strings.SplitSeq(string(database), "\n") {
		if property, found := strings.CutPrefix(line, "E:"); found {
			name, value, _ := strings.Cut(property, "=")
			properties[name] = value
		}
	}
	return properties
}

// apply follows one file's rules, and returns those that set the scheduler.
func (e changeEvent) apply(file string, rules []rule) []Switch {
	var found []Switch
	skipTo := ""
	for _, r := range rules {
		if skipTo != "" && !slices.Contains(r.tokens, token{key: "LABEL", operator: "=", value: skipTo}) {
			continue
		}
		skipTo = ""
		applies := yes
		for _, t := range r.tokens {
			applies = min(applies, e.test(t))
		}
		if applies == no {
			continue
		}
		for _, t := range r.tokens {
			switch {
			case t.key == "RUN" || t.key == "PROGRAM":
				if strings.Contains(t.value, schedulerFile) && strings.Contains(t.value, "echo") {
					found = append(found, Switch{File: file, Line: r.line})
				}
			case t.compares():
			case t.key == "ATTR" && strings.HasSuffix(t.attribute, schedulerFile) && t.value != disk.AC:
				found = append(found, Switch{file, r.line, t.value})
			case t.key == "ENV" && applies == yes && t.operator == "=" && !strings.ContainsAny(t.value, "$%"):
				e.properties[t.attribute] = t.value
			case t.key == "ENV":
				e.properties[t.attribute] = unsettled
			case t.key == "GOTO" && applies == yes:
				skipTo = t.value
			}
		}
	}
	return found
}

func (t token) compares() bool { return t.operator == "==" || t.operator == "!=" }

// test says whether a token lets its rule apply.
func (e changeEvent) test(t token) truth {
	if t.key == "PROGRAM" || t.key == "IMPORT" {
		return maybe
	}
	if !t.compares() {
		return yes
	}
	var equal truth
	switch t.key {
	case "ACTION", "SUBSYSTEM":
		equal = match(t.value, e.properties[t.key])
	case "KERNEL":
		equal = match(t.value, e.disk.Name)
	case "ENV":
		equal = match(t.value, e.properties[t.attribute])
	case "ATTR":
		value, err := e.disk.Attr(t.attribute)
		if err != nil {
			return no // whichever the operator
		}
		if t.attribute == schedulerFile {
			value = "none mq-deadline [ac]"
		}
		equal = match(t.value, value)
	case "ATTRS":
		equal = e.matchAncestors(t)
	default:
		return maybe
	}
	if t.operator == "!=" {
		return yes - equal
	}
	return equal
}

// matchAncestors compares an attribute of the disk and of each device above it.
func (e changeEvent) matchAncestors(t token) truth {
	equal, top := no, e.disk.Machine().Path("sys")
	for dir, _ := filepath.EvalSymlinks(e.disk.Path()); len(dir) > len(top); dir = filepath.Dir(dir) {
		if value, err := os.ReadFile(filepath.Join(dir, t.attribute)); err == nil {
			equal = max(equal, match(t.value, strings.TrimSpace(string(value))))
		}
	}
	return equal
}

// match compares as fnmatch does, with alternatives.
func match(patterns, value string) truth {
	if value == unsettled {
		return maybe
	}
	// To path.Match a slash is special, and a set is negated with a caret.
	const slash = "\x01"
	patterns = strings.NewReplacer("/", slash, "[!", "[^").Replace(patterns)
	for pattern := range strings.SplitSeq(patterns, "|") {
		if equal, err := path.Match(strings.TrimSpace(pattern), strings.ReplaceAll(value, "/", slash)); err != nil {
			return maybe
		} else if equal {
			return yes
		}
	}
	return no
}
