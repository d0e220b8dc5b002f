package status

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/spec"
	"ac-iosched/kmod/install"
)

const (
	alertsFile    = "../../docs/monitoring/alerts.yml"
	dashboardFile = "../../docs/monitoring/dashboard.json"
)

type object = map[string]any

// troubledMachine has every metric. Its sdb has fallen back, and of its kernels
// only the running one has the module.
func troubledMachine(t *testing.T) *Status {
	m := shieldingMachine(t)
	m.Disk("sdc", nil)
	compete(t, m, time.Second, time.Second)
	m.Write(iosched, files{"counters": "completed 30\npassed 9\nqueued 4"})
	m.Write("/", files{"actool": ""})
	disks, err := m.OpenAll([]string{"sda", "sdb"}, false)
	require.NoError(t, err)
	_, err = install.Install(t.Context(), install.Options{Root: m.Path(), Disks: disks}, install.Actool{Path: m.Path("actool"), Version: "1"}, new(spec.Default()))
	require.NoError(t, err)
	s := read(t, m)
	s.Install.Kernels = []install.Kernel{{Release: "5.10", Problem: "no headers"}, {Release: "6.1"}, {Release: "6.12", Problem: "no headers"}}
	return s
}

// scraped turns actool's own output into promtool's series for 30 minutes. In a
// busy half hour, every counter grows by its own value each minute.
func scraped(t *testing.T, s *Status, busy bool) []object {
	var series []object
	for line := range strings.SplitSeq(strings.TrimSpace(exposition(t, s)), "\n") {
		if strings.HasPrefix(line, "#") {
			continue
		}
		last := strings.LastIndex(line, " ")
		name, labels, _ := strings.Cut(strings.TrimSuffix(line[:last], "}"), "{")
		value, step := line[last+1:], "0"
		if busy && (strings.HasSuffix(name, "_total") || strings.HasSuffix(name, "_bucket")) {
			step = value
		}
		series = append(series, object{"series": name + `{instance="host",` + labels + "}", "values": value + "+" + step + "x30"})
	}
	return series
}

// evaluate has promtool check the number of results of each expression after 20 minutes.
func evaluate(t *testing.T, series []object, counts map[string]string) {
	var tests []object
	for expr, comparison := range counts {
		tests = append(tests, object{
			"expr": fmt.Sprintf("(count(%s) or vector(0)) %s", expr, comparison), "eval_time": "20m",
			"exp_samples": []object{{"labels": "{}", "value": 1}},
		})
	}
	promtoolTest(t, object{"input_series": series, "promql_expr_test": tests})
}

func promtoolTest(t *testing.T, test object) {
	rules, err := filepath.Abs(alertsFile)
	require.NoError(t, err)
	test["interval"] = "1m"
	text, err := json.Marshal(object{"rule_files": []string{rules}, "tests": []object{test}})
	require.NoError(t, err)
	file := filepath.Join(t.TempDir(), "test.yml")
	require.NoError(t, os.WriteFile(file, text, 0o644))
	promtool(t, "test", "rules", file)
}

func promtool(t *testing.T, args ...string) {
	output, err := exec.CommandContext(t.Context(), "promtool", args...).CombinedOutput()
	require.NoError(t, err, "promtool comes with scripts/install-deps.sh\n%s", output)
}

func TestAlerts(t *testing.T) {
	promtool(t, "check", "rules", alertsFile)

	s := troubledMachine(t)
	evaluate(t, scraped(t, s, false), map[string]string{
		`ALERTS`: "== bool 3",
		`ALERTS{alertstate="firing",alertname="AcFellBackToAnotherScheduler",device="sdb"}`: "== bool 1",
		`ALERTS{alertstate="firing",alertname="AcNoModuleForNextKernel",kernel="6.12"}`:     "== bool 1",
		`ALERTS{alertstate="firing",alertname="AcRequestsStalled",device="sda"}`:            "== bool 1",
	})

	// An old kernel with no module, and a disk that was never installed, are no cause.
	s.Disks[1].Scheduler, s.Install.Kernels[2].Problem = "ac", ""
	evaluate(t, scraped(t, s, true), map[string]string{"ALERTS": "== bool 0"})
}

func TestEveryQueryOfTheDashboardFindsData(t *testing.T) {
	text, err := os.ReadFile(dashboardFile)
	require.NoError(t, err)
	var dashboard struct {
		Panels []struct {
			Title   string
			Targets []struct{ Expr string }
		}
	}
	require.NoError(t, json.Unmarshal(text, &dashboard))
	require.NotEmpty(t, dashboard.Panels)

	s := troubledMachine(t)
	for _, name := range regexp.MustCompile(`ac_iosched_\w+`).FindAllString(string(text), -1) {
		assert.Regexp(t, "\n"+name+"[ {]", exposition(t, s))
	}
	variables := strings.NewReplacer("$instance", "host", "$device", ".*", "$__rate_interval", "5m")
	counts := map[string]string{}
	for _, panel := range dashboard.Panels {
		assert.NotEmpty(t, panel.Targets, panel.Title)
		for _, target := range panel.Targets {
			// NaN fails the comparison.
			counts["("+variables.Replace(target.Expr)+") >= 0"] = "> bool 0"
		}
	}
	evaluate(t, scraped(t, s, true), counts)
}

func TestManualListsEveryMetric(t *testing.T) {
	manual, err := os.ReadFile("../../docs/status.md")
	require.NoError(t, err)
	for _, match := range regexp.MustCompile(`# TYPE ac_iosched_(\w+)`).FindAllStringSubmatch(exposition(t, troubledMachine(t)), -1) {
		if name := match[1]; !strings.HasPrefix(name, "learnt_") {
			assert.True(t, strings.Contains(string(manual), "`"+name+"`"), name)
		}
	}
}
