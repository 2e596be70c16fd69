// Package actionblock says how IPS actions are spelt as blocks of a recipe, so that the code
// which reads recipes and the code which writes them agree.
package actionblock

import (
	"slices"
	"strings"

	"pkgbuild/manifest"
)

var (
	actuators = []string{"restart_fmri", "refresh_fmri", "suspend_fmri", "disable_fmri", "reboot-needed"}
	link      = []string{"path", "target", "mediator", "mediator-version", "mediator-implementation", "mediator-priority"}

	attributes = map[manifest.Type][]string{
		manifest.File: {
			"path", "owner", "group", "mode", "preserve", "preserve-version", "overlay", "original_name", "timestamp",
			"revert-tag", "sysattr", "dehydrate", "release-note", "must-display",
		},
		manifest.Dir:      {"path", "owner", "group", "mode", "revert-tag", "salvage-from"},
		manifest.Link:     link,
		manifest.Hardlink: link,
		manifest.License:  {"license", "must-accept", "must-display"},
		manifest.User: {
			"username", "uid", "group", "group-list", "gcos-field", "home-dir", "login-shell", "password", "ftpuser",
			"lastchg", "min", "max", "warn", "inactive", "expire", "flag",
		},
		manifest.Group:  {"groupname", "gid"},
		manifest.Driver: {"name", "alias", "class", "perms", "clone_perms", "policy", "privs", "devlink"},
		manifest.Legacy: {"pkg", "name", "desc", "category", "vendor", "version", "hotline", "arch"},
		manifest.Depend: {"type", "fmri", "predicate", "root-image", "ignore-check"},
	}
)

// Types returns the action types that have a block, which is called as the type is.
func Types() []manifest.Type {
	return slices.DeleteFunc(slices.Clone(manifest.Types()), func(t manifest.Type) bool { return attributes[t] == nil })
}

// Attributes returns the IPS names that a type's block has attributes for, or nil if it has no block.
func Attributes(t manifest.Type) []string {
	if t.HasPath() || t == manifest.Driver {
		return slices.Concat(attributes[t], actuators)
	}
	return attributes[t]
}

// Label returns the attribute that the label of a type's block stands for.
func Label(t manifest.Type) string { return attributes[t][0] }

// Spelling returns how a block writes an IPS attribute.
func Spelling(name string) string { return strings.ReplaceAll(name, "-", "_") }

// ClassificationScheme goes before a classification that names no scheme.
const ClassificationScheme = "org.opensolaris.category.2008:"

// Metadata pairs an attribute of a package block with the set action that it makes.
type Metadata struct{ Attribute, Name string }

// PackageMetadata returns the set actions that have an attribute of their own.
func PackageMetadata() []Metadata {
	return []Metadata{
		{"human_version", "pkg.human-version"}, {"summary", "pkg.summary"},
		{"description", "pkg.description"}, {"classification", "info.classification"},
	}
}

// ValidName reports whether a block may set an IPS attribute of this name.
func ValidName(name string) bool {
	return name != "" && name != "data" && !strings.ContainsAny(name, "=\"' \t\r\n")
}

// ValidMode reports whether a block may have this mode: one that publication takes.
func ValidMode(mode string) bool {
	return mode != "" && manifest.NewAction(manifest.Dir, "path", "p", "owner", "o", "group", "g", "mode", mode).Validate() == nil
}
