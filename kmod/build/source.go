package build

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"ac-iosched/gen"
	"ac-iosched/gen/abi"
)

// symbolVersion is how kbuild records the checksum of an exported function's
// type, with all the structs that it leads to.
var symbolVersion = regexp.MustCompile(`(?m)^#SYMVER (\w+) (0x[0-9a-f]+)$`)

func isSourceTree(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, "block", "elevator.c"))
	return err == nil
}

// imageFromSource makes BTF by compiling part of the block layer against the headers.
func (h *Headers) imageFromSource(ctx context.Context, tree string) (*abi.Image, error) {
	if !isSourceTree(tree) {
		return nil, fmt.Errorf("%s is not a kernel's source, as it has no block/elevator.c: %w", tree, os.ErrNotExist)
	}
	exports, _ := os.ReadFile(filepath.Join(h.Dir, "Module.symvers"))
	files, err := h.blockSources(tree, string(exports))
	if err != nil {
		return nil, err
	}
	image := &abi.Image{Release: h.Release, Version: h.version}
	// The files are to be compiled as they were for the kernel, not as a module's.
	job := Job{Files: files, MakeArgs: []string{"KBUILD_CFLAGS_MODULE="}}
	err = h.compile(ctx, job, "types.o", func(dir string) error {
		if err := h.checkSource(tree, dir, string(exports)); err != nil {
			return err
		}
		image.BTF, err = encodeBTF(ctx, filepath.Join(dir, "types.o"))
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("the source in %s: %w", tree, err)
	}
	return image, nil
}

// blockSources returns the files that define all that package abi looks for.
func (h *Headers) blockSources(tree, exports string) (gen.Files, error) {
	names := []string{"elevator.c", "blk-merge.c", "blk-mq-sched.c"}
	if h.Config("CONFIG_BLK_DEV_ZONED") != "" {
		names = append(names, "blk-zoned.c")
	}
	if h.Config("CONFIG_BLK_CGROUP_IOCOST") != "" {
		names = append(names, "blk-iocost.c")
	}
	// Of this function, only its being there counts.
	elsewhere := ""
	if strings.Contains(exports, "\thrtimer_setup\t") {
		elsewhere = "void hrtimer_setup(void);\nvoid hrtimer_setup(void) {}\n"
	}
	files := gen.Files{
		"elsewhere.c": []byte(elsewhere),
		"Kbuild": fmt.Appendf(nil, "obj-m := types.o\ntypes-y := elsewhere.o %s\nccflags-y := -gdwarf-4 -fno-eliminate-unused-debug-types\n",
			strings.ReplaceAll(strings.Join(names, " "), ".c", ".o")),
	}
	entries, err := os.ReadDir(filepath.Join(tree, "block"))
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), ".h") {
			names = append(names, entry.Name())
		}
	}
	for _, name := range names {
		if files[name], err = os.ReadFile(filepath.Join(tree, "block", name)); err != nil {
			return nil, err
		}
	}
	return files, nil
}

// checkSource proves that the objects in dir have the kernel's private types, by
// the checksums that the kernel's build recorded. Its own tree needs no proof.
func (h *Headers) checkSource(tree, dir, exports string) error {
	proven := false
	commands, _ := filepath.Glob(filepath.Join(dir, ".*.o.cmd"))
	for _, command := range commands {
		text, _ := os.ReadFile(command)
		for _, match := range symbolVersion.FindAllStringSubmatch(string(text), -1) {
			symbol, checksum := match[1], match[2]
			if !strings.Contains(exports, checksum+"\t"+symbol+"\t") {
				return fmt.Errorf("it is not the source of %s, as the type of %s differs: get that very version's", h.Release, symbol)
			}
			proven = proven || symbol == "elv_register"
		}
	}
	own, _ := os.Stat(h.Dir)
	if given, _ := os.Stat(tree); !proven && !os.SameFile(own, given) {
		return fmt.Errorf("nothing shows that it is the source of %s: that takes CONFIG_MODVERSIONS=y and Linux 5.19 or later", h.Release)
	}
	return nil
}
