package depend

import (
	"slices"
	"strings"
	"time"

	"pkgbuild/manifest"
)

// target is an FMRI with its spelling, by which pkgdepend tells dependencies apart.
type target struct {
	manifest.FMRI
	text string
}

// item is one dependency under one combination of variants.
type item struct {
	kind      manifest.DependType
	fmris     []*target // sorted, without repeats
	predicate *target

	written *manifest.Action // or else it is inferred from:
	need    *Need
	routes  []Route
	hops    []Hop // set in place of routes, for a dependency on the package of a link
}

func (it *item) fmriText() string {
	if len(it.fmris) == 1 {
		return it.fmris[0].text
	}
	texts := make([]string, len(it.fmris))
	for i, t := range it.fmris {
		texts[i] = t.text
	}
	return strings.Join(texts, " ")
}

func (it *item) sort() {
	slices.SortFunc(it.fmris, func(a, b *target) int { return strings.Compare(a.text, b.text) })
	it.fmris = slices.CompactFunc(it.fmris, func(a, b *target) bool { return a.text == b.text })
}

// require makes the item a require of its FMRIs, or a require-any if there are several.
func (it *item) require() {
	it.sort()
	it.kind, it.predicate = manifest.Require, nil
	if len(it.fmris) > 1 {
		it.kind = manifest.RequireAny
	}
}

func (s *resolution) targetOf(p *Package) *target {
	t, ok := s.targets[p]
	if !ok {
		f := p.FMRI
		if s.Name != nil {
			f = s.Name(p)
		}
		f.Version = f.Version.WithTime(time.Time{})
		t = &target{f, f.Short()}
		s.targets[p] = t
	}
	return t
}

func (s *resolution) addWritten(a *manifest.Action) {
	d, err := a.Dependency()
	if s.dialect == Recipe {
		// What a facet can turn off spares nothing. A mistake is for validation to report.
		hasFacet := func(attr manifest.Attribute) bool { return strings.HasPrefix(attr.Name, manifest.FacetPrefix) }
		if err != nil || d.Type != manifest.Require || slices.ContainsFunc(a.Attributes(), hasFacet) {
			return
		}
	}
	s.Problems.Add(err)
	if err != nil || !s.checkTags(a, a.Tags()) {
		return
	}
	it := item{kind: d.Type, written: a}
	for i, text := range a.Values("fmri") {
		it.fmris = append(it.fmris, &target{d.FMRIs[i], text})
	}
	it.sort()
	if d.Type == manifest.Conditional {
		it.predicate = &target{d.Predicate, a.Get("predicate")}
	}
	s.written = append(s.written, it)
}

// items returns the dependencies under one combination, before they are simplified: for each need,
// one on its providers, and one on each link's package given the package that the link leads to.
func (s *resolution) items(c manifest.Combination, row []found) []item {
	items := make([]item, 0, len(s.written)+2*len(row))
	for _, it := range s.written {
		if s.space.allowsTags(c, it.written.Tags()) {
			items = append(items, it)
		}
	}
	for n, f := range row {
		if len(f.routes) == 0 {
			continue
		}
		providers := item{need: &s.Needs[n], routes: f.routes}
		for _, route := range f.routes {
			next := s.targetOf(route.Provider)
			providers.fmris = append(providers.fmris, next)
			for i, hop := range slices.Backward(route.Links) {
				owner := s.targetOf(hop.Package)
				if owner.Name != next.Name {
					items = append(items, item{
						kind: manifest.Conditional, fmris: []*target{owner}, predicate: next,
						need: providers.need, hops: route.Links[i : i+1 : i+1],
					})
				}
				next = owner
			}
		}
		providers.require()
		items = append(items, providers)
	}
	return items
}
