package assemble

import (
	"path"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/store/payload"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

var (
	byDefault = &manifest.Origin{What: "default"}

	plain      = []manifest.Attribute{defaultAttribute("group", "bin"), defaultAttribute("mode", "0644"), defaultAttribute("owner", "root")}
	executable = []manifest.Attribute{plain[0], defaultAttribute("mode", "0755"), plain[2]}
)

func defaultAttribute(name, value string) manifest.Attribute {
	return manifest.Attribute{Name: name, Values: []string{value}, By: byDefault}
}

// ownership returns the owner, group and mode that an action gets without asking.
func (j *job) ownership(a *manifest.Action, file *payload.File) []manifest.Attribute {
	switch a.Type {
	case manifest.Dir:
		if dir, known := j.findSystemDir(a.Key()); known {
			return dir.ownership()
		}
		return executable
	case manifest.File:
		if file != nil && file.Executable {
			return executable
		}
		return plain
	default:
		return nil
	}
}

// fillDefaults sets what is still unset. A tentative value is worked out again, since a
// transform may have changed the path or the payload.
func (j *job) fillDefaults(a *manifest.Action, n *note, file *payload.File) {
	j.settleConventions(a, n)
	for _, attr := range j.ownership(a, file) {
		if have, ok := a.Lookup(attr.Name); !ok || have.Tentative {
			a.Put(attr)
		}
	}
}

// cleanPath undoes what a transform may have done to a path, and reports whether it is usable.
func (j *job) cleanPath(a *manifest.Action) bool {
	attr, ok := a.Lookup("path")
	if !a.Type.HasPath() || !ok || len(attr.Values) != 1 {
		return true // validation reports these
	}
	name := path.Clean(strings.TrimLeft(attr.Values[0], "/"))
	if name == "." || name == ".." || strings.HasPrefix(name, "../") {
		j.problems.Add(diag.Errorf(a.Where("path"), "the path %q is not inside the image", attr.Values[0]).
			Hintf("Drop the action, or give it a path below the root."))
		return false
	}
	if name != attr.Values[0] || attr.List {
		a.Put(manifest.Attribute{Name: "path", Values: []string{name}, By: attr.By})
	}
	return true
}

func (j *job) refuseSpecial(a *manifest.Action, n *note) bool {
	if !n.special {
		return false
	}
	j.problems.Add(diag.Errorf(a.Origin.Position, "%s is a socket, fifo or device, which a package cannot hold", n.file.Name).
		Hintf("Remove it, or leave it out:\n  files { exclude = [%s] }", hcltext.QuoteGlob(a.Key())))
	return true
}

// WithDefaults returns the file or directory that a build for the platform makes of a block which has only a path.
func WithDefaults(facts *platform.Facts, kind manifest.Type, path string, executable bool) *manifest.Action {
	j := &job{Assembler: &Assembler{project: &lang.Project{}, platform: facts, conventions: facts.Conventions()}}
	a := manifest.NewAction(kind, "path", path)
	j.fillDefaults(a, &note{}, &payload.File{Executable: executable})
	return a
}
