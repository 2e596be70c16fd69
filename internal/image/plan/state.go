package plan

import (
	"iter"
	"maps"
	"path"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

// maxPath bounds the path of an action, and so how deep directories nest.
const maxPath = 4096

// Package is one version of a package, as an image's variants and facets see it.
type Package struct {
	FMRI     manifest.FMRI
	Manifest *manifest.Manifest // all of it
	Actions  []*manifest.Action // those admitted, with clean paths
	// Base marks a package of the system that the image stands in for. It takes part in conflicts
	// and keeps directories, but is never installed.
	Base bool
}

// NewPackage keeps the actions that admits accepts, and refuses one that is invalid or that leads
// out of the image.
func NewPackage(f manifest.FMRI, m *manifest.Manifest, admits func(*manifest.Action) bool) (*Package, error) {
	pkg := &Package{FMRI: f, Manifest: m}
	var problems diag.List
	for _, a := range m.Actions {
		if !admits(a) || len(problems) >= maxProblems {
			continue
		}
		if a.Type != manifest.Set && a.Type != manifest.Depend {
			problems.Add(a.Validate())
		}
		if name := a.Get("path"); a.Type.HasPath() && path.Clean(name) != name {
			a = a.Clone()
			a.Set("path", path.Clean(name))
		}
		if fault := pathFault(a); fault != "" {
			problems.Add(diag.Errorf(a.Origin.Position, "%s %.200s: %s", a.Type, manifest.Quote(a.Key()), fault))
		}
		pkg.Actions = append(pkg.Actions, a)
	}
	return pkg, problems.Err()
}

// BasePackage describes a package of the base system; see [Package.Base].
func BasePackage(f manifest.FMRI, m *manifest.Manifest, admits func(*manifest.Action) bool) *Package {
	actions := slices.DeleteFunc(slices.Clone(m.Actions), func(a *manifest.Action) bool { return !admits(a) || pathFault(a) != "" })
	return &Package{FMRI: f, Manifest: m, Actions: actions, Base: true}
}

func pathFault(a *manifest.Action) string {
	outside := func(name string) bool {
		return name == "." || name == ".." || strings.HasPrefix(name, "../") || strings.HasPrefix(name, "/")
	}
	switch name := a.Key(); {
	case a.Type == manifest.Legacy && (strings.Contains(name, "/") || name == "" || outside(name)):
		return "this cannot be the name of a folder in " + legacyDir
	case !a.Type.HasPath():
	case outside(name):
		return "the path is not inside the image"
	case len(name) > maxPath || strings.ContainsRune(name, 0):
		return "the path is too long, or holds a NUL"
	case a.Type == manifest.Hardlink && outside(HardlinkTarget(a)):
		return "its target is not inside the image"
	}
	return ""
}

// HardlinkTarget returns the path, within the image, that a hardlink action names.
func HardlinkTarget(a *manifest.Action) string {
	target := a.Get("target")
	if strings.HasPrefix(target, "/") {
		return path.Clean(strings.TrimLeft(target, "/"))
	}
	return path.Join(path.Dir(a.Key()), target)
}

func (p *Package) String() string {
	if p.Base {
		return p.FMRI.Name + " (of the base system)"
	}
	return p.FMRI.Name + "@" + p.FMRI.Version.Short()
}

// claim is an action with its package. The zero claim is none.
type claim struct {
	*manifest.Action
	pkg *Package
}

// packaged returns the first claim that is not the base system's.
func packaged(claims []claim) claim {
	for _, c := range claims {
		if !c.pkg.Base {
			return c
		}
	}
	return claim{}
}

// State is a set of packages, indexed by what they deliver.
type State struct {
	Packages []*Package

	byName   map[string]*Package
	paths    map[string][]claim
	sorted   []string         // the keys of paths
	implicit map[string]claim // each ancestor directory, with something beneath it
	named    map[manifest.Type]map[string][]claim
	winners  map[string]Mediation
}

// NewState indexes packages, under the mediations that the user has chosen.
func NewState(packages []*Package, chosen map[string]Mediation) *State {
	size := 0
	for _, pkg := range packages {
		size += len(pkg.Actions)
	}
	s := &State{
		Packages: packages, byName: map[string]*Package{}, paths: make(map[string][]claim, size), implicit: map[string]claim{},
		named:   map[manifest.Type]map[string][]claim{manifest.User: {}, manifest.Group: {}, manifest.Driver: {}, manifest.Legacy: {}},
		winners: map[string]Mediation{},
	}
	for _, pkg := range packages {
		s.byName[pkg.FMRI.Name] = pkg
		for _, a := range pkg.Actions {
			c := claim{a, pkg}
			key := a.Key()
			if named := s.named[a.Type]; named != nil {
				named[key] = append(named[key], c)
			}
			if a.Type == manifest.Legacy {
				s.claimAncestors(pkginfoPath(a), c)
			} else if a.Type.HasPath() {
				s.paths[key] = append(s.paths[key], c)
				s.claimAncestors(key, c)
				s.offerMediation(a, chosen)
			}
		}
	}
	s.sorted = slices.Sorted(maps.Keys(s.paths))
	return s
}

func (s *State) claimAncestors(name string, c claim) {
	for {
		slash := strings.LastIndexByte(name, '/')
		if slash < 0 {
			return
		}
		name = name[:slash]
		if have, ok := s.implicit[name]; ok && (c.pkg.Base || !have.pkg.Base) {
			return
		}
		s.implicit[name] = c
	}
}

// Claims reports whether a package has something at or beneath a path.
func (s *State) Claims(name string) bool {
	return s.paths[name] != nil || s.implicit[name].Action != nil
}

func (s *State) claimsDir(name string) bool {
	claims := s.paths[name]
	return s.implicit[name].Action != nil || claims != nil && claims[0].Type == manifest.Dir
}

// at returns the action that decides what a path holds: not an overlaid file, a link that lost its
// mediation, or the base system's.
func (s *State) at(name string) (found claim) {
	for _, c := range s.paths[name] {
		if !c.pkg.Base && s.mediated(c.Action) && (found.Action == nil || c.Get("overlay") == "true") {
			found = c
		}
	}
	return found
}

// ofType yields, in order of path, the deciding actions of one type.
func (s *State) ofType(t manifest.Type) iter.Seq2[string, claim] {
	return func(yield func(string, claim) bool) {
		for _, name := range s.sorted {
			if c := s.at(name); c.Action != nil && c.Type == t && !yield(name, c) {
				return
			}
		}
	}
}

// Delivered yields the file and link actions that decide what is on the disk, with their packages.
func (s *State) Delivered() iter.Seq2[*Package, *manifest.Action] {
	return func(yield func(*Package, *manifest.Action) bool) {
		for _, name := range s.sorted {
			if c := s.at(name); c.Action != nil && c.Type != manifest.Dir && !yield(c.pkg, c.Action) {
				return
			}
		}
	}
}

// sameType returns the deciding action at c's path if it is of c's type.
func (s *State) sameType(c claim) claim {
	if other := s.at(c.Key()); other.Action != nil && other.Type == c.Type {
		return other
	}
	return claim{}
}
