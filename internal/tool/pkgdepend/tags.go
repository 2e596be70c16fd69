package pkgdepend

import (
	"strings"

	"pkgbuild/depend"
	"pkgbuild/manifest"
)

// splitTags returns an action that is tagged with several values of a variant as one action for
// each value, since package depend reads one. Any other action comes back alone, as does one with
// more combinations than a package can be resolved for.
func splitTags(a *manifest.Action) []*manifest.Action {
	var several manifest.Variants
	for _, attr := range a.Attributes() {
		if len(attr.Values) > 1 && strings.HasPrefix(attr.Name, manifest.VariantPrefix) {
			if several == nil {
				several = manifest.Variants{}
			}
			several[attr.Name] = attr.Values
		}
	}
	if several == nil || several.Exceeds(depend.MaxCombinations) {
		return []*manifest.Action{a}
	}
	var parts []*manifest.Action
	for _, combination := range several.Combinations() {
		part := a.Clone()
		for name, value := range combination {
			part.Set(name, value)
		}
		parts = append(parts, part)
	}
	return parts
}
