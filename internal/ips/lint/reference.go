package lint

import (
	"path"

	"pkgbuild/manifest"
)

// Supersedes reports whether p takes the place of f: it has the same name, and is no older.
func (p Package) Supersedes(f manifest.FMRI) bool {
	return p.FMRI.Name == f.Name && atLeast(p.FMRI.Version, f.Version)
}

// Relevant returns a test for the actions of a reference package that can bear on the linted
// ones. A distribution delivers millions of paths, and leaving out the rest changes no finding.
func Relevant(linted []Package) func(*manifest.Action) bool {
	paths := map[string]bool{}
	for _, p := range linted {
		for _, a := range p.Manifest.Actions {
			if a.Type.HasPath() {
				paths[a.Key()] = true
				paths[parentOf(a.Key())] = true
			}
		}
	}
	return func(a *manifest.Action) bool { return !a.Type.HasPath() || paths[a.Key()] }
}

// parentOf does not clean the path, since IPS does not.
func parentOf(name string) string {
	dir, _ := path.Split(name)
	return dir[:max(len(dir)-1, 0)]
}
