package status

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/spec"
	"ac-iosched/kmod/disk/disktest"
	"ac-iosched/kmod/install"
)

type files = disktest.Files

const awkwardModel = "a \"b\" \\ \x1b[2J\xff"

func machine(t *testing.T) disktest.Tree {
	m := disktest.New(t)
	m.AC("sda", files{"device/model": awkwardModel, "device/wwid": "naa.1"})
	m.Disk("sdb", files{"device/wwid": "naa.2"})
	m.Disk("loop0", files{"size": "0"})
	m.Write("sys/module/ac_iosched", files{"version": "abc"})
	return m
}

func read(t *testing.T, m disktest.Tree, names ...string) *Status {
	s, err := Read(m.Machine, "6.1", names)
	require.NoError(t, err)
	return s
}

func TestText(t *testing.T) {
	var text strings.Builder
	require.NoError(t, read(t, machine(t)).WriteText(&text))
	assert.Equal(t, `kernel 6.1, module build abc

sda: ac
  state      ordering requests by channel; the paper policy shields nobody
  disk       1GiB, model="a \"b\" \\ \x1b[2J\xff", wwid="naa.1"
  spec       policy paper, 2 channels, mapping linear, batch 8, writes_starved 2
  deadlines  sync_read 500ms, async_read 4s, sync_write 2s, async_write 16s
  requests   inserted 40, merged 3, dispatched 33, completed 30, queued 4, in_flight 2
  events     expired 5, held 0, requeued 1
  CHANNEL  READS  WRITES  CONFLICTS  QUEUED  IN FLIGHT
        0     20       1          6       1          2
        1      7       5          0       3          0

sdb: mq-deadline
  disk       1GiB, wwid="naa.2"
`, text.String())
}

func TestPromlintPassesIt(t *testing.T) {
	m := machine(t)
	m.Write("sys/devices/sda/queue/iosched", files{"limits": "pacing 1\nwrite_bytes_per_s 7\npaced_latency_ns 2500000"})
	var text strings.Builder
	require.NoError(t, read(t, m).WritePrometheus(&text))
	problems, err := promlint.New(strings.NewReader(text.String())).Lint()
	require.NoError(t, err)
	assert.Empty(t, problems)
	for _, sample := range []string{
		`learnt{device="sda",name="paced_latency_ns"} 2.5e+06`, `learnt_paced_latency_seconds{device="sda"} 0.0025`,
		`learnt_write_bytes_per_second{device="sda"} 7`, `learnt_pacing{device="sda"} 1`,
	} {
		assert.Contains(t, text.String(), "\nac_iosched_"+sample+"\n")
	}
}

func TestPrometheusParsesIt(t *testing.T) {
	var text strings.Builder
	require.NoError(t, read(t, machine(t)).WritePrometheus(&text))
	parser := expfmt.NewTextParser(model.LegacyValidation)
	families, err := parser.TextToMetricFamilies(strings.NewReader(text.String()))
	require.NoError(t, err)

	// node_exporter refuses a file with a timestamp or a repeated series.
	series := map[string]float64{}
	for name, family := range families {
		assert.NotEmpty(t, family.GetHelp(), name)
		for _, metric := range family.GetMetric() {
			key := strings.TrimPrefix(name, "ac_iosched_")
			for _, label := range metric.GetLabel() {
				key += " " + label.GetValue()
			}
			assert.NotContains(t, series, key)
			assert.Nil(t, metric.TimestampMs)
			series[key] = metric.GetCounter().GetValue() + metric.GetGauge().GetValue()
		}
	}
	assert.Subset(t, series, map[string]float64{
		"module_loaded": 1, "active sda": 1, "active sdb": 0, "requests_dispatched_total sda": 33,
		"channel_writes_total sda 1": 5, "channel_in_flight sda 0": 2, "spec_deadline_seconds sda sync_read": 0.5,
		"disk_info sda ac " + strings.ToValidUTF8(awkwardModel, "?"): 1,
	})
	assert.Equal(t, dto.MetricType_COUNTER, families["ac_iosched_channel_reads_total"].GetType())
	assert.Equal(t, dto.MetricType_GAUGE, families["ac_iosched_requests_queued"].GetType())
}

func TestProblemsSayWhy(t *testing.T) {
	m := machine(t)
	m.Write("/", files{"actool": ""})
	disks, err := m.OpenAll([]string{"sda", "sdb"}, false)
	require.NoError(t, err)
	_, err = install.Install(t.Context(), install.Options{Root: m.Path(), Disks: disks}, install.Actool{Path: m.Path("actool"), Version: "1"}, new(spec.Default()))
	require.NoError(t, err)
	m.Write("/", files{
		"lib/modules/6.1/modules.builtin": "", "var/lib/actool/failed/6.1.log": "unknown hook",
		"lib/modules/6.2/modules.builtin": "", "lib/modules/5.0/modules.dep": "",
	})

	problems := read(t, m).Problems
	require.Len(t, problems, 4)
	assert.Regexp(t, `kernel 6.1: the build failed.*\nunknown hook`, problems[0])
	assert.Contains(t, problems[1], "kernel 6.2: its headers are missing")
	assert.Contains(t, problems[2], "sda runs with other settings")
	assert.Contains(t, problems[3], "sdb is installed for ac but runs mq-deadline: there is no module")
}

func TestViewShowsRates(t *testing.T) {
	m := machine(t)
	var frame strings.Builder
	view, now := View{Out: &frame}, time.Unix(0, 0)
	show := func(counters files) string {
		m.Write("sys/devices/sda/queue/iosched", counters)
		frame.Reset()
		now = now.Add(2 * time.Second)
		require.NoError(t, view.Show(read(t, m, "sda"), now))
		return strings.Join(strings.Fields(frame.String()), " ")
	}
	const noRates = "LOAD 0 - - - 1 2 1 - - - 3 0"
	assert.Contains(t, show(nil), noRates)
	assert.Contains(t, show(files{"channel_reads": "220 7", "channel_writes": "1 55", "channel_conflicts": "56 0"}),
		"LOAD 0 100 0 25% 1 2 ################ 1 0 25 0% 3 0 ####")
	assert.Contains(t, show(files{"channel_reads": "1 0"}), noRates, "counters that start anew give no rate")
}

func TestFitScreen(t *testing.T) {
	assert.Equal(t, "\x1b[Habcdefg\x1b[K\nb\x1b[K\n3 more \x1b[K\n\x1b[J", fitScreen("abcdefghij\nb\nc\nd\ne\n", 8, 4))
}

func TestWatchEnds(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	shown := 0
	empty := func() (*Status, error) { return &Status{}, nil }
	count := func(*Status, time.Time) error { shown++; return nil }
	require.NoError(t, Watch(ctx, time.Millisecond, 3, empty, count))
	assert.Equal(t, 3, shown)
	cancel()
	require.NoError(t, Watch(ctx, time.Hour, 0, empty, count))
	assert.Equal(t, 4, shown)
}
