package main

import (
	"context"
	"crypto/sha256"
	_ "embed"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
	"ac-iosched/kmod/build"
	"ac-iosched/kmod/flashdev"
	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/loader"
)

// memoryMiB holds the drive's data and the page cache.
const memoryMiB = 2048

//go:embed guest.sh
var library string

var (
	// programs has the reader of each one's report.
	programs = map[string]func(*result, string) error{"db_bench": (*result).readDBBench, "pgbench": (*result).readPGBench}

	schedulers = []string{"none", "mq-deadline", "kyber", "bfq", "ac"}
	moduleOf   = map[string]string{"mq-deadline": "mq-deadline", "kyber": "kyber-iosched", "bfq": "bfq", "ac": loader.ModuleName}
)

// rig runs programs in guests, one for each result.
type rig struct {
	kernel  guest.Kernel
	cache   string // of scripts/fetch-programs.sh
	work    string
	modules []string
	seconds int
}

func newRig(ctx context.Context, o options, work string) (*rig, error) {
	kernel, err := guest.FindKernel(o.kernel)
	if err != nil {
		return nil, err
	}
	cache, err := guest.CacheDir()
	if err != nil {
		return nil, err
	}
	r := &rig{kernel: kernel, cache: filepath.Join(cache, "programs"), work: work, seconds: o.seconds}
	if _, err := os.Stat(filepath.Join(r.cache, "root")); err != nil {
		return nil, fmt.Errorf("%w: run scripts/fetch-programs.sh", err)
	}

	log.Print("building modules for ", kernel.Release)
	flash, err := flashdev.Build(ctx, kernel.Build, work)
	if err != nil {
		return nil, err
	}
	r.modules = []string{flash, "ext4", "mq-deadline", "kyber-iosched", "bfq"}
	if !slices.Contains(o.schedulers, "ac") {
		return r, nil
	}
	if o.module == "" {
		out := filepath.Join(work, "ac")
		o.module = filepath.Join(out, build.ModuleFile)
		_, err = build.Module(ctx, build.Options{Spec: spec.Default(), KDir: kernel.Build, BTF: kernel.Image, Out: out})
	}
	r.modules = append(r.modules, o.module)
	return r, err
}

// boot runs a script after guest.sh, and returns what it printed.
func (r *rig) boot(ctx context.Context, config guest.Config) (string, error) {
	var stdout, stderr strings.Builder
	config.Kernel, config.MemoryMiB, config.Timeout = r.kernel, memoryMiB, 30*time.Minute
	config.Stdout, config.Stderr = &stdout, &stderr
	config.Script = fmt.Sprintf("runtime=%d\n%s\n%s", r.seconds, library, config.Script)
	config.Programs = []string{"mkfs.ext4"}
	config.Files["/opt/programs"] = filepath.Join(r.cache, "root")
	ended, err := guest.Run(ctx, config)
	if err == nil && ended.ExitCode != 0 {
		err = fmt.Errorf("the guest's script ended with status %d", ended.ExitCode)
	}
	if err != nil {
		return "", fmt.Errorf("%w\n%s", err, &stderr)
	}
	log.Printf("the guest took %s of CPU time", ended.CPUTime.Round(time.Second))
	return stdout.String(), nil
}

// data returns an archive of a program's database, which a guest makes once.
func (r *rig) data(ctx context.Context, program string) (string, error) {
	sum := sha256.Sum256([]byte(library))
	path := filepath.Join(r.cache, fmt.Sprintf("%s-%x.tar", program, sum[:6]))
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	log.Print("making the database of ", program)
	out, err := os.MkdirTemp(r.cache, "")
	if err != nil {
		return "", err
	}
	defer func() { _ = os.RemoveAll(out) }()
	if _, err := r.boot(ctx, guest.Config{Script: "prepare " + program, Files: map[string]string{}, Out: out}); err != nil {
		return "", err
	}
	return path, os.Rename(filepath.Join(out, "data.tar"), path)
}

func (r *rig) measure(ctx context.Context, program string, drive ssd.Profile, scheduler string) (result, error) {
	measured := result{Program: program, Drive: drive.Name, Scheduler: scheduler}
	data, err := r.data(ctx, program)
	if err != nil {
		return measured, err
	}
	add, err := flashdev.Disk{Name: "flash0", Profile: drive, Store: true}.AddCommand()
	if err != nil {
		return measured, err
	}
	script := []string{
		"modprobe -a ext4 " + flashdev.ModuleName + " " + moduleOf[scheduler],
		add,
		"restore",
		"echo " + scheduler + " >/sys/block/flash0/queue/scheduler",
		"run_" + program,
	}
	log.Printf("%s on %s under %s", program, drive.Name, scheduler)
	output, err := r.boot(ctx, guest.Config{
		Script: strings.Join(script, "\n"), Files: map[string]string{"/data.tar": data},
		Modules: r.modules, CountedTime: true, Out: r.work,
	})
	if err != nil {
		return measured, err
	}
	if err := programs[program](&measured, output); err != nil {
		return measured, err
	}
	samples, err := os.ReadFile(filepath.Join(r.work, "samples"))
	if err == nil {
		err = measured.readSamples(string(samples))
	}
	return measured, err
}
