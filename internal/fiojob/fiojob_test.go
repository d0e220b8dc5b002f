package fiojob

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

var (
	emulated = Disk{Name: "flash", Bytes: 4 << 30, Emulated: true, TimeScale: 16, NoDiscards: true}
	realDisk = Disk{Bytes: 1 << 30}
)

// fit returns the jobs' text on one line, and all notes.
func fit(text string, d Disk) (r *Run, jobs, notes string, err error) {
	f, err := read(strings.NewReader(text), "testdata")
	if err != nil {
		return nil, "", "", err
	}
	if r, err = f.Fit(d); err != nil {
		return nil, "", "", err
	}
	for _, j := range r.Jobs {
		jobs += strings.ReplaceAll(j.Text(), "\n", " ")
	}
	return r, jobs, strings.Join(append(f.Notes, r.Notes...), "\n"), nil
}

func sample(t testing.TB, name string) string {
	t.Helper()
	data, err := os.ReadFile("testdata/job-" + name + ".fio")
	require.NoError(t, err)
	return string(data)
}

func TestEveryChangeHasANote(t *testing.T) {
	for name, value := range map[string]string{"ENGINE": "libaio", "BLOCK": "4k", "DEPTH": "4"} {
		t.Setenv(name, value)
	}
	const flood = "[flood]\ndirect=1\n[a]\ndirect=1\n"
	for text, want := range map[string]struct{ job, note string }{
		sample(t, "variables"):                      {"bs=4k iodepth=4", "line 3: ioengine=${ENGINE}: taken as libaio"},
		sample(t, "buffered"):                       {"direct=0", "line 4: direct=0: I/O goes through the page cache"},
		sample(t, "offload"):                        {"size=256m time_based", "line 6: io_submit_mode=offload: fio can hang"},
		sample(t, "verify"):                         {"verify=crc32c", "line 21: verify=crc32c: emulated disks keep no data as a rule"},
		"[a]":                                       {"runtime=30000ms", "line 1: under fio's default of direct=0"},
		"[a]\ntime_based":                           {"[a] runtime", "line 2: time_based: ignored"},
		"[a]\nfilename=${UNSET}\nNR_files=2":        {"[a] runtime", "ignoring filename (line 2), nr_files (line 3)"},
		"[a]\nbs=2*($pagesize+0)":                   {fmt.Sprint("bs=", 2*os.Getpagesize()), "line 2: bs=2*($pagesize+0): taken as"},
		"[a]\nnrfiles=100\nfilesize=4k-1m":          {"[a] size=104857600 ", "100 files become one part"},
		"[a]\n[b]\nnew_group":                       {"[b] runtime", "ignoring new_group (line 3)"},
		"[a]\nexitall\n[b]\nnew_group":              {"[b] new_group", ""},
		"[a]\nioengine=windowsaio":                  {"ioengine=libaio", "replaced by libaio"},
		"[a]\nnuma_cpu_nodes=1":                     {"[a] runtime", "ignoring numa_cpu_nodes (line 2)"},
		"[a]\noffset=1g\nsize=10g":                  {"size=3221225472", "line 3: size=10g: cut to the 3GiB"},
		"[a]\nrw=write\nverify=md5":                 {"size=268435456", "is given 256MiB"},
		flood + "iodepth=8\nio_submit_mode=offload": {"iodepth=8 ioengine=libaio", "through libaio"},
		flood + "rate_iops=4000,8k\nthinktime=2ms":  {"rate_iops=250,512 thinktime=32000us", "rate_iops=4000,8k (line 5) as rate_iops=250,512"},
		flood + "rate=,16MiB\nratemin=20":           {"rate=,1000000 ratemin=1", "slowed 16 times"},
		flood + "bs=4k,64k\nrate_iops=5":            {"rate=1280,20480 ", "rate_iops=5 (line 6) as rate=1280,20480"},
		flood + "rate_iops=5\nrate_process=poisson": {"rate_iops=1 ", "line 5: rate_iops=5: the nearest rate that fio can keep on a drive slowed 16 times is 16 a second"},
		flood + "latency_target=500\nruntime=15m":   {"latency_target=8000us", "it can take 15m0s"},
	} {
		_, jobs, notes, err := fit(text, emulated)
		require.NoError(t, err, text)
		assert.Contains(t, jobs, want.job, text)
		assert.Contains(t, notes, want.note, text)
	}
}

func TestLowRatesNeedNoSlowedDrive(t *testing.T) {
	r, jobs, notes, err := fit(sample(t, "low-rate"), emulated)
	require.NoError(t, err)
	assert.Regexp(t, "rate_iops=5 .*rate_iops=2 ", jobs)
	assert.Empty(t, notes)
	assert.Equal(t, []any{1, 10 * time.Second}, []any{r.TimeScale, r.Duration})
}

func TestRuntime(t *testing.T) {
	d := realDisk
	d.Runtime = time.Second
	r, jobs, _, err := fit("[a]\ntimeout=60\nramp_time=2\n[b]\n[c]\nwait_for=a\nstartdelay=1-3", d)
	require.NoError(t, err)
	assert.Contains(t, jobs, "[a] ramp_time=2 time_based runtime=1000ms [b]")
	assert.Contains(t, jobs, "new_group")
	assert.Equal(t, 7*time.Second, r.Duration)

	_, jobs, notes, err := fit("[global]\nverify=md5\n[w]\nrw=write\n[r]\nstonewall", d)
	require.NoError(t, err)
	assert.NotContains(t, jobs, "time_based")
	assert.Contains(t, notes, "keep their own length")
}

func TestRefusalsNameTheLineAndTheCause(t *testing.T) {
	t.Setenv("TWO_LINES", "4k\nfilename=/dev/sda")
	t.Setenv("NESTED", "${HOME}")
	const verifier = "[a]\nrw=write\nverify=md5\n"
	for text, want := range map[string]string{
		"":                                       "no job",
		"[global]\nrw=read":                      "no job",
		"rw=read":                                "line 1",
		"[a]\nexec_prerun=true":                  "line 2: exec_prerun",
		"[a]\nread_iolog=x":                      "line 2: read_iolog",
		"[a]\nioengine=sg":                       `line 2: ioengine=sg: the engine "sg"`,
		"[a]\ninclude more.fio":                  `line 2: include: no file "more.fio"`,
		"[a]\ninclude job-verify.fio":            `line 2: in "job-verify.fio": line 2: fio allows no section`,
		"[a]\n${KEY}=/dev/sda":                   "line 2",
		"[a]\nbs=${NO_SUCH}":                     "line 2: bs=${NO_SUCH}: the variable NO_SUCH is not set",
		"[a]\nbs=${TWO_LINES}":                   "a control character",
		"[a]\nbs=${NESTED}":                      "is in a variable's value",
		"[a]\nbs=$ncpus*'`x`'":                   "use only whole numbers",
		"[a]\nbs=$ncpus/0":                       "use only whole numbers",
		"[a]\nsize=1.5g":                         "fio drops the fraction",
		"[a]\noffset=5g\nbs=4k":                  "line 2: offset=5g: the job lies past the end of the 4GiB",
		"[a]\noffset_increment=2g\nnumjobs=3":    "line 2: offset_increment",
		"[a]\nrw=randtrim":                       "line 2: rw=randtrim: flash takes no discards",
		"[a]\nbs=16m\niodepth=64":                "line 3: iodepth=64: the buffers need over",
		"[a]\nzonemode=zbd":                      "no zones",
		"[a]\niodepth=4\nio_submit_mode=offload": "use numjobs=4",
		"[a]\nverify=md5":                        "no job writes any",
		verifier + "size=1g":                     "line 3: verify=md5: emulated disks keep no data beyond 512MiB",
		verifier + "numjobs=2":                   "set offset_increment",
		verifier + "[b]\nrw=randrw":              `job "b" would overwrite the data of "a"`,
		"[a]\nbs=4k\x1b[2J":                      "control character",
		"[a]\n" + strings.Repeat("x", 5000):      "line 2",
		"[a]\n" + strings.Repeat("bs=4k\n", 2e4): "more than 10000 lines",
	} {
		_, _, _, err := fit(text, emulated)
		assert.ErrorContains(t, err, want, "%.40q", text)
	}
}

func TestIncludes(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(dir, "parts"), 0o700))
	for name, text := range map[string]string{
		"job.fio": "[global]\ninclude parts/engine.fio\n[a]\nbs=8k", "parts/engine.fio": "direct=1\ninclude more.fio",
		"parts/more.fio": "bs=4k\nfilename=/dev/sda\niodepth=2", "loop.fio": "[a]\ninclude self.fio", "self.fio": "include self.fio",
	} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	f, err := Read(filepath.Join(dir, "job.fio"))
	require.NoError(t, err)
	assert.Equal(t, "[a]\ndirect=1\niodepth=2\nbs=8k\n", f.Jobs[0].Text())
	assert.Equal(t, []string{`ignoring filename (line 2 of "more.fio"): all jobs run on the disk under test`}, f.Notes)
	_, err = Read(filepath.Join(dir, "loop.fio"))
	assert.ErrorContains(t, err, "include itself?")
}

func TestFioJudgesTheOptions(t *testing.T) {
	for text, want := range map[string]string{
		sample(t, "misspelt-option"):                    "line 14: iodpeth=4: fio refuses it: .*iodepth",
		"[a]\nuserspace_reap\nioengine=libaio\nrw=reed": "line 4: rw=reed: fio refuses it: .*use read, write",
	} {
		f, err := read(strings.NewReader(text), "")
		require.NoError(t, err)
		assert.Regexp(t, want, f.Check())
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	clean := sample(t, "offload")
	_, want, _, err := fit(clean, emulated)
	require.NoError(t, err)
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	require.NoError(t, err)
	for _, text := range []string{
		"\ufeff" + clean, wide, strings.TrimSpace(clean), strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", " # why\n\t"),
		strings.ReplaceAll(clean, "=", "\u00a0= "), "```ini\n" + clean + "```\n",
	} {
		_, jobs, _, err := fit(text, emulated)
		require.NoError(t, err)
		assert.Equal(t, want, jobs)
	}
}

func TestWrites(t *testing.T) {
	t.Setenv("MODE", "write")
	for option, want := range map[string]bool{
		"bs=4k": false, "rw=read": false, "readwrite=randread:8": false,
		"rw=write": true, "readwrite=randrw": true, "rw=trim": true, "rw=${MODE}": true, "trim_percentage=5": true,
	} {
		f, err := read(strings.NewReader("[a]\n"+option), "")
		require.NoError(t, err)
		assert.Equal(t, want, f.Writes(), option)
	}
}

// FuzzJobFile checks that no accepted job names a file, or leaves fio anything to expand.
func FuzzJobFile(f *testing.F) {
	for _, name := range []string{"buffered", "low-rate", "misspelt-option", "offload", "variables", "verify"} {
		f.Add(sample(f, name))
	}
	f.Add("[a]\nfilename=/dev/sda\nsize=8*$mb_memory\nbssplit=4k/50:8k/50,1k\nrate_iops=3,\nthinktime=1")
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "include") {
			return // it would read this machine's files
		}
		r, _, notes, err := fit(text, emulated)
		if err != nil {
			return
		}
		require.NotContains(t, notes, "\x1b")
		require.Positive(t, r.Duration)
		for _, j := range r.Jobs {
			for _, o := range j.options {
				require.False(t, o.is(placeOptions...), o)
				require.NotRegexp(t, `\n|\$\{|\$(ncpus|pagesize|mb_memory)`, o.value)
			}
		}
	})
}
