package build

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"ac-iosched/gen"
	"ac-iosched/gen/safefile"
	"ac-iosched/gen/spec"
	"ac-iosched/kmod"
)

// Options says what to build. All but Spec may be left empty.
type Options struct {
	Spec spec.Spec
	// Release and KDir choose the kernel, as for FindHeaders.
	Release, KDir string
	// BTF is raw BTF, a vmlinux, a compressed kernel image or the kernel's source.
	BTF string
	// Out is the folder for the result. Module defaults it to DefaultDir.
	Out string
	// Sources replaces the C files that the function Sources returns.
	Sources gen.Files
	Signer  Signer
	// MakeArgs are more arguments for make, such as "W=1".
	MakeArgs []string
	// Log receives warnings, the compiler's too.
	Log io.Writer
}

// Result describes a source tree or a module.
type Result struct {
	// Path is the tree's folder or the module's file.
	Path    string    `json:"path"`
	Release string    `json:"kernel"`
	BuildID string    `json:"build_id"`
	KDir    string    `json:"kdir"`
	BTF     string    `json:"btf"`
	Signed  bool      `json:"signed"`
	Spec    spec.Spec `json:"spec"`
	// Features are the differences between kernels that the BTF settled.
	Features map[string]bool `json:"features"`
}

// Sources returns a copy of the scheduler's C files.
func Sources() (gen.Files, error) {
	return gen.ReadFiles(kmod.Elevator, "elevator")
}

// Generate writes the scheduler's source tree to opts.Out.
func Generate(ctx context.Context, opts Options) (*Result, error) {
	plan, err := prepare(ctx, opts)
	if err != nil {
		return nil, err
	}
	safefile.WarnUntrusted(plan.log, opts.Out)
	plan.result.Path = opts.Out
	return &plan.result, plan.tree.Write(opts.Out)
}

// Module builds the scheduler. Whatever goes wrong, an earlier module in the
// same place stays whole.
func Module(ctx context.Context, opts Options) (*Result, error) {
	signed := opts.Signer != Signer{}
	if signed {
		if err := opts.Signer.check(); err != nil {
			return nil, err
		}
	}
	plan, err := prepare(ctx, opts)
	if err != nil {
		return nil, err
	}
	if opts.Out == "" {
		if opts.Out, err = DefaultDir(plan.headers.Release); err != nil {
			return nil, err
		}
	}
	path := filepath.Join(opts.Out, ModuleFile)
	safefile.WarnUntrusted(plan.log, append(opts.Signer.files(), path)...)
	if err := os.MkdirAll(opts.Out, 0o755); err != nil {
		return nil, fmt.Errorf("%w: name another folder with --out", err)
	}

	module, err := plan.headers.Kbuild(ctx, Job{Module: ModuleFile, Files: plan.tree.Files, MakeArgs: opts.MakeArgs, Log: plan.log})
	if err == nil && signed {
		module, err = plan.headers.sign(ctx, module, opts.Signer)
	}
	if err != nil {
		return nil, err
	}
	plan.result.Path, plan.result.Signed = path, signed
	return &plan.result, safefile.WriteFile(path, module, 0o644)
}

// A plan is a source tree in memory and the kernel that it is for.
type plan struct {
	headers *Headers
	tree    *gen.Tree
	result  Result
	log     io.Writer
}

func prepare(ctx context.Context, opts Options) (*plan, error) {
	log := opts.Log
	if log == nil {
		log = io.Discard
	}
	headers, err := FindHeaders(opts.Release, opts.KDir)
	if err != nil {
		return nil, err
	}
	safefile.WarnUntrusted(log, headers.Dir+"/Makefile")
	kernel, btfPath, err := headers.ABI(ctx, opts.BTF, log)
	if err != nil {
		return nil, err
	}
	if opts.Sources == nil {
		if opts.Sources, err = Sources(); err != nil {
			return nil, err
		}
	}
	tree, err := gen.Generate(gen.Input{Spec: opts.Spec, Release: headers.Release, ABI: kernel, Sources: opts.Sources})
	if err != nil {
		return nil, err
	}
	return &plan{headers: headers, tree: tree, log: log, result: Result{
		Release: headers.Release, BuildID: tree.BuildID, KDir: headers.Dir, BTF: btfPath, Spec: opts.Spec, Features: kernel.Features,
	}}, nil
}
