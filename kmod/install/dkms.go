package install

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"ac-iosched/gen"
	"ac-iosched/internal/dkms"
	"ac-iosched/kmod/disk"
	"ac-iosched/kmod/loader"
)

var (
	unsafeInVersion = regexp.MustCompile(`[^0-9A-Za-z.]`)
	// ownVersion tells our directories in /usr/src from, say, an unpacked release.
	ownVersion = regexp.MustCompile(`^[0-9A-Za-z.]+_[0-9a-f]{12}$`)
)

// dkmsVersion differs for every actool, since each carries its own C source.
func dkmsVersion(release string, actool []byte) string {
	sum := sha256.Sum256(actool)
	return fmt.Sprintf("%s_%x", unsafeInVersion.ReplaceAllString(release, "."), sum[:6])
}

// versions returns the versions that are installed, wholly or in part.
func (t tree) versions() []string {
	versions := t.list(dkmsTree)
	for _, name := range t.list(sourceTree) {
		if version, found := strings.CutPrefix(name, packageName+"-"); found {
			versions = append(versions, version)
		}
	}
	slices.Sort(versions)
	return slices.DeleteFunc(slices.Compact(versions), func(v string) bool { return !ownVersion.MatchString(v) })
}

// kernels returns the installed kernels. A removed one can leave its directory behind.
func (t tree) kernels() []string {
	return slices.DeleteFunc(t.list(modulesTree), func(release string) bool {
		return gen.CheckRelease(release) != nil || !t.has(modulesDir(release)+"/modules.builtin")
	})
}

func modulesDir(release string) string { return modulesTree + "/" + release }

func (t tree) hasHeaders(release string) bool { return t.has(modulesDir(release) + "/build/include") }

// module returns the system's path of a kernel's installed module, or "".
func (t tree) module(release string) string {
	dir := t.path(modulesDir(release))
	if path := loader.Installed(dir); dir != "" && path != "" {
		return modulesDir(release) + strings.TrimPrefix(path, dir)
	}
	return ""
}

// indexed reports whether modprobe would look for the module.
func (t tree) indexed(release string) bool {
	index, _ := t.read(modulesDir(release) + "/modules.dep")
	return bytes.Contains(index, []byte("/"+packageName+".ko"))
}

// activeLinks returns DKMS's links to the builds of a version that are in
// /lib/modules. It makes each once it has copied the module. An empty release
// means any.
func (t tree) activeLinks(version, release string) []string {
	var links []string
	for _, name := range t.list(dkmsTree) {
		link := dkmsTree + "/" + name
		if target, _ := os.Readlink(t.entry(link)); strings.HasPrefix(target, filepath.Join(version, release)+"/") {
			links = append(links, link)
		}
	}
	return links
}

// complete reports whether DKMS came to the end of installing a version.
func (t tree) complete(version, release string) bool {
	if len(t.activeLinks(version, release)) == 0 || !t.indexed(release) || t.module(release) == "" {
		return false
	}
	_, err := loader.ReadModule(t.path(t.module(release)))
	return err == nil
}

// failure returns what the last build for a kernel said, if it failed.
func (t tree) failure(release string) string {
	log, _ := t.read(failureLog(release))
	return strings.TrimSpace(string(log))
}

func failureLog(release string) string { return failureDir + "/" + release + ".log" }

// writeSource writes what DKMS builds from. That is a copy of actool, so that a
// kernel upgrade needs nothing from wherever this one was run.
func (s *session) writeSource(version string, actool []byte) error {
	if err := s.write(sourceDir(version)+"/actool", actool, 0o755); err != nil {
		return err
	}
	for _, name := range []string{"build.sh", "dkms.conf"} {
		text, err := render(name, version, nil)
		if err != nil {
			return err
		}
		if err := s.write(sourceDir(version)+"/"+name, text, 0o644); err != nil {
			return err
		}
	}
	return nil
}

// register is "dkms add", unless that has been done.
func (s *session) register(ctx context.Context, version string) error {
	if s.has(dkmsTree + "/" + version + "/source") {
		return nil
	}
	return s.run(ctx, "dkms", "add", "-m", packageName, "-v", version)
}

// buildFor has DKMS build, sign and install the module for a kernel.
func (s *session) buildFor(ctx context.Context, version, release string) error {
	if s.complete(version, release) {
		return nil
	}
	// DKMS refuses to start where it was once interrupted.
	if err := s.remove(append(s.activeLinks(version, release), dkmsTree+"/"+version+"/"+release, failureLog(release))...); err != nil {
		return err
	}
	if err := s.allowSigning(); err != nil {
		return err
	}
	err := s.run(ctx, "dkms", "install", "--force", "-m", packageName, "-v", version, "-k", release)
	if reason := s.failure(release); err != nil && ctx.Err() == nil && reason != "" {
		return fmt.Errorf("cannot build the module for %s: %s", release, reason)
	}
	// DKMS does not notice a copy that ran out of space.
	if err == nil && !s.DryRun && !s.complete(version, release) {
		return errors.New("DKMS left no usable module for " + release + ": free some space in /var and /lib/modules, and try again")
	}
	if err != nil {
		return err
	}
	if module, err := loader.ReadModule(s.path(s.module(release))); err == nil && !module.Signed && s.has(modulesDir(release)+"/build/scripts/sign-file") {
		s.warnf("DKMS did not sign the module for %s, so Secure Boot would refuse it: install openssl, and see the signing settings in /etc/dkms/framework.conf", release)
	}
	return s.remove(unbuiltDir + "/" + release)
}

// allowSigning has DKMS sign under chroot, which from 3.4 on it does only if it
// is told to, and it never signs a module later. A choice of the user's stands.
func (s *session) allowSigning() error {
	if s.live() || !s.has(dkms.SettingsDir) || dkms.Setting(disk.Machine(s.tree), "try_sign_modules") != "" {
		return nil
	}
	text, err := render("signing.conf", "", nil)
	if err != nil {
		return err
	}
	return s.write(signingFile, text, 0o644)
}

// removeVersion takes a version out of DKMS, and deletes its source.
func (s *session) removeVersion(ctx context.Context, version string) error {
	if s.program("dkms") != "" && s.has(dkmsTree+"/"+version+"/source/dkms.conf") {
		if err := s.run(ctx, "dkms", "remove", "-m", packageName, "-v", version, "--all"); ctx.Err() != nil {
			return err
		} else if err != nil {
			s.warnf("%v\nremoving its files directly", err)
		}
	}
	// In this order, since a registration without its source upsets DKMS.
	return s.remove(append(s.activeLinks(version, ""), dkmsTree+"/"+version, sourceDir(version))...)
}
