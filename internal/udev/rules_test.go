package udev_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/internal/udev"
	"ac-iosched/kmod/disk/disktest"
)

const (
	vendor = "usr/lib/udev/rules.d/60-sched.rules"
	local  = "etc/udev/rules.d/60-sched.rules"
	always = `ATTR{queue/scheduler}="bfq"`

	jumps = `SUBSYSTEM!="block", GOTO="end"
ACTION!="add|change", GOTO="end"
ENV{DEVTYPE}!="disk", GOTO="end"
TEST!="%S%p/queue/scheduler", GOTO="end"
ATTR{queue/scheduler}=="none", GOTO="end"
ENV{DM_MULTIPATH_DEVICE_PATH}=="1", ATTR{queue/scheduler}="none", GOTO="end"
ATTR{queue/rotational}!="0", ATTR{queue/scheduler}="bfq", GOTO="end"
TEST!="%S%p/mq/1", ATTR{queue/scheduler}="mq-deadline", GOTO="end"
LABEL="end"`
)

func TestSwitches(t *testing.T) {
	type files = disktest.Files
	for name, c := range map[string]struct {
		rules files
		want  string
	}{
		"on change":      {files{vendor: "# SSDs\n" + `ACTION=="add|change", KERNEL=="sd*[!0-9]|mmcblk*", \` + "\n  " + always}, "/" + vendor + ":2 bfq;"},
		"only on add":    {files{vendor: `ACTION=="add", ` + always}, ""},
		"other disks":    {files{vendor: `KERNEL=="nvme*", ` + always}, ""},
		"hard disks":     {files{vendor: `ATTR{queue/rotational}=="1", ` + always}, ""},
		"no such file":   {files{vendor: `ATTR{absent}!="1", ` + always}, ""},
		"commented out":  {files{vendor: " # " + always}, ""},
		"only compares":  {files{vendor: `ATTR{queue/scheduler}=="*", TAG+="x"`}, ""},
		"chooses ac":     {files{vendor: `ATTR{queue/scheduler}="ac"`}, ""},
		"not a rule":     {files{vendor + ".bak": always}, ""},
		"masked":         {files{vendor: always, local: ""}, ""},
		"replaced":       {files{vendor: always, local: "ATTR{queue/scheduler} = \"kyber\"\r"}, "/" + local + ":1 kyber;"},
		"jumps":          {files{vendor: jumps}, "/" + vendor + ":8 mq-deadline;"},
		"jumped over":    {files{vendor: `KERNEL=="sd?", GOTO="x"` + "\n" + always + "\n" + `LABEL="x"`}, ""},
		"recorded":       {files{vendor: `ENV{ID_BUS}=="ata", ATTRS{model}=="MX*", ` + always}, "/" + vendor + ":1 bfq;"},
		"other model":    {files{vendor: `ATTRS{model}=="BX*", ` + always}, ""},
		"own property":   {files{vendor: `ENV{.S}="1"` + "\n" + `ENV{.S}=="?*", ` + always}, "/" + vendor + ":2 bfq;"},
		"from a program": {files{vendor: `PROGRAM="x", ENV{.S}="%c"` + "\n" + `ENV{.S}=="1", ` + always}, "/" + vendor + ":2 bfq;"},
		"by a shell":     {files{vendor: `RUN+="/bin/sh -c 'echo none >/sys/block/%k/queue/scheduler'"`}, "/" + vendor + ":1 ;"},
	} {
		m := disktest.New(t)
		m.Disk("sda", files{"dev": "8:0", "model": "MX100   "})
		m.Write("/", files{"run/udev/data/b8:0": "E:ID_BUS=ata"})
		m.Write("/", c.rules)
		d, err := m.Open("sda")
		require.NoError(t, err)
		got := ""
		for _, rule := range udev.Switches(d) {
			got += fmt.Sprintf("%s %s;", rule, rule.Scheduler)
		}
		assert.Equal(t, c.want, got, name)
	}
}
