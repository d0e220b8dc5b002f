package tunetest

import (
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
	"ac-iosched/gen/workload"
	"ac-iosched/kmod/build"
	"ac-iosched/kmod/flashdev"
	"ac-iosched/kmod/guest/guesttest"
)

// The guest has no compiler, so the module is built between two boots.
func TestFromTraceToAFasterDisk(t *testing.T) {
	// No built-in profile is like this drive, and actool is told nothing of it.
	// With few tags for each die, any policy gains by knowing where data lies.
	p, err := ssd.Lookup("mx100-striped")
	require.NoError(t, err)
	p.Channels, p.DiesPerChannel, p.PageKiB, p.StripeKiB, p.QueueDepth, p.NoisePercent = 6, 1, 32, 32, 16, 10
	tuned, standard := flashdev.Disk{Name: "flash0", Profile: p}, flashdev.Disk{Name: "flash1", Profile: p}
	// With writes, the simulated gain varies too much for the tuner to be sure of it from so short a trace.
	w, err := workload.Lookup("rand-read-qd128")
	require.NoError(t, err)

	config := newGuest(t, tuned)
	config.Data["/traced.fio"] = []byte(fioJobs(w, tuned, 0, 2*time.Second))
	config.Script += `
actool trace flash0 -o work.trace -- fio --output=/dev/null /traced.fio
actool tune --device flash0 --trace work.trace --goal bandwidth -o /out/spec.yaml
`
	tuning := guesttest.Run(t, config)
	t.Log(tuning.Stdout)
	specPath := filepath.Join(tuning.Dir, "spec.yaml")
	found, err := spec.Load(specPath)
	require.NoError(t, err)
	require.Equal(t, []any{spec.Striped, 6, int64(32 << 10)}, []any{found.Mapping, found.Channels, found.Stripe})

	dir := t.TempDir()
	output, err := exec.CommandContext(t.Context(), guesttest.Actool(t), "build", "--spec", specPath,
		"--kdir", config.Kernel.Build, "--btf", config.Kernel.Image, "--out", dir).CombinedOutput()
	require.NoError(t, err, "%s", output)

	const warmup, runtime = 200 * time.Millisecond, 600 * time.Millisecond
	config = newGuest(t, tuned, standard)
	config.Files = map[string]string{"/spec.yaml": specPath, "/ac-iosched.ko": filepath.Join(dir, build.ModuleFile)}
	config.Data["/verified.fio"] = []byte(fioJobs(w, tuned, 0, warmup))
	config.Data["/compared.fio"] = []byte(fioJobs(w, tuned, warmup, runtime) + fioJobs(w, standard, warmup, runtime))
	config.Script += `
actool load flash0 --module /ac-iosched.ko
actool verify flash0 --spec /spec.yaml -- fio --output=/dev/null /verified.fio
actool init default.yaml
actool load flash1 --module /ac-iosched.ko --spec default.yaml
fio --output-format=json --output=/out/fio.json /compared.fio
`
	measured := bandwidths(t, guesttest.Run(t, config), "fio.json")
	gain := measured[tuned.Name] / measured[standard.Name]
	t.Logf("default %.2f MB/s, tuned %.2f MB/s: %+.1f%%", measured[standard.Name]/1e6, measured[tuned.Name]/1e6, 100*(gain-1))
	assert.Greater(t, gain, 1.03)
}
