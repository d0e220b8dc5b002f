package build

import (
	"cmp"
	"os"
	"regexp"
	"strings"
)

// packageNames are a distribution's names, with RELEASE for the kernel's.
type packageNames struct{ headers, image, debug string }

var (
	debianPackages = packageNames{"linux-headers-RELEASE", "linux-image-RELEASE", "linux-image-RELEASE-dbg"}
	otherPackages  = map[string]packageNames{
		"fedora": {"kernel-devel-RELEASE", "kernel-core-RELEASE", "kernel-debuginfo-RELEASE"},
		"suse":   {"kernel-default-devel", "kernel-default", "kernel-default-debuginfo"},
		"arch":   {"linux-headers", "linux", "linux-headers"},
	}

	distributionIDs = regexp.MustCompile(`(?m)^ID(?:_LIKE)?=["']?([^"'\n]*)`)
	versionedGCC    = regexp.MustCompile(`gcc(-\d+)?$`)
)

func packagesOf(osRelease []byte) packageNames {
	for _, match := range distributionIDs.FindAllSubmatch(osRelease, -1) {
		for id := range strings.FieldsSeq(string(match[1])) {
			if names, ok := otherPackages[id]; ok {
				return names
			}
		}
	}
	return debianPackages
}

func hostPackages() packageNames {
	osRelease, _ := os.ReadFile("/etc/os-release")
	return packagesOf(osRelease)
}

func headersPackage(release string) string {
	return strings.Replace(hostPackages().headers, "RELEASE", cmp.Or(release, "RELEASE"), 1)
}

func imagePackage(release string) string {
	return strings.Replace(hostPackages().image, "RELEASE", release, 1)
}

func debugPackage(release string) string {
	return strings.Replace(hostPackages().debug, "RELEASE", release, 1)
}

// toolPackage names the package of a program that kbuild runs.
func toolPackage(program string) string {
	if gcc := versionedGCC.FindString(program); gcc != "" {
		return gcc
	}
	switch name := program[strings.LastIndexAny(program, "/-")+1:]; {
	case strings.HasPrefix(program, "llvm-"):
		return "llvm"
	case name == "ld.lld":
		return "lld"
	case name == "ld", name == "as", name == "ar", name == "nm", name == "objcopy", name == "objdump", name == "readelf":
		return "binutils"
	}
	return program
}
