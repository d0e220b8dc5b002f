package status

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"ac-iosched/kmod/install"
)

// nextKernel returns the one with the highest version, which boot loaders take
// unless they are told otherwise.
func (s *Status) nextKernel() (install.Kernel, bool) {
	if s.Install == nil || len(s.Install.Kernels) == 0 {
		return install.Kernel{}, false
	}
	return slices.MaxFunc(s.Install.Kernels, func(a, b install.Kernel) int { return compareReleases(a.Release, b.Release) }), true
}

var releasePart = regexp.MustCompile(`[0-9]+|[a-zA-Z]+`)

// compareReleases goes part by part. A number outranks a word, as in RPM.
func compareReleases(a, b string) int {
	digits := func(part string) int { return len(part) - len(strings.TrimLeft(part, "0123456789")) }
	return slices.CompareFunc(releasePart.FindAllString(a, -1), releasePart.FindAllString(b, -1), func(a, b string) int {
		return cmp.Or(cmp.Compare(digits(a), digits(b)), cmp.Compare(a, b))
	})
}
