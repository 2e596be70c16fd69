package depend

import (
	"fmt"
	"slices"
	"strings"

	"pkgbuild/internal/base/pyregex"
	"pkgbuild/manifest"
)

const attrBypass = "pkg.depend.bypass-generate"

// bypasses holds the pkg.depend.bypass-generate patterns of one manifest.
type bypasses struct {
	shared   []string
	compiled map[string]*pyregex.Regexp
}

func newBypasses(m *manifest.Manifest) *bypasses {
	return &bypasses{shared: m.Values(attrBypass), compiled: map[string]*pyregex.Regexp{}}
}

func (b *bypasses) of(file *manifest.Action) []string {
	if own := file.Values(attrBypass); own != nil {
		return own
	}
	return b.shared
}

// apply takes the candidates that match from a need, and reports whether any remain.
func (b *bypasses) apply(patterns []string, need *Need) (matched []string, remains bool, err error) {
	if len(patterns) == 0 {
		return nil, true, nil
	}
	var rest []string
	for _, candidate := range need.Candidates() {
		ok, err := b.match(patterns, candidate)
		if err != nil {
			return nil, false, err
		}
		if ok {
			matched = append(matched, candidate)
		} else {
			rest = append(rest, candidate)
		}
	}
	if len(matched) > 0 {
		slices.Sort(rest)
		need.Paths = slices.Compact(rest)
	}
	return matched, len(matched) == 0 || len(rest) > 0, nil
}

// match tries every pattern, so that a bad one is always noticed.
func (b *bypasses) match(patterns []string, candidate string) (bool, error) {
	matched := false
	for _, pattern := range patterns {
		re, ok := b.compiled[pattern]
		if !ok {
			expression := pattern
			if !strings.ContainsAny(pattern, "/*?") {
				expression = ".*/" + pattern
			}
			var err error
			re, err = pyregex.Compile("^" + expression + "$")
			if err != nil {
				return false, fmt.Errorf("%q is not a regular expression: %w", pattern, err)
			}
			b.compiled[pattern] = re
		}
		ok, err := re.Match(candidate)
		if err != nil {
			return false, err
		}
		matched = matched || ok || pattern == candidate
	}
	return matched, nil
}
