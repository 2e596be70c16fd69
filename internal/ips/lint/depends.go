package lint

import (
	"path"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

// ending is how following a dependency through renames ends. A worse one is greater.
type ending int

const (
	endsWell ending = iota
	endsUnknown
	endsObsolete
	endsInLoop
)

// destination is the worst ending of a dependency, and the name at which it was reached.
type destination struct {
	ending ending
	name   string
}

func dependType(a *manifest.Action) manifest.DependType {
	if a.Type != manifest.Depend {
		return ""
	}
	return manifest.DependType(a.Get("type"))
}

// dependedOn returns the FMRIs of a depend action that parse.
func dependedOn(a *manifest.Action) (fmris []manifest.FMRI) {
	for _, text := range a.Values("fmri") {
		if f, err := manifest.ParseFMRI(text); err == nil {
			fmris = append(fmris, f)
		}
	}
	return fmris
}

// find returns the newest package that satisfies f, or nil.
func (r *run) find(f manifest.FMRI) *pkg {
	if versions := r.byName[f.Name]; len(versions) > 0 && atLeast(versions[0].FMRI.Version, f.Version) {
		return versions[0]
	}
	return nil
}

func isIncorporation(name string) bool { return strings.Contains(name, "incorporation") }

// successors returns the names that a renamed package points to.
func (p *pkg) successors() (names []manifest.FMRI) {
	for a := range p.Manifest.OfType(manifest.Depend) {
		for _, f := range dependedOn(a) {
			if !isIncorporation(f.Name) {
				names = append(names, manifest.FMRI{Name: f.Name})
			}
		}
	}
	return names
}

func (r *run) follow(f manifest.FMRI) destination {
	switch p := r.find(f); {
	case p == nil:
		return destination{endsUnknown, f.Display()}
	case p.obsolete:
		return destination{endsObsolete, p.FMRI.Display()}
	case p.renamed:
		return r.followRename(p)
	}
	return destination{}
}

func (r *run) followRename(p *pkg) destination {
	if end, known := r.ends[p]; known {
		return end
	}
	// If following the successors leads back to p, this is the answer that they find.
	r.ends[p] = destination{endsInLoop, p.FMRI.Display()}
	var worst destination
	for _, f := range p.successors() {
		if end := r.follow(f); end.ending > worst.ending {
			worst = end
		}
	}
	r.ends[p] = worst
	return worst
}

// leadsTo reports whether following renames from p reaches the named package.
func (r *run) leadsTo(p *pkg, name string, seen map[*pkg]bool) bool {
	if p == nil || seen[p] {
		return false
	}
	seen[p] = true
	return p.FMRI.Name == name ||
		p.renamed && slices.ContainsFunc(p.successors(), func(f manifest.FMRI) bool { return r.leadsTo(r.find(f), name, seen) })
}

func checkRequirement(s *subject, a *manifest.Action) {
	if dependType(a) != manifest.Require || s.pkg.renamed {
		return
	}
	for _, f := range dependedOn(a) {
		switch end := s.follow(f); end.ending {
		case endsObsolete:
			s.report(Error, "", "it leads to %s, which is obsolete", end.name).hint("Remove the dependency, or require what replaces it.")
		case endsInLoop:
			s.report(Error, "", "it leads to renames that loop through %s", end.name)
		case endsUnknown:
			if !s.allowsMissing(f) && s.firstTime(a.Key()) {
				s.report(Warning, ".1", "%s is not among the packages given", end.name).
					hint("Name its repository with -r, or list it in " + missingDepsKey + ".")
			}
		case endsWell:
		}
	}
}

func (s *subject) allowsMissing(f manifest.FMRI) bool {
	return slices.ContainsFunc(slices.Concat(s.config.MissingDependencies, s.pkg.mayBeMissing, s.action.Values("pkg.lint."+missingDepsKey)),
		func(words string) bool { return slices.Contains(strings.Fields(words), "pkg:/"+f.Name) })
}

func checkLegacyRename(s *subject, a *manifest.Action) {
	if a.Key() == path.Base(s.pkg.FMRI.Name) && !s.pkg.renamed {
		return // The name means this package, whichever other one has had it.
	}
	old := s.find(manifest.FMRI{Name: a.Key()})
	if old == nil || !old.renamed {
		return
	}
	switch end := s.followRename(old); {
	case end.ending == endsInLoop:
		s.report(Error, ".5", "the package of that name is renamed in a loop, through %s", end.name)
	case s.leadsTo(old, s.pkg.FMRI.Name, map[*pkg]bool{}):
	case end.ending == endsUnknown:
		s.report(Error, ".4", "the package of that name is renamed to %s, which is not among the packages given", end.name)
	default:
		s.report(Error, ".2", "the package of that name is renamed, but not to this one")
	}
}

func checkObsolete(s *subject) {
	if !s.pkg.obsolete {
		return
	}
	for _, name := range []string{"pkg.description", "pkg.summary"} {
		if a := s.pkg.Manifest.Find(name); a != nil {
			s.on(a).report(Error, ".1", "an obsolete package has none").hint("Remove it.")
		}
	}
	if stray := s.firstOtherThan(".2", manifest.Set, manifest.Signature); stray != nil {
		stray.report(Error, ".2", "an obsolete package holds only set actions").hint("Remove it.")
	}
	if users := s.dependantsOf(s.pkg.FMRI.Name); len(users) > 0 {
		s.report(Warning, ".3", "it is obsolete, but is a dependency of %s", owners(users...))
	}
}

func (r *run) dependantsOf(name string) []entry {
	if r.dependants == nil {
		r.dependants = map[string][]entry{}
		for _, p := range r.all {
			for a := range p.Manifest.OfType(manifest.Depend) {
				if p.obsolete || dependType(a) == manifest.Incorporate {
					continue
				}
				for _, f := range dependedOn(a) {
					r.dependants[f.Name] = append(r.dependants[f.Name], entry{p, a})
				}
			}
		}
	}
	return r.dependants[name]
}

func checkRenamed(s *subject) {
	if s.pkg.Manifest.Find("pkg.renamed") == nil {
		return
	}
	if stray := s.firstOtherThan(".1", manifest.Set, manifest.Depend, manifest.Signature); stray != nil {
		stray.report(Error, ".1", "a renamed package holds only set and depend actions").hint("Move it to the new package.")
	}
	if !slices.ContainsFunc(s.pkg.Manifest.Actions, func(a *manifest.Action) bool {
		return a.Type == manifest.Depend && (dependType(a) == manifest.Require || !isIncorporation(a.Key()))
	}) {
		s.report(Error, ".2", "it is renamed, but does not say to what").hint("Add a require dependency on the new name.")
	}
	if !s.pkg.renamed {
		return
	}
	switch end := s.followRename(s.pkg); end.ending {
	case endsUnknown:
		s.report(Warning, ".3", "it is renamed to %s, which is not among the packages given", end.name)
	case endsInLoop:
		s.report(Error, ".4", "its renames loop through %s", end.name)
	case endsObsolete:
		s.report(Error, ".5", "it is renamed to %s, which is obsolete", end.name)
	case endsWell:
	}
}

// checkLeafName also finds a linted package that is older than the reference one of its name.
func checkLeafName(s *subject) {
	if s.pkg.obsolete || s.pkg.renamed {
		return
	}
	leaf := path.Base(s.pkg.FMRI.Name)
	alike := s.endingIn(leaf)
	differs := func(e entry) bool { return e.pkg.FMRI != s.pkg.FMRI }
	if slices.ContainsFunc(alike, differs) && s.firstTime(leaf) {
		s.report(Warning, "", "the short name %s could mean any of %s", leaf, owners(alike...)).hint("Users will have to type more of it.")
	}
}

// endingIn returns the packages in use whose names have the given last part.
func (r *run) endingIn(leaf string) []entry {
	if r.byLeaf == nil {
		r.byLeaf = map[string][]entry{}
		for _, p := range r.all {
			if !p.obsolete && !p.renamed {
				last := path.Base(p.FMRI.Name)
				r.byLeaf[last] = append(r.byLeaf[last], entry{pkg: p})
			}
		}
	}
	return r.byLeaf[leaf]
}

func checkRepeatedDependencies(s *subject) {
	names := func(a *manifest.Action) (names []string) {
		if t := dependType(a); t == manifest.Require || t == manifest.RequireAny || t == manifest.GroupAny {
			for _, f := range dependedOn(a) {
				names = append(names, f.Name)
			}
		}
		slices.Sort(names)
		return slices.Compact(names)
	}
	s.reportRepeats(".2", s.entries(manifest.Depend), names, func(a, b *manifest.Action) bool {
		return dependType(a) == manifest.Require || dependType(b) == manifest.Require || slices.Equal(names(a), names(b))
	})
}
