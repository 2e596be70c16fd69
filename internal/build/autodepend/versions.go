package autodepend

import (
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
	result := pins{}
	required := map[string]bool{}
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

// choose returns the preferred version of each package of an open source, sorted by name.
func (src *source) choose(allowed pins) []repo.Entry {
	best := map[string]repo.Entry{}
	for _, e := range src.catalog.Entries {
		held, ok := best[e.FMRI.Name]
		if !ok || src.prefers(e.FMRI, held.FMRI, allowed) {
			best[e.FMRI.Name] = e
		}
	}
	return slices.SortedFunc(maps.Values(best), func(a, b repo.Entry) int { return strings.Compare(a.FMRI.Name, b.FMRI.Name) })
}

// prefers reports whether f is a better choice than g, which is another version of the same name.
func (src *source) prefers(f, g manifest.FMRI, allowed pins) bool {
	isLocked := func(f manifest.FMRI) bool { return src.locked(f) != nil }
	provides := func(f manifest.FMRI) bool { return isLocked(f) && len(src.locked(f).Provides) > 0 }
	isOfDefault := func(f manifest.FMRI) bool { return f.Publisher == src.catalog.Default }
	switch {
	case allowed.allow(f) != allowed.allow(g):
		return allowed.allow(f)
	case provides(f) != provides(g):
		return provides(f)
	case isLocked(f) != isLocked(g):
		return isLocked(f)
	case isOfDefault(f) != isOfDefault(g):
		return isOfDefault(f)
	}
	return f.Version.Compare(g.Version) > 0
}
