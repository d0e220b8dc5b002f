package guest

import (
	"context"
	"debug/elf"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// packageOf names the Debian package of programs that are not named after it.
var packageOf = map[string]string{
	"busybox":   "busybox-static",
	"mkfs.ext4": "e2fsprogs",
	"mkfs.xfs":  "xfsprogs",
	qemuProgram: "qemu-system-x86",
}

// findProgram also looks in the sbin folders, which users' PATH lacks.
func findProgram(name string) (string, error) {
	if strings.Contains(name, "/") {
		return exec.LookPath(name)
	}
	for _, candidate := range []string{name, "/usr/sbin/" + name, "/sbin/" + name} {
		if found, err := exec.LookPath(candidate); err == nil {
			return found, nil
		}
	}
	if pkg, known := packageOf[name]; known {
		return "", fmt.Errorf("no %s: install %s", name, pkg)
	}
	return "", fmt.Errorf("no %s: install it", name)
}

// addProgram copies a host program to target, and its libraries to where the host has them.
func (t fileTree) addProgram(ctx context.Context, target, name string) error {
	program, err := findProgram(name)
	if err != nil {
		return err
	}
	t.add(target, entry{source: program, mode: 0o755})
	if isDynamic(program) {
		if err := t.addLibraries(ctx, program); err != nil {
			return err
		}
	}
	for _, plugIn := range plugIns(program) {
		t.add(plugIn, entry{source: plugIn, mode: 0o755})
		if err := t.addLibraries(ctx, plugIn); err != nil {
			return err
		}
	}
	return nil
}

// plugIns returns what a program loads as it runs. Some distributions build fio's
// engines so. Of those, only libaio is of use with no network.
func plugIns(program string) []string {
	program, err := filepath.EvalSymlinks(program)
	if err != nil || filepath.Base(program) != "fio" {
		return nil
	}
	var found []string
	for _, dir := range []string{"lib64", "lib", "lib/x86_64-linux-gnu"} {
		path := filepath.Join(filepath.Dir(program), "..", dir, "fio/fio-libaio.so")
		if _, err := os.Stat(path); err == nil {
			found = append(found, path)
		}
	}
	return found
}

func (t fileTree) addLibraries(ctx context.Context, program string) error {
	listing, err := exec.CommandContext(ctx, "ldd", program).Output()
	if err != nil {
		return fmt.Errorf("list the libraries of %s: %w", program, err)
	}
	for line := range strings.Lines(string(listing)) {
		if strings.Contains(line, "=> not found") {
			return fmt.Errorf("%s lacks the library %s", program, strings.Fields(line)[0])
		}
		if start, end := strings.Index(line, "/"), strings.LastIndex(line, " (0x"); 0 <= start && start < end {
			library := filepath.Clean(line[start:end])
			t.add(library, entry{source: library, mode: 0o755})
		}
	}
	return nil
}

func isDynamic(program string) bool {
	file, err := elf.Open(program)
	if err != nil {
		return false // a script
	}
	defer func() { _ = file.Close() }()
	return slices.ContainsFunc(file.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP })
}
