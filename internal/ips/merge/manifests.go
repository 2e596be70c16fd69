// Package merge joins the builds of a package for several variants into one package, as pkgmerge
// does: what all builds share is kept once, and the rest is tagged with its variant.
//
// [Manifests] works on values, and serves a recipe's variant block too. [Sources] reads the
// builds from repositories. Neither writes anything.
package merge

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

const blendAttribute = "pkg.merge.blend"

// Input is one build of a package.
type Input struct {
	Values   manifest.Combination // every input names the same variants, in full
	Manifest *manifest.Manifest
}

// Manifests merges the inputs, and leaves them as they are. The result has no pkg.fmri and no
// signatures. Its actions keep their payloads and origins; a shared one is that of the first input.
func Manifests(inputs []Input) (*manifest.Manifest, error) {
	if err := checkDistinct(inputs); err != nil {
		return nil, err
	}
	builds := make([]Input, len(inputs))
	for i, in := range inputs {
		builds[i] = Input{in.Values, in.Manifest.Clone()}
		builds[i].Manifest.Actions = slices.DeleteFunc(builds[i].Manifest.Actions, func(a *manifest.Action) bool {
			return a.Type == manifest.Signature || a.NamesPackage()
		})
	}
	for _, variant := range slices.Backward(slices.Sorted(maps.Keys(inputs[0].Values))) {
		var merged []Input
		for _, group := range groupWithout(variant, builds) {
			m, err := mergeVariant(variant, group)
			if err != nil {
				return nil, err
			}
			merged = append(merged, Input{without(variant, group[0].Values), m})
		}
		builds = merged
	}
	return builds[0].Manifest, nil
}

func checkDistinct(inputs []Input) error {
	if len(inputs) == 0 {
		return errors.New("there is nothing to merge")
	}
	seen := map[string]bool{}
	for _, in := range inputs {
		if !maps.EqualFunc(in.Values, inputs[0].Values, func(_, _ string) bool { return true }) {
			return fmt.Errorf("the sources name different variants: %s, and %s", inputs[0].Values, in.Values)
		}
		if seen[in.Values.String()] {
			return fmt.Errorf("two sources are for %s", in.Values)
		}
		seen[in.Values.String()] = true
	}
	return nil
}

func without(variant string, values manifest.Combination) manifest.Combination {
	rest := maps.Clone(values)
	delete(rest, variant)
	return rest
}

// groupWithout gathers the builds that differ in nothing but the variant.
func groupWithout(variant string, builds []Input) (groups [][]Input) {
	index := map[string]int{}
	for _, build := range builds {
		rest := without(variant, build.Values).String()
		if _, known := index[rest]; !known {
			index[rest] = len(groups)
			groups = append(groups, nil)
		}
		groups[index[rest]] = append(groups[index[rest]], build)
	}
	return groups
}

func mergeVariant(variant string, builds []Input) (*manifest.Manifest, error) {
	values := make([]string, len(builds))
	lists := make([][]*manifest.Action, len(builds))
	for i, build := range builds {
		var err error
		values[i] = build.Values[variant]
		lists[i], err = untag(build.Manifest, variant, values[i])
		if err != nil {
			return nil, err
		}
	}
	blend(variant, lists)
	rows, err := align(lists)
	if err != nil {
		return nil, err
	}
	origin := manifest.Origin{What: "variant merge"}
	declaration := manifest.NewSet(variant, values...)
	declaration.Origin = origin
	merged := &manifest.Manifest{Actions: []*manifest.Action{declaration}}
	for _, row := range rows {
		if a := row[0]; !slices.ContainsFunc(row, func(b *manifest.Action) bool { return b == nil || !b.Equal(a) }) {
			if blends(a, variant) {
				a.Set(blendAttribute, slices.DeleteFunc(slices.Clone(a.Values(blendAttribute)), naming(variant))...)
			}
			merged.Actions = append(merged.Actions, a)
			continue
		}
		for i, a := range row {
			if a != nil {
				a.Put(manifest.Attribute{Name: variant, Values: []string{values[i]}, By: &origin})
				merged.Actions = append(merged.Actions, a)
			}
		}
	}
	return merged, nil
}

// untag returns the actions that hold for one value of the variant, with no trace of it.
func untag(m *manifest.Manifest, variant, value string) ([]*manifest.Action, error) {
	var kept []*manifest.Action
	chosen := manifest.Combination{variant: value}
	for _, a := range m.Actions {
		switch {
		case !a.AgreesWith(chosen):
		case a.Type != manifest.Set || a.Key() != variant:
			a.Delete(variant)
			kept = append(kept, a)
		case !slices.Contains(a.Values("value"), value):
			return nil, diag.Errorf(a.Where("value"), "the build for %s declares that it is for %s",
				chosen, strings.Join(a.Values("value"), ", ")).Hintf("Check which build goes with which value.")
		}
	}
	return kept, nil
}

func naming(variant string) func(string) bool {
	return func(name string) bool { return name == variant || manifest.VariantPrefix+name == variant }
}

func blends(a *manifest.Action, variant string) bool {
	return slices.ContainsFunc(a.Values(blendAttribute), naming(variant))
}

// blend gives every build the actions that ask to be in all of them.
func blend(variant string, lists [][]*manifest.Action) {
	for from, actions := range slices.Clone(lists) {
		for _, a := range actions {
			if !blends(a, variant) {
				continue
			}
			for to := range lists {
				if to != from {
					lists[to] = append(lists[to], a.Clone())
				}
			}
		}
	}
}

// align returns a row for each identity, holding each build's action or nil.
func align(lists [][]*manifest.Action) ([][]*manifest.Action, error) {
	var rows [][]*manifest.Action
	var problems diag.List
	index := map[string]int{}
	for i, actions := range lists {
		for _, a := range actions {
			id := identity(a)
			if _, known := index[id]; !known {
				index[id] = len(rows)
				rows = append(rows, make([]*manifest.Action, len(lists)))
			}
			if row := rows[index[id]]; row[i] == nil {
				row[i] = a
			} else if !row[i].Equal(a) {
				problems.Add(diag.Errorf(a.Origin.Position, "one build has two different actions for %s %s", a.Type, manifest.Quote(a.Key())).
					Hintf("Keep one of them:\n  %s\n  %s", row[i], a))
			}
		}
	}
	return rows, problems.Err()
}

func identity(a *manifest.Action) string {
	parts := append([]string{string(a.Type), a.Tags().String()}, slices.Sorted(slices.Values(a.Values(a.Type.KeyName())))...)
	switch {
	case a.Type == manifest.Depend:
		parts = append(parts, a.Get("type"), a.Get("predicate"))
	case (a.Type == manifest.Link || a.Type == manifest.Hardlink) && a.Has("mediator"):
		parts = append(parts, a.Get("mediator-version"), a.Get("mediator-implementation"))
	}
	return strings.Join(parts, "\x00")
}
