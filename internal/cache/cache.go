// Package cache says where actool keeps what can be made again.
package cache

import (
	"fmt"
	"os"
	"os/user"
	"path/filepath"
)

const (
	variable = "ACTOOL_CACHE"
	system   = "/var/cache"
)

// Dir returns $ACTOOL_CACHE, or else the folder actool in the user's cache.
func Dir() (string, error) { return under(os.UserCacheDir) }

// Modules returns the folder for this user's built modules. Root has to find
// it through sudo, which hides XDG_CACHE_HOME and may or may not change HOME.
// So the user's cache is here always ~/.cache, and root's is the system's.
func Modules() (string, error) {
	return modulesUnder(func() (string, error) {
		if os.Geteuid() == 0 {
			return system, nil
		}
		home, err := os.UserHomeDir()
		return inHome(home), err
	})
}

// AllModules returns Modules, and the same of the user behind sudo, doas or pkexec.
func AllModules() (dirs []string) {
	if dir, err := Modules(); err == nil {
		dirs = append(dirs, dir)
	}
	if caller := callingUser(); caller != nil {
		if dir, err := modulesUnder(func() (string, error) { return inHome(caller.HomeDir), nil }); err == nil {
			dirs = append(dirs, dir)
		}
	}
	return dirs
}

func under(userCache func() (string, error)) (string, error) {
	if dir := os.Getenv(variable); dir != "" {
		return filepath.Abs(dir)
	}
	dir, err := userCache()
	if err != nil {
		return "", fmt.Errorf("%w: set %s", err, variable)
	}
	return filepath.Join(dir, "actool"), nil
}

func modulesUnder(userCache func() (string, error)) (string, error) {
	dir, err := under(userCache)
	if err != nil {
		return "", err
	}
	return filepath.Join(dir, "modules"), nil
}

func inHome(home string) string { return filepath.Join(home, ".cache") }

func callingUser() *user.User {
	// A static binary sees only /etc/passwd; sudo also knows LDAP's users.
	if home := os.Getenv("SUDO_HOME"); home != "" {
		return &user.User{HomeDir: home}
	}
	for _, variable := range []string{"SUDO_USER", "DOAS_USER"} {
		name := os.Getenv(variable)
		if name == "" {
			continue
		}
		if caller, err := user.Lookup(name); err == nil {
			return caller
		}
		return &user.User{HomeDir: filepath.Join("/home", name)}
	}
	if uid := os.Getenv("PKEXEC_UID"); uid != "" {
		caller, _ := user.LookupId(uid)
		return caller
	}
	return nil
}
