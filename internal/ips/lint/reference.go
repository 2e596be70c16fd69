package lint

import (
	"iter"
	"path"
	"slices"

	"pkgbuild/manifest"
)

// Supersedes reports whether p takes the place of f: it has the same name, and is no older.
func (p Package) Supersedes(f manifest.FMRI) bool {
	return p.FMRI.Name == f.Name && atLeast(p.FMRI.Version, f.Version)
}

// Relevance tells which actions of reference packages can bear on some linted ones. A distribution
// delivers millions of paths, and leaving out the rest changes no finding.
type Relevance struct {
	Paths   []string // all actions at these
	Holders []string // one action beneath each of these, which shows that it exists
}

// RelevantTo returns what matters for linting some packages, beside the actions that have no path.
func RelevantTo(cfg Config, linted []Package) Relevance {
	var paths, sought []string
	seekers := slices.DeleteFunc(cfg.Checks(), func(c Check) bool { return c.seeks == nil || cfg.Excludes(c) })
	for _, p := range linted {
		for _, a := range p.Manifest.Actions {
			if !a.Type.HasPath() {
				continue
			}
			paths = append(paths, a.Key(), parentOf(a.Key()))
			for _, c := range seekers {
				sought = append(sought, c.seeks(cfg.Host, a)...)
			}
		}
	}
	distinct := func(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }
	return Relevance{Paths: distinct(append(paths, sought...)), Holders: distinct(sought)}
}

// parentOf does not clean the path, since IPS does not.
func parentOf(name string) string {
	dir, _ := path.Split(name)
	return dir[:max(len(dir)-1, 0)]
}

// parents yields the directories above a path, the nearest first.
func parents(name string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for dir := parentOf(name); dir != ""; dir = parentOf(dir) {
			if !yield(dir) {
				return
			}
		}
	}
}
