package bench

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"ac-iosched/gen"
	"ac-iosched/gen/safefile"
	"ac-iosched/gen/spec"
	"ac-iosched/kmod"
	"ac-iosched/kmod/build"
	"ac-iosched/kmod/flashdev"
	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/loader"
)

// moduleFiles is what a guest needs to run some cells.
type moduleFiles struct {
	// files are for guest.Config, and names for modprobe.
	files, names []string
	programs     []string
	buildID      string
}

func (m *moduleFiles) add(file, name string) {
	if !slices.Contains(m.names, name) {
		m.files, m.names = append(m.files, file), append(m.names, name)
	}
}

func modulesFor(ctx context.Context, kernel guest.Kernel, cells []cell, opts Options) (moduleFiles, error) {
	m := moduleFiles{programs: []string{"fio"}}
	flash, err := flashModule(ctx, kernel, opts)
	if err != nil {
		return m, err
	}
	m.add(flash, flashdev.ModuleName)
	for _, peer := range [][2]string{{MQDeadline, "mq-deadline"}, {Kyber, "kyber-iosched"}, {BFQ, "bfq"}} {
		elevator, module := peer[0], peer[1]
		if slices.ContainsFunc(cells, func(c cell) bool { return c.scheduler.elevator == elevator }) {
			m.add(module, module)
		}
	}
	for _, layer := range slices.Sorted(maps.Keys(layerNeeds)) {
		if slices.ContainsFunc(cells, func(c cell) bool { return c.load.Layer == layer }) {
			m.programs = append(m.programs, layerNeeds[layer].programs...)
			for _, module := range layerNeeds[layer].modules {
				m.add(module, module)
			}
		}
	}
	if slices.ContainsFunc(cells, func(c cell) bool { return c.device.profile == nil }) {
		m.files = append(m.files, NullBlk)
	}
	if !slices.ContainsFunc(cells, func(c cell) bool { return c.scheduler.isAC() }) {
		return m, nil
	}

	if opts.Module == "" {
		if opts.Module, err = schedulerModule(ctx, kernel, opts); err != nil {
			return m, err
		}
	}
	module, err := readSchedulerModule(opts.Module, kernel.Release)
	if err != nil {
		return m, err
	}
	m.add(opts.Module, loader.ModuleName)
	m.buildID = module.BuildID
	return m, nil
}

func readSchedulerModule(path, release string) (*loader.Module, error) {
	module, err := loader.ReadModule(path)
	if err == nil && (module.Name != loader.ModuleName || module.Kernel != release) {
		err = fmt.Errorf("%s is not ac-iosched for %s: build it for that kernel with 'actool build'", path, release)
	}
	return module, err
}

func flashModule(ctx context.Context, kernel guest.Kernel, opts Options) (string, error) {
	sources, err := gen.ReadFiles(kmod.Flash, "flash")
	if err != nil {
		return "", err
	}
	return cachedModule(kernel, flashdev.ModuleFile, sources, opts, func(dir string) error {
		_, err := flashdev.Build(ctx, kernel.Build, dir)
		return err
	})
}

func schedulerModule(ctx context.Context, kernel guest.Kernel, opts Options) (string, error) {
	tree, remove, err := safefile.TempDir(os.TempDir())
	if err != nil {
		return "", err
	}
	defer remove()
	options := build.Options{Spec: spec.Default(), KDir: kernel.Build, BTF: kernel.Image, Out: tree, Log: opts.Log}
	generated, err := build.Generate(ctx, options)
	if err != nil {
		return "", err
	}
	return cachedModule(kernel, build.ModuleFile, generated.BuildID, opts, func(dir string) error {
		options.Out = dir
		_, err := build.Module(ctx, options)
		return err
	})
}

// cachedModule returns the file that compile writes, now or earlier, for a
// kernel and sources. A module is written whole or not at all.
func cachedModule(kernel guest.Kernel, file string, sources any, opts Options, compile func(dir string) error) (string, error) {
	cache, err := guest.CacheDir()
	if err != nil {
		return "", err
	}
	image, err := os.Stat(kernel.Image)
	if err != nil {
		return "", err
	}
	key := sha256.Sum256(fmt.Appendln(nil, kernel.Image, image.ModTime().UnixNano(), sources))
	dir := filepath.Join(cache, "bench", fmt.Sprintf("%x", key[:12]))
	path := filepath.Join(dir, file)
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	opts.notef("building %s for %s", file, kernel.Release)
	return path, compile(dir)
}
