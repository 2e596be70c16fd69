package platform

import (
	"iter"
	"path"
	"slices"
	"strings"

	"pkgbuild/internal/ips/conflict"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// At returns what the system has at a path, or the service with that FMRI. There may be an entry for
// each architecture, and for each choice of a mediator.
func (f *Facts) At(name string) []Entry {
	for depth, l := range f.layers {
		entries := l.paths.at(name)
		if len(entries) > 0 && depth > 0 {
			entries = slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool { return f.isHidden(depth, e) })
		}
		if len(entries) > 0 || l.absent[name] {
			return entries
		}
	}
	return nil
}

// isHidden reports whether a layer above says that the system lacks an entry after all. The
// directories and links of a package that a snapshot has are kept, since they only lead to files.
func (f *Facts) isHidden(depth int, e Entry) bool {
	isAbsent := slices.ContainsFunc(f.layers[:depth], func(above *layer) bool { return above.absent[e.Package] })
	isKept := e.Type() == manifest.Dir || e.Type() == manifest.Link
	return isAbsent || !isKept && f.isReplaced(depth, e.Package)
}

// isReplaced reports whether a snapshot above a layer has the package, and so knows all that is in it.
func (f *Facts) isReplaced(depth int, pkg string) bool {
	return slices.ContainsFunc(f.layers[:depth], func(above *layer) bool {
		_, has := above.packages[pkg]
		return has && above.isSnapshot()
	})
}

// Rivals returns the entries that an action has to agree with, as far as that can be judged.
func (f *Facts) Rivals(a *manifest.Action) []Entry {
	entries := f.At(a.Key())
	if len(entries) == 0 && a.Type == manifest.Dir {
		return f.byRule(a.Key())
	}
	return slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool {
		if e.Type() != manifest.File || f.KnowsAllOf(e.Package) {
			return false
		}
		// Of a built-in file it is not known whether it allows an overlay, or is in truth a mediated link.
		return e.Package == "" || a.Get("overlay") == "true" || a.Has("mediator")
	})
}

// byRule returns the directory that a pattern, or else the habit for a whole tree, puts at a path.
func (f *Facts) byRule(name string) []Entry {
	for _, l := range f.layers {
		for _, e := range l.patterns {
			prefix, _, _ := strings.Cut(e.Path, "*")
			if !strings.HasPrefix(name, prefix) {
				continue
			}
			if matched, _ := path.Match(e.Path, name); matched {
				e.Path = name
				return []Entry{e}
			}
		}
	}
	for _, l := range f.layers {
		for _, e := range l.trees {
			if name == e.Path || conflict.Beneath(name, e.Path) {
				e.Path = name
				return []Entry{e}
			}
		}
	}
	return nil
}

// Dir returns the directory at a path, which may be known only by a pattern or by habit.
func (f *Facts) Dir(name string) (Entry, bool) {
	entries := f.At(name)
	if len(entries) == 0 {
		entries = f.byRule(name)
	}
	if len(entries) == 0 || entries[0].Type() != manifest.Dir {
		return Entry{}, false
	}
	return entries[0], true
}

// ForeignDir is a directory of a system.
type ForeignDir struct {
	Entry
	System lang.Platform
}

// ForeignDirs returns the directory at a path on each built-in system that delivers one. A package that
// claimed it with other attributes could not be installed there.
func (f *Facts) ForeignDirs(name string) []ForeignDir {
	if !f.KnowsSystem() {
		return nil
	}
	var dirs []ForeignDir
	for _, other := range mustLoad(lang.OmniOS, lang.OpenIndiana, lang.Solaris) {
		var entries []Entry
		for _, l := range other.layers {
			entries = append(entries, entriesAt(l.dirs, name)...)
		}
		entries = append(entries, other.byRule(name)...)
		if len(entries) > 0 {
			dirs = append(dirs, ForeignDir{entries[0], other.Family()})
		}
	}
	return dirs
}

// HasBeneath reports whether the system has anything in a directory, whether or not it delivers that.
func (f *Facts) HasBeneath(dir string) bool {
	return slices.ContainsFunc(f.layers, func(l *layer) bool {
		entries := l.paths.from(dir + "/")
		return len(entries) > 0 && conflict.Beneath(entries[0].Path, dir)
	})
}

// withPrefix yields the entries whose paths start with some text, layer by layer.
func (f *Facts) withPrefix(prefix string) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		for depth, l := range f.layers {
			for e := range l.paths.withPrefix(prefix) {
				covered := slices.ContainsFunc(f.layers[:depth], func(above *layer) bool {
					return above.absent[e.Path] || len(above.paths.at(e.Path)) > 0
				})
				if !covered && !f.isHidden(depth, e) && !yield(e) {
					return
				}
			}
		}
	}
}

func (t *table) withPrefix(prefix string) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		for entries := t.from(prefix); len(entries) > 0; {
			for _, e := range entries {
				if !strings.HasPrefix(e.Path, prefix) || !yield(e) {
					return
				}
			}
			// No path sorts between the last one and this name, so it finds the next block.
			entries = t.from(entries[len(entries)-1].Path + "\x00")
		}
	}
}

// Named returns the entries whose last component matches a glob, in the order of their paths.
func (f *Facts) Named(glob string) []Entry {
	var found []Entry
	for e := range f.withPrefix("") {
		if manifest.MatchGlob(glob, e.Path[strings.LastIndexByte(e.Path, '/')+1:]) {
			found = append(found, e)
		}
	}
	sortByPath(found)
	return found
}

// Services returns the FMRIs of the services and instances that the system defines.
func (f *Facts) Services() []string {
	var fmris []string
	for e := range f.withPrefix(servicePrefix) {
		fmris = append(fmris, e.Path)
	}
	slices.Sort(fmris)
	return slices.Compact(fmris)
}
