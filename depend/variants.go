package depend

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

// MaxCombinations bounds the combinations of variants that one package is resolved for.
const MaxCombinations = 4096

// space is the variants that matter to one package. It starts with those that the package's needs
// are tagged with, and grows when a walk meets another, so that the many variants of a whole
// distribution do not multiply.
type space struct {
	declared manifest.Variants // by the package
	others   manifest.Variants // the values of the variants that it does not declare
	axes     manifest.Variants
	grew     bool
}

func (s *space) values(name string) []string {
	if values, ok := s.declared[name]; ok {
		return values
	}
	return s.others[name]
}

// allows reports whether the variant has one of the given values under c. The answer counts only
// if the space did not grow. A variant that nobody declares rules nothing out.
func (s *space) allows(c manifest.Combination, name string, allowed ...string) bool {
	if value, ok := c[name]; ok {
		return slices.Contains(allowed, value)
	}
	values := s.values(name)
	if slices.ContainsFunc(values, func(v string) bool { return !slices.Contains(allowed, v) }) {
		if s.axes == nil {
			s.axes = manifest.Variants{}
		}
		s.axes[name], s.grew = values, true
	}
	return true
}

func (s *space) allowsTags(c, tags manifest.Combination) bool {
	allowed := true
	for name, value := range tags {
		allowed = s.allows(c, name, value) && allowed
	}
	return allowed
}

// each calls visit for every combination. When that makes the space grow, it starts again.
func each[T any](s *space, visit func(manifest.Combination) T) ([]manifest.Combination, []T, error) {
	for {
		if s.axes.Exceeds(MaxCombinations) {
			return nil, nil, fmt.Errorf("the variants %s have more than %d combinations",
				strings.Join(slices.Sorted(maps.Keys(s.axes)), ", "), MaxCombinations)
		}
		s.grew = false
		combinations := s.axes.Combinations()
		results := make([]T, 0, len(combinations))
		for _, c := range combinations {
			results = append(results, visit(c))
			if s.grew {
				break
			}
		}
		if !s.grew {
			return combinations, results, nil
		}
	}
}

// reduce describes a set of combinations with few tags. Like pkgdepend it takes the variants in
// reverse order of name, and drops one wherever all of its values are present.
func (s *space) reduce(set []manifest.Combination) []manifest.Combination {
	if len(s.axes) == 0 {
		return set
	}
	names := slices.Sorted(maps.Keys(s.axes))
	for _, name := range slices.Backward(names) {
		var keys []string
		groups := map[string][]manifest.Combination{}
		for _, c := range set {
			key := without(c, name).String()
			if groups[key] == nil {
				keys = append(keys, key)
			}
			groups[key] = append(groups[key], c)
		}
		set = nil
		for _, key := range keys {
			if group := groups[key]; len(group) == len(s.axes[name]) {
				set = append(set, without(group[0], name))
			} else {
				set = append(set, group...)
			}
		}
	}
	return set
}

func without(c manifest.Combination, name string) manifest.Combination {
	c = maps.Clone(c)
	delete(c, name)
	return c
}

// declaredVariants returns the package's variants, with each value once.
func declaredVariants(m *manifest.Manifest) manifest.Variants {
	variants := m.Variants()
	for name, values := range variants {
		variants[name] = slices.Compact(slices.Sorted(slices.Values(values)))
	}
	return variants
}
