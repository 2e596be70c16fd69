package check

import (
	"maps"
	"path"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

const (
	maxRivals = 64 // different actions remembered for one path, which keeps comparing them linear
	maxLinks  = 40 // followed for one path
)

// entry is an action with its package, which is nil for the platform.
type entry struct {
	pkg    *member
	action *manifest.Action
}

// index holds what some packages deliver.
type index struct {
	at      map[string][]entry
	beneath map[string]entry // for each implicit directory, something in it
}

func newIndex(size int) *index {
	return &index{at: make(map[string][]entry, size), beneath: map[string]entry{}}
}

func parent(name string) string { return name[:max(0, strings.LastIndexByte(name, '/'))] }

func (x *index) add(e entry) {
	name := e.action.Key()
	if rivals := x.at[name]; len(rivals) < maxRivals && !slices.ContainsFunc(rivals, e.repeats) {
		x.at[name] = append(rivals, e)
	}
	for dir := parent(name); dir != "" && x.beneath[dir].action == nil; dir = parent(dir) {
		x.beneath[dir] = e
	}
}

// repeats reports whether e is a directory that adds nothing to other: thousands of packages may share one.
func (e entry) repeats(other entry) bool {
	return e.action.Type == manifest.Dir && e.pkg.source == "" && e.action.Equal(other.action) &&
		maps.EqualFunc(e.pkg.variants, other.pkg.variants, slices.Equal)
}

// values returns the values of a variant under which the action is installed, or nil for all of them.
func (e entry) values(variant string) []string {
	if tag := e.action.Values(variant); tag != nil || e.pkg == nil {
		return tag
	}
	return e.pkg.variants[variant]
}

// overlaps reports whether some image could hold both actions.
func (e entry) overlaps(other entry) bool {
	apart := func(variant string) bool {
		theirs := other.values(variant)
		return theirs != nil && !slices.ContainsFunc(e.values(variant), func(v string) bool { return slices.Contains(theirs, v) })
	}
	for variant := range e.pkg.variants {
		if apart(variant) {
			return false
		}
	}
	return !slices.ContainsFunc(e.action.Attributes(), func(attr manifest.Attribute) bool {
		return strings.HasPrefix(attr.Name, manifest.VariantPrefix) && apart(attr.Name)
	})
}

// lookup returns what is at a path for the package of e, if anything is known to be.
func (r *run) lookup(e entry, name string) *manifest.Action {
	for _, x := range []*index{r.paths, r.sourcePaths} {
		if i := slices.IndexFunc(x.at[name], e.overlaps); i >= 0 {
			return x.at[name][i].action
		}
	}
	for _, claim := range r.Platform.At(name) {
		if a := claim.Action(); r.hasPlatformPackage(e.pkg, claim.Package) && e.overlaps(entry{action: a}) {
			return a
		}
	}
	return nil
}

// resolve follows the links in a path, which is relative to dir. It returns where that ends, and
// the action there if there is one. A loop ends nowhere.
func (r *run) resolve(e entry, dir, name string) (end string, a *manifest.Action) {
	rest := strings.Split(name, "/")
	end = dir
	if path.IsAbs(name) {
		end = ""
	}
	for links := 0; len(rest) > 0; {
		part := rest[0]
		rest = rest[1:]
		if part == ".." {
			end = parent(end)
			continue
		}
		if part == "" || part == "." {
			continue
		}
		end = strings.TrimPrefix(end+"/"+part, "/")
		a = r.lookup(e, end)
		if a == nil || a.Type != manifest.Link {
			continue
		}
		links++
		if links > maxLinks {
			return end, nil
		}
		target := a.Get("target")
		rest = append(strings.Split(target, "/"), rest...)
		end = parent(end)
		if path.IsAbs(target) {
			end = ""
		}
	}
	return end, r.lookup(e, end)
}

// isImplicitDir reports whether a path is a directory that is implied by what lies beneath it.
func (r *run) isImplicitDir(name string) bool {
	return name == "" || r.paths.beneath[name].action != nil || r.sourcePaths.beneath[name].action != nil ||
		r.Platform.HasBeneath(name)
}

// within reports whether name is one of dirs, or lies in one.
func within(name string, dirs ...string) (dir string, ok bool) {
	for _, dir := range dirs {
		if strings.HasPrefix(name, dir) && (len(name) == len(dir) || name[len(dir)] == '/') {
			return dir, true
		}
	}
	return "", false
}
