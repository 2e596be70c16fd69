package manifest

import (
	"maps"
	"slices"
	"strings"
)

// The prefixes of the attributes that make an action conditional.
const (
	VariantPrefix = "variant."
	FacetPrefix   = "facet."
)

// Variants maps full variant names, such as "variant.arch", to the values a package declares.
type Variants map[string][]string

// Combination gives one value to each of some variants, by full name.
type Combination map[string]string

// Variants returns what the manifest's "set name=variant.X" actions declare.
func (m *Manifest) Variants() Variants {
	declared := Variants{}
	for a := range m.OfType(Set) {
		if name := a.Get("name"); strings.HasPrefix(name, VariantPrefix) {
			for _, value := range a.Values("value") {
				if !slices.Contains(declared[name], value) {
					declared[name] = append(declared[name], value)
				}
			}
		}
	}
	return declared
}

// Combinations returns every way to give each variant a value, ordered by name and then as
// declared. Without variants there is one, empty, combination. The count is the product of the
// numbers of values: see [Variants.Exceeds].
func (v Variants) Combinations() []Combination {
	all := []Combination{{}}
	for _, name := range slices.Sorted(maps.Keys(v)) {
		var longer []Combination
		for _, c := range all {
			for _, value := range v[name] {
				next := maps.Clone(c)
				next[name] = value
				longer = append(longer, next)
			}
		}
		all = longer
	}
	return all
}

// Exceeds reports whether there are more than limit combinations, without making them.
func (v Variants) Exceeds(limit int) bool {
	count := 1
	for _, values := range v {
		count *= len(values)
		if count > limit {
			return true
		}
	}
	return false
}

// String returns "variant.a=x variant.b=y", sorted by name.
func (c Combination) String() string {
	var words []string
	for _, name := range slices.Sorted(maps.Keys(c)) {
		words = append(words, name+"="+Quote(c[name]))
	}
	return strings.Join(words, " ")
}

// Tags returns the action's variant attributes, or nil.
func (a *Action) Tags() Combination {
	var tags Combination
	for _, attr := range a.attributes {
		if strings.HasPrefix(attr.Name, VariantPrefix) {
			if tags == nil {
				tags = Combination{}
			}
			tags[attr.Name] = attr.Values[0]
		}
	}
	return tags
}

// AgreesWith reports whether the action can be present under c: none of its tags names a
// variant of c with another value.
func (a *Action) AgreesWith(c Combination) bool {
	for name, value := range c {
		if tags := a.Values(name); tags != nil && !slices.Contains(tags, value) {
			return false
		}
	}
	return true
}
