package ssd

import (
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"ac-iosched/internal/yamlfile"
)

//go:embed profiles/*.yaml
var builtIn embed.FS

// Names returns the names of the built-in profiles, sorted.
func Names() []string {
	files, _ := fs.Glob(builtIn, "profiles/*.yaml") // only a bad pattern fails
	for i, file := range files {
		files[i] = nameOf(file)
	}
	return files
}

// Profiles returns the built-in profiles, sorted by name.
func Profiles() []Profile {
	var profiles []Profile
	for _, name := range Names() {
		p, err := lookupBuiltIn(name)
		if err != nil {
			panic(err) // the files are part of the program
		}
		profiles = append(profiles, p)
	}
	return profiles
}

// Lookup returns the built-in profile of that name, or else reads a file.
func Lookup(nameOrPath string) (Profile, error) {
	p, unknown := lookupBuiltIn(nameOrPath)
	if unknown == nil {
		return p, nil
	}
	file, err := os.Open(nameOrPath)
	if errors.Is(err, fs.ErrNotExist) {
		return Profile{}, fmt.Errorf("%w, or the path of a profile file", unknown)
	}
	if err != nil {
		return Profile{}, err
	}
	defer func() { _ = file.Close() }()

	data, err := io.ReadAll(io.LimitReader(file, yamlfile.MaxFileBytes+1))
	if err != nil {
		return Profile{}, err
	}
	if p, err = parse(nameOf(nameOrPath), data); err != nil {
		return Profile{}, fmt.Errorf("%s: %w", nameOrPath, err)
	}
	return p, nil
}

func lookupBuiltIn(name string) (Profile, error) {
	data, err := builtIn.ReadFile("profiles/" + name + ".yaml")
	if err != nil {
		return Profile{}, fmt.Errorf("no profile %q: use one of %s", name, strings.Join(Names(), ", "))
	}
	return parse(name, data)
}

func nameOf(path string) string {
	return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
}
