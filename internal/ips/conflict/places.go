package conflict

import (
	"slices"
	"strings"
)

// The folders in which an image keeps its state.
const (
	FullStateDir = "var/pkg"
	UserStateDir = ".org.opensolaris,pkg"
)

// ConfigName is the file, in the state folder, that makes a folder an image.
const ConfigName = "pkg5.image"

var stateNames = []string{"lock", "cache", "gui_cache", "history", "license", "linked", "lost+found", "publisher", "ssl", "state"}

// IsState reports whether a path is part of the state of an image that keeps it in stateDir, or
// would make the folder another kind of image.
func IsState(name, stateDir string) bool {
	for _, dir := range []string{FullStateDir, UserStateDir} {
		if !Beneath(name, dir) {
			continue
		}
		first, _, _ := strings.Cut(name[len(dir)+1:], "/")
		if first == ConfigName || dir == stateDir && slices.Contains(stateNames, first) {
			return true
		}
	}
	return false
}

// VolatileDirs returns the directories that illumos mounts or clears, and where its pkg delivers nothing.
func VolatileDirs() []string { return []string{"tmp", "var/tmp", "var/share", "system/volatile"} }

// Beneath reports whether a path lies in dir, at any depth.
func Beneath(name, dir string) bool {
	return len(name) > len(dir) && name[len(dir)] == '/' && strings.HasPrefix(name, dir)
}

// IsAccountName reports whether the account files can hold a name. A plus or minus would refer to a name service.
func IsAccountName(name string) bool {
	return name != "" && !strings.ContainsAny(name, ", \t") && !strings.ContainsAny(name[:1], "#+-") && FitsAccountField(name)
}

// FitsAccountField reports whether a field of the account files can hold a value.
func FitsAccountField(value string) bool { return !strings.ContainsAny(value, ":\r\n") }
