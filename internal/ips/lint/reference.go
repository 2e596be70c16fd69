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
	paths  map[string]bool
	sought map[string]bool // what lies beneath one of these shows that it exists
}

// RelevantTo returns what matters for linting some packages.
func RelevantTo(cfg Config, linted []Package) Relevance {
	r := Relevance{paths: map[string]bool{}, sought: map[string]bool{}}
	seekers := slices.DeleteFunc(cfg.Checks(), func(c Check) bool { return c.seeks == nil || cfg.Excludes(c) })
	for _, p := range linted {
		for _, a := range p.Manifest.Actions {
			if !a.Type.HasPath() {
				continue
			}
			r.paths[a.Key()] = true
			r.paths[parentOf(a.Key())] = true
			for _, c := range seekers {
				for _, name := range c.seeks(cfg.Host, a) {
					r.paths[name] = true
					r.sought[name] = true
				}
			}
		}
	}
	return r
}

// Trim takes the other actions out of a reference package. It is safe for concurrent use.
func (r Relevance) Trim(m *manifest.Manifest) {
	shown := map[string]bool{}
	m.Actions = slices.DeleteFunc(m.Actions, func(a *manifest.Action) bool {
		if !a.Type.HasPath() || r.paths[a.Key()] {
			return false
		}
		isNeeded := false
		if len(r.sought) > 0 {
			for dir := range parents(a.Key()) {
				if r.sought[dir] && !shown[dir] {
					shown[dir] = true
					isNeeded = true
				}
			}
		}
		return !isNeeded
	})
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
