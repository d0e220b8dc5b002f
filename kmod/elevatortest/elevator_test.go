package elevatortest

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/guest/guesttest"
)

// Each is POLICY-SCRIPT. The tunables script goes through both policies itself.
var scenarios = []string{
	"paper-data", "adaptive-data",
	"paper-merges", "adaptive-merges",
	"paper-discard-flush", "adaptive-discard-flush",
	"paper-resize", "adaptive-resize",
	"paper-tunables",
}

// All scenarios share one boot. Each starts and must end without the module.
const runScenarios = `
for scenario; do
	echo $scenario
	export policy=${scenario%%-*}
	printf 'version: 1\npolicy: %s\n' $policy > spec.yaml
	if sh -ec '. /tests/lib.sh; . "/tests/$0.sh"; unload' ${scenario#*-} > log 2>&1; then
		echo passed > /out/$scenario
	else
		echo failed | cat - log > /out/$scenario
		actool unload || true
	fi
done`

func TestScenarios(t *testing.T) {
	guesttest.EachKernel(t, func(t *testing.T, kernel guest.Kernel) {
		out := guesttest.Run(t, guest.Config{
			Kernel:   kernel,
			Command:  append([]string{"sh", "-ec", runScenarios, "sh"}, scenarios...),
			Files:    map[string]string{"/tests": "testdata"},
			Programs: []string{"fio", "mkfs.ext4", "fsck.ext4"},
			Modules:  []string{guesttest.Module(t, kernel), "ext4", "loop", "null_blk"},
			Disks:    guest.ScratchDisks(),
			CPUs:     2,
			Parallel: true,
			Timeout:  20 * time.Minute,
			AllowLog: []string{`I/O error,? (on )?dev loop0`, `callbacks suppressed`},
		})
		for _, scenario := range scenarios {
			t.Run(scenario, func(t *testing.T) {
				report, err := os.ReadFile(filepath.Join(out.Dir, scenario))
				require.NoError(t, err)
				if string(report) != "passed\n" {
					t.Error(string(report))
				}
			})
		}
	})
}
