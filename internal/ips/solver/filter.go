package solver

import (
	"slices"
	"strings"

	"pkgbuild/manifest"
)

// Filter is the variants and facets of an image, by their full names.
type Filter struct {
	Variants manifest.Combination
	Facets   map[string]bool // a name may be a glob
}

// GlobalZone returns the filter of a new full image for an architecture.
func GlobalZone(arch string) Filter {
	return Filter{Variants: manifest.Combination{
		"variant.arch": arch, "variant.opensolaris.zone": "global", "variant.opensolaris.imagetype": "full",
	}}
}

// Admits reports whether an action exists in the image.
func (f Filter) Admits(a *manifest.Action) bool {
	needsOne, hasOne := false, false
	for _, attr := range a.Attributes() {
		switch {
		case strings.HasPrefix(attr.Name, manifest.VariantPrefix):
			value, ok := f.Variants[attr.Name]
			if !ok {
				value = "false"
			}
			if !slices.Contains(attr.Values, value) {
				return false
			}
		case !strings.HasPrefix(attr.Name, manifest.FacetPrefix):
		case attr.Values[0] != "all":
			needsOne = true
			hasOne = hasOne || f.facet(attr.Name)
		case !f.facet(attr.Name):
			return false
		}
	}
	return hasOne || !needsOne
}

// facet returns the state of a facet: its own setting, else that of the longest glob that matches.
func (f Filter) facet(name string) bool {
	if on, ok := f.Facets[name]; ok {
		return on
	}
	best := ""
	for glob := range f.Facets {
		if (len(glob) > len(best) || len(glob) == len(best) && glob < best) && manifest.MatchGlob(glob, name) {
			best = glob
		}
	}
	if best != "" {
		return f.Facets[best]
	}
	return !strings.HasPrefix(name, "facet.debug.") && !strings.HasPrefix(name, "facet.optional.")
}
