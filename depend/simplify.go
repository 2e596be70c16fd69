package depend

import (
	"slices"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

// floors holds the highest version that is required of each package.
type floors struct {
	highest     map[floorKey]*target
	byPublisher bool // pkg://p/a and pkg:/a are different packages
}

type floorKey struct{ publisher, name string }

func newFloors(byPublisher bool) floors { return floors{map[floorKey]*target{}, byPublisher} }

func (f floors) key(t *target) floorKey {
	if f.byPublisher {
		return floorKey{t.Publisher, t.Name}
	}
	return floorKey{name: t.Name}
}

func (f floors) add(t *target) {
	if !f.covers(t) {
		f.highest[f.key(t)] = t
	}
}

func (f floors) covers(t *target) bool {
	have, ok := f.highest[f.key(t)]
	return ok && (have == t || have.Version.Compare(t.Version) >= 0)
}

func floorsOf(items []item, byPublisher bool) floors {
	f := newFloors(byPublisher)
	for i := range items {
		if items[i].kind == manifest.Require {
			f.add(items[i].fmris[0])
		}
	}
	return f
}

// simplify drops the dependencies that others imply.
func (s *resolution) simplify(items []item) []item {
	byPublisher := s.dialect == Classic // pkgdepend minds the publisher in conditionals, and only there
	items = promote(items, byPublisher)
	self := newFloors(false)
	self.add(&target{FMRI: s.Package.FMRI})
	items = slices.DeleteFunc(items, func(it item) bool {
		requires := it.kind == manifest.Require || it.kind == manifest.RequireAny
		return (requires || s.dialect == Recipe) && slices.ContainsFunc(it.fmris, self.covers)
	})
	required, settled := floorsOf(items, false), map[*Need]bool{}
	items = slices.DeleteFunc(items, func(it item) bool {
		implied := it.kind == manifest.RequireAny && slices.ContainsFunc(it.fmris, required.covers)
		if implied && it.routes != nil {
			settled[it.need] = true
		}
		return implied
	})
	items = s.dropWiderChoices(items)
	unconditional := floorsOf(items, byPublisher)
	items = slices.DeleteFunc(items, func(it item) bool {
		return it.kind == manifest.Conditional && (unconditional.covers(it.fmris[0]) || settled[it.need])
	})
	s.checkConditionals(items)
	if s.dialect == Recipe {
		items = dropSpared(items, required)
	}
	return items
}

// linkGroup identifies the links of one need that lead to one package.
type linkGroup struct {
	need      *Need
	predicate string
}

// promote turns each conditional whose predicate is required into a require. The links of one
// group are alternatives, so they become one require-any.
func promote(items []item, byPublisher bool) []item {
	for changed := true; changed; {
		changed = false
		required, groups := floorsOf(items, byPublisher), map[linkGroup]int{}
		kept := items[:0]
		for _, it := range items {
			if it.kind == manifest.Conditional && required.covers(it.predicate) {
				changed = true
				group := linkGroup{it.need, it.predicate.text}
				if i, ok := groups[group]; ok && it.need != nil {
					kept[i].fmris = append(kept[i].fmris, it.fmris...)
					kept[i].hops = append(kept[i].hops, it.hops...)
					kept[i].require()
					continue
				}
				groups[group] = len(kept)
				it.require()
			}
			kept = append(kept, it)
		}
		items = kept
	}
	return items
}

// dropWiderChoices drops each inferred require-any that has all the members of another, and more.
func (s *resolution) dropWiderChoices(items []item) []item {
	isChoice := func(it *item) bool { return it.kind == manifest.RequireAny && it.need != nil }
	byFirst, seen := map[string][]item{}, map[string]bool{}
	for _, it := range items {
		if isChoice(&it) && !seen[it.fmriText()] {
			seen[it.fmriText()] = true
			byFirst[it.fmris[0].text] = append(byFirst[it.fmris[0].text], it)
		}
	}
	return slices.DeleteFunc(items, func(wide item) bool {
		if !isChoice(&wide) {
			return false
		}
		lacks := func(t *target) bool {
			return !slices.ContainsFunc(wide.fmris, func(u *target) bool { return u.text == t.text })
		}
		for _, first := range wide.fmris {
			for _, narrow := range byFirst[first.text] {
				if len(narrow.fmris) >= len(wide.fmris) || slices.ContainsFunc(narrow.fmris, lacks) {
					continue
				}
				if s.dialect == Classic {
					s.Problems = append(s.Problems, diag.Warningf(wide.need.Action.Origin.Position,
						"the choice of %s is left out, since that of %s implies it", wide.fmriText(), narrow.fmriText()))
				}
				return true
			}
		}
		return false
	})
}

// checkConditionals reports what IPS cannot say: that one of several packages is needed if another
// is installed.
func (s *resolution) checkConditionals(items []item) {
	first := map[linkGroup]string{}
	for _, it := range items {
		if it.kind != manifest.Conditional || it.need == nil {
			continue
		}
		group := linkGroup{it.need, it.predicate.text}
		if other, ok := first[group]; !ok {
			first[group] = it.fmriText()
		} else if other != it.fmriText() {
			d := diag.Errorf(it.need.Action.Origin.Position, "%s can reach %s of %s through a link of either %s or %s, so both are needed with it",
				it.need.Reason, it.need.Name, group.predicate, min(other, it.fmriText()), max(other, it.fmriText())).
				Hintf("Write a require dependency on the package that is meant.")
			if s.dialect == Recipe {
				d.Severity = diag.Warning
			}
			s.Problems = append(s.Problems, d)
		}
	}
}

// dropSpared leaves of a recipe's dependencies the inferred ones that say something new.
func dropSpared(items []item, required floors) []item {
	written := newFloors(false)
	for _, it := range items {
		if it.written != nil {
			written.add(it.fmris[0])
		}
	}
	return slices.DeleteFunc(items, func(it item) bool {
		t := it.fmris[0]
		return it.kind == manifest.Require && (written.covers(t) || required.highest[required.key(t)].Version.Compare(t.Version) > 0)
	})
}
