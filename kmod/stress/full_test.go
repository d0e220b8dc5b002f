//go:build stress

package stress

import (
	"flag"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"ac-iosched/kmod/guest"
	"ac-iosched/kmod/guest/guesttest"
)

var kernelNames = flag.String("kernel", "debug", "comma-separated kernels to boot")

// TestFull is "make stress".
func TestFull(t *testing.T) {
	if runInGuest(t) {
		return
	}
	for name := range strings.SplitSeq(*kernelNames, ",") {
		t.Run(name, func(t *testing.T) {
			kernel, err := guest.FindKernel(name)
			require.NoError(t, err)
			if kernel == guesttest.Kernel(t) {
				runSuite(t, kernel, quick, usual, slow)
			} else {
				runSuite(t, kernel, quick, usual)
			}
		})
	}
}
