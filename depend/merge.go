package depend

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

// merger joins equal dependencies, within and across combinations of variants.
type merger struct {
	*resolution
	merged map[dependencyKey]*merged
}

type dependencyKey struct {
	kind             manifest.DependType
	predicate, fmris string
}

type merged struct {
	origin     manifest.Origin
	attributes map[string][]string
	under      []manifest.Combination
	lastRound  int
}

func newMerger(s *resolution) *merger { return &merger{s, map[dependencyKey]*merged{}} }

// add takes the items of the combination that is the round'th, counting from 1.
func (m *merger) add(round int, c manifest.Combination, items []item) {
	for i := range items {
		it := &items[i]
		key := dependencyKey{kind: it.kind, fmris: it.fmriText()}
		if it.predicate != nil {
			key.predicate = it.predicate.text
		}
		source := it.written
		if source == nil {
			source = it.need.Action
		}
		into := m.merged[key]
		if into == nil {
			into = &merged{origin: manifest.Origin{Position: source.Origin.Position, What: "auto_depend"}}
			m.merged[key] = into
		}
		if into.lastRound != round {
			into.lastRound = round
			into.under = append(into.under, c)
		}
		if source.Type == manifest.Depend {
			m.carryOver(into, source, it)
		}
		if m.Verbose && it.need != nil {
			into.describe(it)
		}
	}
}

// carryOver copies the attributes that resolution does not replace.
func (m *merger) carryOver(into *merged, source *manifest.Action, it *item) {
	for _, attr := range source.Attributes() {
		switch name := attr.Name; {
		case name == "fmri", name == "type", name == "predicate", strings.HasPrefix(name, manifest.VariantPrefix):
		case !m.Verbose && strings.HasPrefix(name, debugPrefix):
		case it.need != nil && (name == attrFile || name == attrPath || name == attrFullPath):
		case it.hops != nil && name == attrType:
		default:
			into.put(name, attr.Values...)
		}
	}
}

func (d *merged) put(name string, values ...string) {
	if d.attributes == nil {
		d.attributes = map[string][]string{}
	}
	d.attributes[name] = append(d.attributes[name], values...)
}

// describe records what was found.
func (d *merged) describe(it *item) {
	d.put(attrPathID, strings.Join(slices.Sorted(slices.Values(it.need.Candidates())), ":"))
	for _, hop := range it.hops {
		d.put(attrFile, hop.Walked)
		d.put(attrType, "link")
	}
	for _, route := range it.routes {
		d.put(attrFile, route.Path)
		var walked []string
		for _, hop := range route.Links {
			walked = append(walked, hop.Walked)
		}
		if len(walked) > 0 || it.kind == manifest.RequireAny { // where pkgdepend shows "no links" too
			d.put(attrViaLinks, strings.Join(walked, ":"))
		}
	}
}

func (m *merger) actions() []*manifest.Action {
	keys := slices.SortedFunc(maps.Keys(m.merged), func(a, b dependencyKey) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.predicate, b.predicate), cmp.Compare(a.fmris, b.fmris))
	})
	var actions []*manifest.Action
	for _, key := range keys {
		d := m.merged[key]
		for _, tags := range m.space.reduce(d.under) {
			a := manifest.NewAction(manifest.Depend, "type", string(key.kind))
			a.Origin = d.origin
			a.Set("fmri", strings.Split(key.fmris, " ")...)
			if key.predicate != "" {
				a.Set("predicate", key.predicate)
			}
			for name, values := range d.attributes {
				a.Set(name, slices.Compact(slices.Sorted(slices.Values(values)))...)
			}
			for name, value := range tags {
				a.Set(name, value)
			}
			actions = append(actions, a)
		}
	}
	return actions
}
