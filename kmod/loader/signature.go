package loader

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"ac-iosched/internal/dkms"
	"ac-iosched/kmod/disk"
)

// ErrSignature is wrapped by the error for a module that the kernel does not trust.
var ErrSignature = errors.New("the kernel rejected the module's signature")

// Policy is what the kernel demands of a module.
type Policy struct {
	// Supported is false for a kernel built without modules.
	Supported bool
	// Disabled is kernel.modules_disabled.
	Disabled bool
	// SigEnforce is module.sig_enforce.
	SigEnforce bool
	// Lockdown is none, integrity or confidentiality.
	Lockdown string
}

// ReadPolicy asks the kernel what it demands of a module.
func ReadPolicy(machine disk.Machine) Policy {
	read := func(name string) string {
		data, _ := os.ReadFile(machine.Path(name))
		return strings.TrimSpace(string(data))
	}
	disabled := read("proc/sys/kernel/modules_disabled")
	policy := Policy{
		Supported:  disabled != "",
		Disabled:   disabled == "1",
		SigEnforce: read("sys/module/module/parameters/sig_enforce") == "Y",
		Lockdown:   "none",
	}
	if _, rest, found := strings.Cut(read("sys/kernel/security/lockdown"), "["); found {
		policy.Lockdown, _, _ = strings.Cut(rest, "]")
	}
	return policy
}

// NeedsSignature reports whether the kernel takes only modules whose key it trusts.
func (p Policy) NeedsSignature() bool { return p.SigEnforce || p.Lockdown != "none" }

// DKMSCertificate returns the path of the certificate of DKMS's signing key.
func DKMSCertificate(machine disk.Machine) string {
	const debian, ubuntu = "/var/lib/dkms/mok.pub", "/var/lib/shim-signed/mok/MOK.der"

	if path := dkms.Setting(machine, "mok_certificate"); path != "" {
		return path
	}
	_, debianErr := os.Stat(machine.Path(debian))
	if _, err := os.Stat(machine.Path(ubuntu)); err == nil && debianErr != nil {
		return ubuntu
	}
	return debian
}

// EnrolmentSteps tells how to make the kernel trust a certificate.
func EnrolmentSteps(certificate string) string {
	return fmt.Sprintf(`  1. mokutil --import %s    (choose a one-time password)
  2. reboot; in the MOK manager choose "Enroll MOK" and give the password
  3. check with: mokutil --test-key %[1]s
Without UEFI Secure Boot, build the certificate into the kernel, or boot without module.sig_enforce and lockdown.`, certificate)
}

func (m *Module) signatureError() error {
	if !m.Signed {
		return fmt.Errorf(`%w: %s has none, and this kernel demands one.
Sign it with 'actool build --sign-key KEY --sign-cert CERT.der', or use 'actool install', which signs with DKMS's key.
If the key is not yet enrolled:
%s`, ErrSignature, m.Path, EnrolmentSteps("CERT.der"))
	}
	certificate := "CERT.der"
	if m.Path == InstalledHere() {
		certificate = DKMSCertificate(disk.Host)
	}
	return fmt.Errorf("%w: it does not trust the key that signed %s, or the file has changed since. To enrol the key:\n%s",
		ErrSignature, m.Path, EnrolmentSteps(certificate))
}
