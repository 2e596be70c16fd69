package solver

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// pkg is a package name: a variable of the search.
type pkg struct {
	name      string
	versions  []*version // newest first
	installed *version

	domain   set // the values still possible
	lastStep int
	clauses  []*clause
}

// version is one value of a pkg.
type version struct {
	Traits
	pkg      *pkg
	index    int
	entry    *repo.Entry
	ruledOut string // why it is no candidate, as the end of a sentence; "" if it is one

	demandedBy []*version // the incorporations without which this downgrade is no candidate

	loaded  bool
	clauses []*clause
}

const olderThanInstalled = "is older than the installed version"

func (v *version) isNew() bool { return v != v.pkg.installed }

// absent is the value that stands for no version.
func (p *pkg) absent() int { return len(p.versions) }

func (p *pkg) only(value int) set {
	values := make(set, p.absent()/64+1)
	values.add(value)
	return values
}

// where returns the versions that pass a test, and absence if that passes too.
func (p *pkg) where(absent bool, test func(*version) bool) set {
	values := make(set, p.absent()/64+1)
	for i, v := range p.versions {
		if test(v) {
			values.add(i)
		}
	}
	if absent {
		values.add(p.absent())
	}
	return values
}

// chosen returns the only value left, if that is a version.
func (p *pkg) chosen() *version {
	if i := p.domain.first(); i != p.absent() && p.domain.count() == 1 {
		return p.versions[i]
	}
	return nil
}

// Traits is what the set actions of a catalog entry tell a solver.
type Traits struct {
	Obsolete, Renamed bool
	// Unsupported names a variant of the image that the package is not made for, as "name=value".
	Unsupported string

	explicit bool
	hold     string
}

// Traits reads the set actions of an entry.
func (f Filter) Traits(e *repo.Entry) (Traits, error) {
	var t Traits
	attributes, err := e.Attributes()
	if err != nil {
		return t, damagedEntry(e, err)
	}
	for _, a := range attributes.Actions {
		name := a.Get("name")
		value := a.Get("value")
		isTrue := strings.EqualFold(value, "true")
		switch {
		case !f.Admits(a):
		case name == "pkg.obsolete":
			t.Obsolete = isTrue
		case name == "pkg.renamed":
			t.Renamed = isTrue
		case name == "pkg.depend.explicit-install":
			t.explicit = isTrue
		case name == "pkg.depend.install-hold":
			t.hold = value
		default:
			if have, ok := f.Variants[name]; ok && !slices.Contains(a.Values("value"), have) {
				t.Unsupported = name + "=" + have
			}
		}
	}
	return t, nil
}

func damagedEntry(e *repo.Entry, err error) error {
	return fmt.Errorf("the catalog entry of %s is damaged: %s", e.FMRI.Display(), diag.From(err)[0].Summary)
}

// pkg returns the variable for a name, working out its candidates on first use.
func (s *solver) pkg(name string) *pkg {
	if p := s.packages[name]; p != nil {
		return p
	}
	p := &pkg{name: name, lastStep: -1}
	s.packages[name] = p
	entries, installed := s.entries[name], s.installed[name]
	if installed != nil {
		entries = append([]*repo.Entry{installed}, entries...)
	}
	slices.SortStableFunc(entries, func(a, b *repo.Entry) int {
		return cmp.Or(b.FMRI.Version.Compare(a.FMRI.Version), s.rankOf(a)-s.rankOf(b))
	})
	for i, e := range entries {
		if i > 0 && e.FMRI.Compare(entries[i-1].FMRI) == 0 {
			continue
		}
		traits, err := s.problem.Filter.Traits(e)
		s.err = cmp.Or(s.err, err)
		v := &version{Traits: traits, pkg: p, index: len(p.versions), entry: e}
		p.versions = append(p.versions, v)
		if e == installed {
			p.installed = v
		}
	}
	s.trim(p)
	p.domain = p.where(true, func(v *version) bool { return v.ruledOut == "" && !s.sealed })
	return p
}

func (s *solver) rankOf(e *repo.Entry) int {
	if rank, ok := s.rank[e.FMRI.Publisher]; ok {
		return rank
	}
	return len(s.rank)
}

// asked reports whether the version fits every operand that names its package.
func (s *solver) asked(v *version) bool {
	return !slices.ContainsFunc(s.wanted[v.pkg.name], func(w Want) bool { return !w.matches(v.entry.FMRI) })
}

// trim rules out the versions that are no candidates, whatever else is chosen.
func (s *solver) trim(p *pkg) {
	publisher := s.publisherFor(p)
	named := s.wanted[p.name] != nil
	older := func(v *version) bool {
		return p.installed != nil && v.entry.FMRI.Version.Compare(p.installed.entry.FMRI.Version) < 0
	}
	downgrade := named && !slices.ContainsFunc(p.versions, func(v *version) bool {
		return v.entry.FMRI.Publisher == publisher && s.asked(v) && !older(v)
	})
	for _, v := range p.versions {
		switch {
		case v.Unsupported != "":
			v.ruledOut = "is not made for " + v.Unsupported
		case v == p.installed:
		case v.entry.FMRI.Publisher != publisher:
			v.ruledOut = fmt.Sprintf("is from %s, and this package is taken from %s", v.entry.FMRI.Publisher, publisher)
		case v.explicit && !named && p.installed == nil:
			v.ruledOut = "is only installed by name (pkg.depend.explicit-install)"
		case older(v) && !downgrade:
			v.ruledOut = olderThanInstalled
		}
	}
}

// publisherFor returns the one publisher that a package may come from.
func (s *solver) publisherFor(p *pkg) string {
	for _, w := range s.wanted[p.name] {
		if publisher := cmp.Or(w.exact.Publisher, w.pattern.Publisher); publisher != "" {
			return publisher
		}
	}
	if p.installed != nil {
		publisher := p.installed.entry.FMRI.Publisher
		if _, known := s.rank[publisher]; known && !slices.Contains(s.problem.NonSticky, publisher) {
			return publisher
		}
	}
	var best *repo.Entry
	for _, v := range p.versions {
		if s.asked(v) && (best == nil || s.rankOf(v.entry) < s.rankOf(best)) {
			best = v.entry
		}
	}
	if best == nil {
		return ""
	}
	return best.FMRI.Publisher
}

// allowDowngrades lets installed packages go back to where these incorporations, or those that
// they incorporate, put them. It runs before the search.
func (s *solver) allowDowngrades(queue []*version) {
	seen := map[*version]bool{}
	for i := 0; i < len(queue); i++ {
		owner := queue[i]
		if seen[owner] {
			continue
		}
		seen[owner] = true
		for _, d := range s.dependencies(owner, manifest.Incorporate) {
			p := s.pkg(d.FMRIs[0].Name)
			for _, v := range p.versions {
				if !v.entry.FMRI.Version.Matches(d.FMRIs[0].Version) {
					continue
				}
				if (v.ruledOut == olderThanInstalled || v.demandedBy != nil) && !p.installed.entry.FMRI.Version.Matches(d.FMRIs[0].Version) {
					v.ruledOut = ""
					v.demandedBy = append(v.demandedBy, owner)
					p.domain.add(v.index)
				}
				if v.ruledOut == "" && !seen[v] {
					queue = append(queue, v)
				}
			}
		}
	}
}
