package selftest

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"ac-iosched/gen/safefile"
	"ac-iosched/gen/spec"
	"ac-iosched/kmod/build"
	"ac-iosched/kmod/guest"
	"ac-iosched/tracing/verify"
)

const (
	// diskIOPS makes the disks slower than fio, so that the scheduler has a choice.
	diskIOPS    = 1500
	minDiskSize = 64 << 20
)

var (
	//go:embed workloads.fio
	jobFile []byte
	//go:embed run.sh
	script string

	// workloads are the sections of jobFile.
	workloads = []string{"mix", "merges", "buffered"}
)

// Options says what to test.
type Options struct {
	Spec   spec.Spec
	Kernel guest.Kernel
	// Actool is the path of the actool that runs in the guest.
	Actool string
	// Module, if set, is tested instead of a new build. It must hold Spec.
	Module string
	// Disks are each given every workload. Those with no IOPS limit get one.
	Disks []guest.Disk
	// Keep, if set, is the folder that receives the traces and logs.
	Keep    string
	Timeout time.Duration
	// Log receives progress and the compiler's warnings.
	Log io.Writer
}

// ParseDisks is guest.ParseDisks for disks that the workloads can overwrite.
func ParseDisks(descriptions []string) ([]guest.Disk, error) {
	disks, err := guest.ParseDisks(descriptions)
	if err != nil {
		return nil, err
	}
	if len(disks) == 0 {
		return nil, errors.New("the workloads need a disk")
	}
	for _, disk := range disks {
		if disk.Image != "" {
			return nil, fmt.Errorf("the workloads would overwrite %s: leave out image=", disk.Image)
		}
		if disk.Size != 0 && disk.Size < minDiskSize {
			return nil, fmt.Errorf("the workloads need %d MiB", minDiskSize>>20)
		}
	}
	return disks, nil
}

// Run returns an error only if it was cancelled or has nowhere to work. All
// other failures are in the result.
func Run(ctx context.Context, opts Options) (*Result, error) {
	work, remove, err := safefile.TempDir("")
	if err != nil {
		return nil, err
	}
	defer remove()

	result := &Result{Verdict: verify.Pass, Kernel: opts.Kernel.Release, Spec: opts.Spec}
	if opts.Module == "" {
		result.run("build", func() Check {
			_, _ = fmt.Fprintf(opts.Log, "building for %s\n", opts.Kernel.Release)
			built, err := build.Module(ctx, build.Options{Spec: opts.Spec, KDir: opts.Kernel.Build, BTF: opts.Kernel.Image, Out: work, Log: opts.Log})
			if err == nil {
				opts.Module = built.Path
			}
			return checkOf(err)
		})
	}
	if result.Verdict != verify.Pass {
		return result, ctx.Err()
	}

	out := filepath.Join(work, "out")
	result.run("guest", func() Check { return checkOf(runGuest(ctx, opts, out)) })
	for _, disk := range guest.DiskNames(opts.Disks) {
		for _, workload := range workloads {
			name := disk + "-" + workload
			result.run(name, func() Check { return checkWorkload(ctx, opts.Spec, filepath.Join(out, name)) })
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if opts.Keep != "" {
		result.run("keep", func() Check { return checkOf(copyFiles(out, opts.Keep)) })
	}
	return result, nil
}

func runGuest(ctx context.Context, opts Options, out string) error {
	disks := make([]guest.Disk, len(opts.Disks))
	for i, disk := range opts.Disks {
		if disk.IOPS == 0 {
			disk.IOPS = diskIOPS
		}
		disks[i] = disk
	}
	_, _ = fmt.Fprintln(opts.Log, "booting the guest")
	var stderr strings.Builder
	ended, err := guest.Run(ctx, guest.Config{
		Kernel:   opts.Kernel,
		Command:  []string{"sh", "-ec", script, "selftest", strings.Join(guest.DiskNames(disks), " "), strings.Join(workloads, " ")},
		Actool:   opts.Actool,
		Programs: []string{"fio"},
		Files:    map[string]string{"/tmp/" + build.ModuleFile: opts.Module},
		Data:     map[string][]byte{"/tmp/workloads.fio": jobFile},
		Disks:    disks,
		CPUs:     2,
		Timeout:  opts.Timeout,
		Stdout:   opts.Log,
		Stderr:   &stderr,
		Out:      out,
	})
	if err == nil && ended.ExitCode != 0 {
		return fmt.Errorf("exit status %d: %s", ended.ExitCode, strings.TrimSpace(stderr.String()))
	}
	return err
}

// checkWorkload judges the files that run.sh left under the name base. The
// trace is verified on the host, which is far faster than an emulated guest.
func checkWorkload(ctx context.Context, s spec.Spec, base string) Check {
	status, err := os.ReadFile(base + ".status")
	if err != nil {
		return Check{Verdict: verify.Inconclusive, Message: "the guest gave no result"}
	}
	var check Check
	if verified, err := verify.File(ctx, base+".trace", verify.Options{Spec: &s}); err != nil {
		check = checkOf(err)
	} else {
		check = Check{Verdict: verified.Verdict, Message: strings.Join(verified.Reasons, "; "), Verification: verified}
	}
	// With lost events the recorder fails too, and the trace has said so.
	const recorderInconclusive = "3"
	if code := strings.TrimSpace(string(status)); code != "0" && (code != recorderInconclusive || check.Verdict == verify.Pass) {
		log, _ := os.ReadFile(base + ".log")
		check.Verdict = verify.Fail
		check.Message = fmt.Sprintf("the workload ended with status %s:\n%s", code, strings.TrimSpace(string(log)))
	}
	return check
}

func copyFiles(from, to string) error {
	entries, err := os.ReadDir(from)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(to, 0o755); err != nil {
		return err
	}
	for _, entry := range entries {
		data, err := os.ReadFile(filepath.Join(from, entry.Name()))
		if err != nil {
			return err
		}
		if err := safefile.WriteFile(filepath.Join(to, entry.Name()), data, 0o644); err != nil {
			return err
		}
	}
	return nil
}
