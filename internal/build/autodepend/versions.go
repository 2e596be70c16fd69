package autodepend

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// pins holds the versions that incorporate dependencies allow, by package name.
type pins map[string][]manifest.Version

func (p pins) add(d manifest.Dependency) {
	if d.Type == manifest.Incorporate {
		p[d.FMRIs[0].Name] = append(p[d.FMRIs[0].Name], d.FMRIs[0].Version)
	}
}

func (p pins) allow(f manifest.FMRI) bool {
	return !slices.ContainsFunc(p[f.Name], func(v manifest.Version) bool { return !f.Version.Matches(v) })
}

// writtenPins returns what the project's written dependencies incorporate, themselves or through a
// package of an open source that they require. A newer provider could not be installed with them.
func writtenPins(written []manifest.Dependency, sources []*source) pins {
	result, required := pins{}, map[string]bool{}
	for _, d := range written {
		result.add(d)
		if d.Type == manifest.Require {
			required[d.FMRIs[0].Name] = true
		}
	}
	for _, src := range sources {
		for _, e := range src.choose(result) {
			if required[e.FMRI.Name] {
				delete(required, e.FMRI.Name)
				for _, d := range dependenciesOf(e) {
					result.add(d.Dependency)
				}
			}
		}
	}
	return result
}

// dependenciesOf returns the dependencies of a catalog entry. What does not parse is for the solver
// to report.
func dependenciesOf(e repo.Entry) []repo.Depend {
	depends, _ := e.Depends()
	return depends
}

// variantsOf returns the variants that a catalog entry declares, as far as they parse.
func variantsOf(e repo.Entry) manifest.Variants {
	m, _ := e.Attributes()
	return m.Variants()
}

func dependencies(m *manifest.Manifest) []manifest.Dependency {
	var all []manifest.Dependency
	for a := range m.OfType(manifest.Depend) {
		if d, err := a.Dependency(); err == nil {
			all = append(all, d)
		}
	}
	return all
}

// choose returns one version of each package of an open source, sorted by name. It prefers what
// the pins allow, then what is locked, then the default publisher, then the newest.
func (src *source) choose(allowed pins) []repo.Entry {
	locked := func(f manifest.FMRI) int {
		if p := src.locked(f); p != nil {
			return 1 + min(len(p.Provides), 1) // of several locked versions, the one that provides
		}
		return 0
	}
	rank := func(yes bool) int {
		if yes {
			return 1
		}
		return 0
	}
	best := map[string]repo.Entry{}
	for _, e := range src.catalog.Entries {
		f := e.FMRI
		held, ok := best[f.Name]
		if g := held.FMRI; !ok || cmp.Or(
			rank(allowed.allow(f))-rank(allowed.allow(g)),
			locked(f)-locked(g),
			rank(f.Publisher == src.catalog.Default)-rank(g.Publisher == src.catalog.Default),
			f.Version.Compare(g.Version)) > 0 {
			best[f.Name] = e
		}
	}
	return slices.SortedFunc(maps.Values(best), func(a, b repo.Entry) int { return strings.Compare(a.FMRI.Name, b.FMRI.Name) })
}
