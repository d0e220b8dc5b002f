package status

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/kmod/disk/disktest"
)

const (
	iosched = "sys/devices/sda/queue/iosched"

	shieldingLimits = "pacing_for_reads 1\npacing_for_sync_writes 0\nwrite_bytes_per_s 300000000\nunpaced_latency_ns 45100000\n" +
		"paced_latency_ns 912345\nread_bytes_per_s 0\npace_percent 95\nfast_path 0\nsharing 0\n"
	shieldingEffect = "spell_ns 12300000000\nin_vain 0\nbulk_age_ns 1000\nunshielded_age_ns 12400000000\n" +
		"recent_bulk_busy_ns 8000000000\nrecent_bulk_work_ns 7600000000\nrecent_bulk_bytes 2280000000\n" +
		"bulk_busy_ns 12000000000\nbulk_work_ns 11000000000\nshielded_delay_sum_ns 500000000\nunshielded_delay_sum_ns 90000000\n" +
		"recent_samples 900\nrecent_p50_ns 327680\nrecent_p99_ns 1179648\nunshielded_samples 3\nunshielded_p50_ns 31000000\nunshielded_p99_ns 45100000\n"
)

// shieldingMachine shields a database's thread from a backup and from writeback.
func shieldingMachine(t *testing.T) disktest.Tree {
	m := machine(t)
	m.Write(iosched, files{
		"policy": "adaptive", "read_bias": "50", "limits": strings.TrimSpace(shieldingLimits), "effect": strings.TrimSpace(shieldingEffect),
		"delays":        "1048576 890 0\n2097152 10 0\n18446744073709551615 0 3",
		"flows":         "bulk task 21 5\nlight task 11 5\nlight task 10 9\nbulk kworker 0 5\nbulk task 0 5\nbulk task 20 5\nbulk task 99 5",
		"channel_reads": "20", "channel_writes": "1", "channel_conflicts": "21",
	})
	process(m, 10, 10, "postgres", "/db")
	process(m, 11, 10, "io worker", "/db")
	process(m, 20, 20, "tar", "/")
	process(m, 21, 21, "tar", "/")
	return m
}

func process(m disktest.Tree, thread, pid int, command, cgroup string) {
	m.Write(fmt.Sprint("proc/", thread), files{
		"status": fmt.Sprintf("Name:\tx\nTgid:\t%d\nPid:\t%d", pid, thread), "comm": command, "cgroup": "1:cpu:/old\n0::" + cgroup,
	})
}

// compete makes /db, /backup and a cgroup that no mount shows compete for sda.
func compete(t *testing.T, m disktest.Tree, db, backup time.Duration) {
	m.Write("/", files{
		"proc/self/mountinfo": "30 1 0:26 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw",
		"sys/fs/cgroup/db/":   "", "sys/fs/cgroup/jobs/backup/": "",
	})
	inode := func(name string) uint64 {
		info, err := os.Stat(m.Path("sys/fs/cgroup", name))
		require.NoError(t, err)
		return info.Sys().(*syscall.Stat_t).Ino
	}
	m.Write(iosched, files{"shares": fmt.Sprintf("%d 100 200000 %d\n%d 300 750000 %d\n0 25 50000 7", inode("jobs/backup"), backup, inode("db"), db)})
}

func report(t *testing.T, s *Status) string {
	var text strings.Builder
	require.NoError(t, s.WriteText(&text))
	return text.String()
}

func exposition(t *testing.T, s *Status) string {
	var text strings.Builder
	require.NoError(t, s.WritePrometheus(&text))
	return text.String()
}

func TestEveryFormatHasTheSameFigures(t *testing.T) {
	s := read(t, shieldingMachine(t), "sda")
	const words = `
  state      shielding reads from bulk work, for the last 12s
  shielded   postgres (pid 10) in /db
  from       kernel workers, as for writeback
             tar (2 processes)
             processes that have ended, or are in another PID namespace
  latency    now: p99 1.2ms, median 330µs (900 requests)
             last unshielded, 12s ago: slowest 45ms, median 31ms (only 3 requests)
  given up   about 5.0% of the bulk work's bandwidth, or 15.0 MB/s (an estimate)
`
	var frame strings.Builder
	require.NoError(t, (&View{Out: &frame}).Show(s, time.Unix(0, 0)))
	for _, text := range []string{report(t, s), frame.String()} {
		assert.Contains(t, text, words)
		assert.NotContains(t, text, "CONFLICTS", "with one group")
	}
	assert.Contains(t, report(t, s), "learnt     pace 95%, paced latency 910µs, unpaced latency 45ms, writes 300.0 MB/s\n")

	encoded, err := json.Marshal(s)
	require.NoError(t, err)
	for _, part := range []string{
		`"state":"shielding"`, `"latency_now":{"requests":900,"p50_ns":327680,"p99_ns":1179648,`, `"p99_ns":45100000,"age_ns":12400000000`,
		`"bandwidth_given_up_estimate":{"ratio":0.05`, `"light":[{"pid":10,"command":"postgres","cgroup":"/db"}]`, `"conflicts":21`,
	} {
		assert.Contains(t, string(encoded), part)
	}

	for _, sample := range []string{
		`state{device="sda",state="shielding"} 1`, `state{device="sda",state="passing"} 0`,
		`latency_p99_seconds{device="sda",when="now"} 0.001179648`, `latency_p99_seconds{device="sda",when="unshielded"} 0.0451`,
		`given_up_estimate_ratio{device="sda"} 0.05`, `processes{device="sda",role="bulk",command="tar",cgroup="/"} 2`,
		`delay_seconds_bucket{device="sda",mode="shielded",le="0.002097152"} 900`,
		`delay_seconds_bucket{device="sda",mode="unshielded",le="+Inf"} 3`, `channel_conflicts_total{device="sda",channel="0"} 21`,
	} {
		assert.Contains(t, exposition(t, s), "\nac_iosched_"+sample)
	}
}

func TestStates(t *testing.T) {
	// A later line of a file replaces an earlier one.
	const idle = "pacing_for_reads 0\n"
	for _, c := range []struct {
		limits, effect string
		state          State
		summary        string
	}{
		{idle + "pacing_for_sync_writes 1", "", Shielding, "shielding sync writes and flushes from bulk work, for the last 12s"},
		{"sharing 1", "", Shielding, "shielding reads from bulk work, for the last 12s; cgroups share by weight"},
		{idle, "", Passing, "passing everything through"},
		{idle + "fast_path 1", "", Passing, "passing everything through, on the fast path"},
		{"", "bulk_age_ns 4000000000", Passing, "passing everything through"},
		{idle + "sharing 1", "", Sharing, "sharing the drive between cgroups by weight"},
		{idle, "in_vain 1", GaveUp, "slowing the bulk work did not help enough, so it stopped"},
		{"", "in_vain 1", GaveUp, "slowing the bulk work did not help enough, so it stopped; it is trying again now"},
		{idle, "in_vain 1\nbulk_age_ns 4000000000", Passing, "passing everything through"},
		{idle, "in_vain 1\nrecent_samples 0", Passing, "passing everything through"},
	} {
		m := shieldingMachine(t)
		m.Write(iosched, files{"limits": strings.TrimSpace(shieldingLimits + c.limits), "effect": strings.TrimSpace(shieldingEffect + c.effect)})
		activity := read(t, m, "sda").Disks[0].Activity
		assert.Equal(t, c.state, activity.State, c)
		assert.Equal(t, c.summary, activity.Summary, c)
	}
}

func TestOlderModule(t *testing.T) {
	m := machine(t)
	m.Write(iosched, files{"policy": "adaptive", "read_bias": "50", "limits": "pacing_for_reads 1\npacing_for_sync_writes 0\nwrite_bytes_per_s 0"})
	s := read(t, m, "sda")
	assert.Empty(t, s.Problems)
	assert.Contains(t, report(t, s), "  state      shielding reads from bulk work\n  latency    not measured: the loaded module is older")
	assert.NotContains(t, exposition(t, s), "delay_seconds")
}

func TestUnreadableFileIsAProblem(t *testing.T) {
	for _, file := range []string{"effect", "delays", "flows", "shares"} {
		m := shieldingMachine(t)
		m.Write(iosched, files{file: "12 monkeys"})
		problems := read(t, m, "sda").Problems
		require.Len(t, problems, 1, file)
		assert.Contains(t, problems[0], file+": is the module from another release")
	}
}

func TestNamesStayText(t *testing.T) {
	m := shieldingMachine(t)
	process(m, 10, 10, "\x1b[2J\n", "/db")
	process(m, 20, 20, "a\xff", "/\a")
	process(m, 21, 21, "a\xfe", "/\a")
	s := read(t, m, "sda")
	assert.Contains(t, report(t, s), `"\x1b[2J\n" (pid 10)`)
	assert.Contains(t, report(t, s), `"a\xff" (pid 20) in "/\a"`)
	assert.Contains(t, exposition(t, s), "command=\"a?\",cgroup=\"/\a\"} 2\n", "a series must not be repeated")
}

func TestSharesTakeTwoReadings(t *testing.T) {
	m := shieldingMachine(t)
	db, backup := time.Hour, time.Minute
	readAgain := func() (*Status, error) {
		db, backup = db+7*time.Second, backup+3*time.Second
		compete(t, m, db, backup)
		return read(t, m, "sda"), nil
	}
	var s *Status
	require.NoError(t, Watch(t.Context(), time.Millisecond, 1, readAgain, func(shown *Status, _ time.Time) error { s = shown; return nil }))
	assert.Contains(t, report(t, s), `
  shares     WEIGHT  ENTITLED    GETS  CGROUP
                300       75%     70%  /db
                100       20%     30%  /jobs/backup
                 25      5.0%      0%  the one with inode 0
`)
	assert.Regexp(t, `cgroup_used_seconds_total{device="sda",cgroup="/db",id="\d+"} 3614\n`, exposition(t, s))
	problems, err := promlint.New(strings.NewReader(exposition(t, s))).Lint()
	require.NoError(t, err)
	assert.Empty(t, problems)

	compete(t, m, 0, backup+time.Second)
	anew := read(t, m, "sda")
	anew.measureShares(s)
	assert.Nil(t, anew.Disks[0].Activity.Shares[0].UsedRatio, "a counter that starts anew gives no share")
}

func TestFastPathShare(t *testing.T) {
	m := shieldingMachine(t)
	var frame strings.Builder
	view := View{Out: &frame}
	for i, counters := range []string{"inserted 1000\npassed 0", "inserted 3000\npassed 1800"} {
		m.Write(iosched, files{"counters": counters})
		require.NoError(t, view.Show(read(t, m, "sda"), time.Unix(int64(2*i), 0)))
	}
	assert.Contains(t, frame.String(), "  requests   1000/s\n  fast path  90% of the requests")
	assert.Contains(t, report(t, read(t, m, "sda")), "  fast path  60% of the requests")
}

func TestCompareReleases(t *testing.T) {
	ascending := []string{"5.14.0-503.el9.x86_64", "5.14.0-503.2.1.el9_5.x86_64", "6.1.0-9-amd64", "6.1.0-10-amd64", "6.9.1", "6.12.9+deb13-amd64"}
	for i := range len(ascending) - 1 {
		assert.Negative(t, compareReleases(ascending[i], ascending[i+1]), ascending[i])
	}
}
