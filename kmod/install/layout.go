package install

import (
	"bytes"
	"embed"
	"text/template"

	"github.com/Masterminds/sprig/v3"

	"ac-iosched/internal/dkms"
)

// Every path that an installation writes is in or under one of these.
const (
	// RulesFile sorts after the distributions' rules, which also set schedulers.
	RulesFile = "/etc/udev/rules.d/99-ac-iosched.rules"

	packageName = "ac-iosched"
	sourceTree  = "/usr/src"
	dkmsTree    = "/var/lib/dkms/" + packageName
	modulesTree = "/lib/modules"

	stateDir = "/var/lib/actool"
	// createdFile lists the system's directories that install had to make.
	createdFile = stateDir + "/created"
	// failureDir holds RELEASE.log for each kernel whose last build failed.
	failureDir = stateDir + "/failed"
	// oldUnbuiltMark is what earlier releases had for unbuiltDir.
	oldUnbuiltMark = stateDir + "/hook-failed"
	// unbuiltDir names the kernels that DKMS's hooks must leave alone. It is in
	// /run, which has room when /var has none, and so that DKMS tries again at boot.
	unbuiltDir = "/run/actool-unbuilt"

	signingFile = dkms.SettingsDir + "/" + packageName + ".conf"
)

// hooks run when a kernel or its headers are installed, by dpkg or by
// kernel-install. They sort before DKMS's, which are "dkms" and "40-dkms.install".
var hooks = []string{
	"/etc/kernel/postinst.d/" + packageName,
	"/etc/kernel/header_postinst.d/" + packageName,
	"/etc/kernel/install.d/10-" + packageName + ".install",
}

//go:embed templates
var templateFiles embed.FS

func sourceDir(version string) string { return sourceTree + "/" + packageName + "-" + version }

func render(name, version string, entries []Entry) ([]byte, error) {
	parsed, err := template.New(name+".tmpl").Funcs(sprig.HermeticTxtFuncMap()).ParseFS(templateFiles, "templates/*.tmpl")
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	err = parsed.Execute(&text, struct {
		Version, Source, FailureDir, UnbuiltDir, Hook, Comment string
		Entries                                                []Entry
	}{version, sourceDir(version), failureDir, unbuiltDir, hooks[0], entryComment, entries})
	return text.Bytes(), err
}
