package install

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"ac-iosched/internal/udev"
	"ac-iosched/kmod/disk"
)

// Match picks disks by something that they say of themselves.
type Match struct {
	Key   string `json:"key"`
	Value string `json:"value"`
}

const (
	// modelKey is the only key that is meant to match several disks.
	modelKey = "model"
	// udevSerialKey is udev's ID_SERIAL, for USB disks that have nothing in sysfs.
	udevSerialKey = "id_serial"
	// mapperKey is the UUID of a device-mapper device, such as dm-multipath's.
	mapperKey = "dm_uuid"

	// maxValueBytes is below the 512 at which udev cuts an attribute short.
	maxValueBytes = 500
	// trailingSpace is what udev strips from an attribute before it compares.
	trailingSpace = " \t\n\r"
)

// identityKeys name one disk for good, best first.
var identityKeys = []string{"wwid", "cid", "serial", mapperKey, udevSerialKey}

// ParseMatch reads "KEY=VALUE".
func ParseMatch(text string) (Match, error) {
	key, value, _ := strings.Cut(text, "=")
	m := Match{strings.ToLower(key), strings.TrimRight(value, trailingSpace)}
	return m, m.validate()
}

func (m Match) validate() error {
	switch {
	case m.Key != modelKey && !slices.Contains(identityKeys, m.Key):
		return fmt.Errorf("cannot match on %q: give KEY=VALUE, where KEY is one of %s, %s", m.Key, modelKey, strings.Join(identityKeys, ", "))
	case m.Value == "":
		return fmt.Errorf("no value to match: give %s=VALUE", m.Key)
	case len(m.Value) > maxValueBytes || !utf8.ValidString(m.Value):
		return fmt.Errorf("the %s to match is not text of at most %d bytes", m.Key, maxValueBytes)
	}
	return nil
}

// String is safe to print, whatever a disk calls itself.
func (m Match) String() string { return fmt.Sprintf("%s=%q", m.Key, m.Value) }

// Identify returns what tells a disk from all others, whatever its name or port.
func Identify(d disk.Disk) (Match, error) {
	for _, key := range identityKeys {
		if m := (Match{key, property(d, key)}); m.validate() == nil {
			return m, nil
		}
	}
	return Match{}, errors.New(d.Name + " has no WWID or serial number to know it by after a reboot: " +
		"give it a serial number if it is virtual, or use --match model=MODEL")
}

// Matches reports whether udev would find that the disk matches.
func (m Match) Matches(d disk.Disk) bool { return property(d, m.Key) == m.Value }

func property(d disk.Disk, key string) string {
	d = d.Visible()
	if key == udevSerialKey {
		return udev.Properties(d)["ID_SERIAL"]
	}
	for _, path := range []string{d.Path(attribute(key)), d.Path("device", attribute(key))} {
		// Not Attr: to udev, leading blanks count.
		if data, err := os.ReadFile(path); err == nil {
			return strings.TrimRight(string(data), trailingSpace)
		}
	}
	return ""
}

// attribute returns the sysfs file of a key.
func attribute(key string) string {
	if key == mapperKey {
		return "dm/uuid"
	}
	return key
}

// Condition returns the match in udev's language.
func (m Match) Condition() string {
	field := "ATTRS{" + attribute(m.Key) + "}"
	if m.Key == udevSerialKey {
		field = "ENV{ID_SERIAL}"
	}
	return field + `=="` + literalPattern(m.Value) + `"`
}

// literalPattern returns a udev pattern for text. Udev has no escape for "|",
// nor one that old releases share for control characters, so those are given as
// sets that hold no other printable ASCII.
func literalPattern(text string) string {
	var pattern strings.Builder
	for _, b := range []byte(text) {
		switch {
		case b == '"':
			pattern.WriteString(`\"`)
		case b == '\\':
			pattern.WriteString(`[\\]`)
		case b == '*', b == '?', b == '[':
			pattern.Write([]byte{'[', b, ']'})
		case b == '|':
			pattern.WriteString("[![:cntrl:] -{}~]")
		case b < ' ':
			pattern.WriteString("[[:cntrl:]]")
		default:
			pattern.WriteByte(b)
		}
	}
	return pattern.String()
}
