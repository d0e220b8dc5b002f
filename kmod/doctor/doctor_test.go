package doctor_test

import (
	"cmp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/kmod/disk/disktest"
	"ac-iosched/kmod/doctor"
	"ac-iosched/kmod/guest/guesttest"
)

type files = disktest.Files

func healthy(t *testing.T) disktest.Tree {
	m := disktest.New(t)
	m.Disk("sda", files{"device/wwid": "naa.1"})
	m.Write("/", files{
		"proc/self/status":                          "Name:\tactool\nUid:\t0\t0\t0\t0\nCapEff:\t000001ffffffffff",
		"proc/sys/kernel/modules_disabled":          "0",
		"proc/sys/kernel/unprivileged_bpf_disabled": "2",
		"sys/kernel/btf/vmlinux":                    "\x00btf_trace_block_rq_issue\x00",
		"sys/kernel/security/lockdown":              "[none] integrity confidentiality",
		"usr/sbin/dkms":                             "",
		"usr/bin/udevadm":                           "",
	})
	return m
}

// examine returns the findings that are not OK, as text by their subject.
func examine(t *testing.T, m disktest.Tree, kdir string) (ok bool, faults map[string]string) {
	report, err := doctor.Examine(t.Context(), doctor.Options{Machine: m.Machine, KDir: kdir})
	require.NoError(t, err)
	faults = map[string]string{}
	for _, f := range report.Findings {
		assert.Equal(t, f.Level == doctor.OK, f.Fix == "", "%+v", f)
		if f.Level != doctor.OK {
			faults[cmp.Or(f.Disk, f.Check)] += string(f.Level) + ": " + f.Detail + ": " + f.Fix
		}
	}
	return report.OK, faults
}

func TestHealthyMachine(t *testing.T) {
	m, kdir := healthy(t), guesttest.Kernel(t).Build
	ok, faults := examine(t, m, kdir)
	assert.True(t, ok)
	assert.Empty(t, faults)

	t.Setenv("PATH", t.TempDir())
	ok, faults = examine(t, m, kdir)
	assert.False(t, ok)
	assert.Regexp(t, `^fail: .*install gcc-\d+ and make$`, faults["compiler"])
}

func TestEachFaultHasItsFix(t *testing.T) {
	for _, c := range []struct {
		change        files
		subject, want string
	}{
		{nil, "headers", "^fail: no headers.*: install linux-headers"},
		{files{"proc/self/status": "Uid:\t1000\t1000\t1000\t1000"}, "privileges", "^warn: not root.*sudo"},
		{files{"proc/self/status": "Uid:\t0\t0\t0\t0\nCapEff:\t00000000a80425fb"}, "privileges", "^fail: .*CAP_SYS_MODULE"},
		{files{"proc/sys/kernel/modules_disabled": "1"}, "modules", "^fail: .*modules_disabled"},
		{files{"sys/kernel/security/lockdown": "none [integrity]"}, "lockdown", "(?s)^warn: lockdown is integrity.*mokutil --import /var/lib/dkms/mok.pub"},
		{files{"sys/module/module/parameters/sig_enforce": "Y", "etc/dkms/framework.conf": `mok_certificate="/root/my.der"`}, "lockdown", "import /root/my.der"},
		{files{"sys/kernel/security/lockdown": "none [confidentiality]"}, "tracing", "lockdown=integrity"},
		{files{"sys/kernel/btf/vmlinux": "other"}, "tracing", "CONFIG_BPF_EVENTS"},
		{files{"sys/devices/sda/queue/rotational": "1"}, "sda", "^warn: rotational.*mq-deadline"},
		{files{"sys/devices/sda/queue/zoned": "host-managed"}, "sda", "^warn: zoned"},
		{files{"sys/devices/sda/device/wwid": ""}, "sda", "no WWID.*--match"},
		{files{
			"sys/module/module/parameters/sig_enforce": "Y", "etc/dkms/framework.conf": "mok_certificate=/root/my.der",
			"etc/dkms/framework.conf.d/a.conf": "mok_certificate=/a.der", "etc/dkms/framework.conf.d/b.conf": "mok_certificate='/b.der' # ours",
			"etc/dkms/framework.conf.d/c.conf.bak": "mok_certificate=/c.der",
		}, "lockdown", "import /b.der "},
		{files{"usr/lib/udev/rules.d/60-io.rules": `ATTR{queue/scheduler}="bfq"`}, "sda", "^warn: .*/usr/lib/udev/rules.d/60-io.rules:1 .* to bfq .*actool install sda"},
		{files{"sys/devices/sda/holders/dm-0/": ""}, "sda", `no effect.*dm-0 \("/dev/mapper/mpatha"\).*: use dm-0$`},
		{nil, "md0", `stacked \(RAID array\).*use sda$`},
	} {
		m := healthy(t)
		m.Device("md0", files{"md/": "", "slaves/sda/": ""})
		m.Disk("dm-0", files{"dm/name": "mpatha", "dm/uuid": "mpath-1"})
		m.Write("/", c.change)
		_, faults := examine(t, m, t.TempDir())
		assert.Regexp(t, c.want, faults[c.subject])
	}
}
