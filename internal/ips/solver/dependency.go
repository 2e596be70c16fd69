package solver

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/manifest"
)

// dependency is a depend action that the image's variants and facets admit.
type dependency struct {
	manifest.Dependency
	rootImage bool
}

func (d *dependency) isGroup() bool {
	return d.Type == manifest.GroupMember || d.Type == manifest.GroupAny
}

// dependencies returns those of the given types, or all if none is given. Unlike repo.Entry.Depends,
// it parses each distinct line only once, since the versions of a package share most of theirs.
func (s *solver) dependencies(v *version, types ...manifest.DependType) (all []*dependency) {
	for _, line := range v.entry.Dependencies {
		if !catalog.MayDepend(line, types...) {
			continue
		}
		d, known := s.parsed[line]
		if !known {
			var err error
			d, err = parseDependency(line, s.problem.Filter)
			if err != nil {
				s.err = cmp.Or(s.err, damagedEntry(v.entry, err))
			}
			s.parsed[line] = d
		}
		if d != nil && (len(types) == 0 || slices.Contains(types, d.Type)) {
			all = append(all, d)
		}
	}
	return all
}

func parseDependency(line string, filter Filter) (*dependency, error) {
	a, err := manifest.ParseAction(line, diag.Position{})
	if err != nil || !filter.Admits(a) {
		return nil, err
	}
	d, err := a.Dependency()
	switch {
	case err != nil:
		return nil, err
	case len(d.FMRIs) == 0 || !slices.Contains(manifest.DependTypes(), d.Type),
		d.Type == manifest.Conditional && d.Predicate.Name == "":
		return nil, errors.New("this is no valid dependency: " + line)
	}
	return &dependency{d, strings.EqualFold(a.Get("root-image"), "true")}, nil
}

// present reports whether a name is taken on trust rather than solved for.
func (s *solver) present(name string) bool {
	return s.problem.Present != nil && s.wanted[name] == nil && s.installed[name] == nil && s.problem.Present(name)
}

// dependencyClauses says, for each dependency: either this version is not chosen, or it holds.
func (s *solver) dependencyClauses(v *version) (clauses []*clause) {
	others := v.pkg.where(true, func(other *version) bool { return other != v })
	if v.demandedBy != nil {
		c := rootClause(v.pkg, others, v.String()+" "+olderThanInstalled)
		for _, owner := range v.demandedBy {
			c.with(owner.pkg, owner.pkg.only(owner.index))
		}
		clauses = append(clauses, c)
	}
	if v.Obsolete {
		return clauses
	}
	for _, d := range s.dependencies(v) {
		alternatives, always := s.alternatives(v, d)
		if always {
			continue
		}
		c := (&clause{cause: cause{owner: v, dependency: d, alternatives: alternatives}}).with(v.pkg, others)
		for _, t := range alternatives {
			c.with(t.pkg, t.values)
		}
		clauses = append(clauses, c)
	}
	return clauses
}

// alternatives returns the terms of which one makes the dependency hold, unless it always does.
func (s *solver) alternatives(owner *version, d *dependency) (alternatives []term, always bool) {
	f := d.FMRIs[0]
	switch d.Type {
	case manifest.Require, manifest.RequireAny:
		return s.required(d.FMRIs)
	case manifest.Conditional:
		alternatives, always = s.required(d.FMRIs)
		if !s.present(d.Predicate.Name) {
			alternatives = append(alternatives, s.term(d.Predicate, true, func(v *version) bool { return v.Obsolete || !v.isAtLeast(d.Predicate) }))
		}
		return alternatives, always
	case manifest.GroupMember, manifest.GroupAny:
		return s.grouped(d.FMRIs)
	case manifest.OriginOf:
		before := s.installed[f.Name]
		return nil, !owner.isNew() || d.rootImage || before == nil || before.FMRI.Version.Compare(f.Version) >= 0
	case manifest.Parent:
		return nil, true // only a linked image has a parent
	}
	if s.present(f.Name) {
		return nil, d.Type != manifest.Exclude || !f.Version.IsZero()
	}
	return []term{s.term(f, true, func(v *version) bool {
		if d.Type == manifest.Incorporate {
			return v.entry.FMRI.Version.Matches(f.Version)
		}
		return v.isAtLeast(f) == (d.Type == manifest.Optional)
	})}, false
}

func (s *solver) term(f manifest.FMRI, absent bool, test func(*version) bool) term {
	p := s.pkg(f.Name)
	return term{p, p.where(absent, test)}
}

func (v *version) isAtLeast(f manifest.FMRI) bool {
	return v.entry.FMRI.Version.Compare(f.Version) >= 0
}

func (s *solver) required(targets []manifest.FMRI) (alternatives []term, always bool) {
	for _, f := range targets {
		if s.present(f.Name) {
			return nil, true
		}
		alternatives = append(alternatives, s.term(f, false, func(v *version) bool { return !v.Obsolete && v.isAtLeast(f) }))
	}
	return alternatives, false
}

func (s *solver) grouped(members []manifest.FMRI) (alternatives []term, always bool) {
	for _, f := range members {
		if s.present(f.Name) {
			return nil, true
		}
		if !s.avoided[f.Name] && s.installable(s.pkg(f.Name)) {
			alternatives = append(alternatives, s.term(f, false, func(*version) bool { return true }))
		}
	}
	return alternatives, alternatives == nil
}
