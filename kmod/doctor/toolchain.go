package doctor

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os/exec"
	"regexp"
	"strings"

	"ac-iosched/gen/abi"
	"ac-iosched/kmod/build"
)

// compilerName finds the package's name in one such as x86_64-linux-gnu-gcc-12.
var compilerName = regexp.MustCompile(`gcc(-\d+)?$`)

func (r *Report) checkToolchain(ctx context.Context, options Options) {
	headers, err := build.FindHeaders(options.Release, options.KDir)
	if err != nil {
		r.Kernel = cmp.Or(options.Release, build.RunningRelease())
		r.addError("headers", err, "name the kernel's headers with --kdir")
		r.checkCompiler("gcc")
		if r.Kernel == build.RunningRelease() && exists(options.Machine, runningBTF) {
			r.add("btf", OK, "/"+runningBTF+"; its types are checked once there are headers", "")
		} else {
			r.add("btf", Warn, "cannot be checked without the headers", "install them; the kernel needs CONFIG_DEBUG_INFO_BTF=y")
		}
		return
	}
	r.Kernel = headers.Release
	r.add("headers", OK, headers.Release+" in "+headers.Dir, "")

	compiler, _, _ := strings.Cut(headers.Config("CONFIG_CC_VERSION_TEXT"), " ")
	if headers.Config("CONFIG_CC_IS_CLANG") != "" {
		compiler = "clang"
	}
	r.checkCompiler(cmp.Or(compiler, "gcc"))

	switch _, path, err := headers.ABI(ctx, "", io.Discard); {
	case err == nil:
		r.add("btf", OK, path+" has an elevator interface that this actool knows", "")
	case errors.Is(err, abi.ErrOldInterface):
		r.add("btf", Fail, err.Error(), "boot a newer kernel: docs/distributions.md lists those that work")
	case errors.Is(err, abi.ErrUnknownInterface):
		r.add("btf", Fail, err.Error(), "upgrade actool, or boot a kernel that it supports")
	default:
		r.addError("btf", err, "give the kernel's image to 'actool build --btf'")
	}
}

// checkCompiler looks for the compiler that built the kernel, which kbuild asks for.
func (r *Report) checkCompiler(compiler string) {
	var found, missing, packages []string
	for _, program := range []string{compiler, "make"} {
		if path, err := exec.LookPath(program); err == nil {
			found = append(found, path)
			continue
		}
		missing = append(missing, program)
		packages = append(packages, cmp.Or(compilerName.FindString(program), program))
	}
	if len(missing) > 0 {
		r.add("compiler", Fail, "no "+strings.Join(missing, ", no "), "install "+strings.Join(packages, " and "))
		return
	}
	r.add("compiler", OK, strings.Join(found, ", "), "")
}

// addError adds a failure from an error of package build, which ends in what to install.
func (r *Report) addError(check string, err error, otherFix string) {
	if detail, fix, found := strings.Cut(err.Error(), ": install "); found {
		r.add(check, Fail, detail, "install "+fix)
		return
	}
	r.add(check, Fail, err.Error(), otherFix)
}
