// Package diff says how two manifests differ.
//
// [Compare] gives pkgdiff's exact account. [Review] gives one for a person about to publish: it
// leaves out hashes, and calls out what users would lose. Neither changes its manifests.
package diff

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

// Kind says what happened to an action.
type Kind string

// The kinds of change.
const (
	Added   Kind = "added"
	Changed Kind = "changed"
	Removed Kind = "removed"
)

// AttributeChange is an attribute that differs. A side that lacks it has no values.
type AttributeChange struct {
	Name string   `json:"name"`
	Old  []string `json:"old,omitempty"`
	New  []string `json:"new,omitempty"`
}

// pair is the two sides' actions of one identity. One may be nil.
type pair struct{ before, after *manifest.Action }

func (p pair) kind() Kind {
	switch {
	case p.before == nil:
		return Added
	case p.after == nil:
		return Removed
	}
	return Changed
}

func (p pair) action() *manifest.Action { return cmp.Or(p.after, p.before) }

// differingPairs matches the sides by identity, and returns the pairs that differ in the order
// of a report. Of two actions with one identity the last counts.
func differingPairs(before, after []*manifest.Action, identity func(*manifest.Action) string) []pair {
	var pairs []pair
	index := make(map[string]int, len(after))
	slot := func(a *manifest.Action) *pair {
		id := identity(a)
		i, known := index[id]
		if !known {
			i = len(pairs)
			index[id] = i
			pairs = append(pairs, pair{})
		}
		return &pairs[i]
	}
	for _, a := range before {
		slot(a).before = a
	}
	for _, a := range after {
		slot(a).after = a
	}
	pairs = slices.DeleteFunc(pairs, func(p pair) bool { return p.kind() == Changed && p.before.Equal(p.after) })
	slices.SortStableFunc(pairs, func(p, q pair) int {
		a, b := p.action(), q.action()
		return cmp.Or(rank(a.Type)-rank(b.Type), compareKeys(keys(a), keys(b)), cmp.Compare(p.kind(), q.kind()))
	})
	return pairs
}

func rank(t manifest.Type) int {
	if t.HasPath() {
		t = manifest.Dir
	}
	return t.Rank()
}

func keys(a *manifest.Action) []string { return a.Values(a.Type.KeyName()) }

// compareKeys puts a choice of packages before a dependency on the first of them alone, as pkgdiff does.
func compareKeys(a, b []string) int {
	if len(a) > 0 && len(b) > 0 && a[0] == b[0] && (len(a) == 1 || len(b) == 1) {
		return len(b) - len(a)
	}
	return slices.Compare(a, b)
}

// identity is the type, the key, the tags for the given variants, and a link's mediation.
func identity(a *manifest.Action, variants []string) string {
	parts := append([]string{string(a.Type)}, keys(a)...)
	for _, name := range variants {
		parts = append(parts, strings.Join(a.Values(name), " "))
	}
	if (a.Type == manifest.Link || a.Type == manifest.Hardlink) && a.Has("mediator") {
		parts = append(parts, a.Get("mediator-version"), a.Get("mediator-implementation"))
	}
	return strings.Join(parts, "\x00")
}

func declaredByEither(before, after *manifest.Manifest) []string {
	declared := before.Variants()
	maps.Copy(declared, after.Variants())
	return slices.Collect(maps.Keys(declared))
}

// attributes returns, by name and with sorted values, the attributes that the sides of a changed
// pair share and those in which they differ.
func (p pair) attributes() (same []manifest.Attribute, changes []AttributeChange) {
	var names []string
	for _, attr := range slices.Concat(p.before.Attributes(), p.after.Attributes()) {
		names = append(names, attr.Name)
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		change := AttributeChange{name, sorted(p.before.Values(name)), sorted(p.after.Values(name))}
		if slices.Equal(change.Old, change.New) {
			same = append(same, manifest.Attribute{Name: name, Values: change.New})
		} else {
			changes = append(changes, change)
		}
	}
	return same, changes
}

// withoutShared leaves out the values that two lists have in common.
func (c AttributeChange) withoutShared() AttributeChange {
	if len(c.Old) < 2 || len(c.New) < 2 {
		return c
	}
	only := func(these, others []string) []string {
		return slices.DeleteFunc(slices.Clone(these), func(value string) bool {
			_, shared := slices.BinarySearch(others, value)
			return shared
		})
	}
	return AttributeChange{c.Name, only(c.Old, c.New), only(c.New, c.Old)}
}

func sorted(values []string) []string { return slices.Sorted(slices.Values(values)) }
