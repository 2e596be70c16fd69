package lint

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

// maxCombinations bounds the findings for one pair of actions.
const maxCombinations = 256

// scope is the variant values under which an action is installed. A variant that it does not
// name may have any value.
type scope manifest.Variants

func (e entry) scope() scope {
	s := scope(e.pkg.variants)
	for _, attr := range e.action.Attributes() {
		if strings.HasPrefix(attr.Name, manifest.VariantPrefix) {
			s = maps.Clone(s)
			s[attr.Name] = attr.Values
		}
	}
	return s
}

func (s scope) String() string { return fmt.Sprint(manifest.Variants(s)) }

func (s scope) overlaps(t scope) bool {
	for name, values := range s {
		if others, named := t[name]; named && !slices.ContainsFunc(values, func(v string) bool { return slices.Contains(others, v) }) {
			return false
		}
	}
	return true
}

// meeting returns the variant values under which two overlapping actions are both installed. It
// leaves out a variant if they meet under every value that one of their packages declares for it.
// Like pkglint, it takes an action of a package without variants to meet any other everywhere.
func meeting(x, y entry) manifest.Variants {
	s, t := x.scope(), y.scope()
	if len(s) == 0 || len(t) == 0 {
		return nil
	}
	both := maps.Clone(manifest.Variants(s))
	for name, values := range t {
		both[name] = slices.DeleteFunc(slices.Clone(values), func(v string) bool { return s[name] != nil && !slices.Contains(s[name], v) })
	}
	maps.DeleteFunc(both, func(name string, values []string) bool {
		covers := func(declared []string) bool {
			return declared != nil && !slices.ContainsFunc(declared, func(v string) bool { return !slices.Contains(values, v) })
		}
		return covers(x.pkg.variants[name]) || covers(y.pkg.variants[name])
	})
	return both
}

// overlapping yields each pair of entries that can be installed together.
func overlapping(entries []entry) iter.Seq2[entry, entry] {
	return func(yield func(entry, entry) bool) {
		if len(entries) < 2 {
			return
		}
		scopes := make([]scope, len(entries))
		for i, e := range entries {
			scopes[i] = e.scope()
		}
		for i := range entries {
			for j := i + 1; j < len(entries); j++ {
				if scopes[i].overlaps(scopes[j]) && !yield(entries[i], entries[j]) {
					return
				}
			}
		}
	}
}

// firstClash returns the first overlapping pair for which clash holds.
func firstClash(entries []entry, clash func(a, b *manifest.Action) bool) (x, y entry, found bool) {
	for x, y := range overlapping(entries) {
		if clash(x.action, y.action) {
			return x, y, true
		}
	}
	return entry{}, entry{}, false
}

func always(_, _ *manifest.Action) bool { return true }

// clashes returns the entries of the overlapping pairs for which clash holds, and the variant
// combinations in which they meet. With no combinations, they meet in all.
func clashes(entries []entry, clash func(a, b *manifest.Action) bool) (involved []entry, where []string) {
	if len(entries) < 2 {
		return nil, nil
	}
	combinations := map[string]bool{}
	known := map[entry]bool{}
	for x, y := range overlapping(entries) {
		if !clash(x.action, y.action) {
			continue
		}
		known[x] = true
		known[y] = true
		if both := meeting(x, y); len(both) > 0 && !both.Exceeds(maxCombinations) {
			for _, c := range both.Combinations() {
				combinations[c.String()] = true
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(entries), func(e entry) bool { return !known[e] }), slices.Sorted(maps.Keys(combinations))
}
