package depend

import (
	"slices"

	"pkgbuild/manifest"
)

// Base is a system that is too large to index, and is asked about one path at a time. Its packages
// have [BaseRank]. It must be safe for concurrent use.
type Base interface {
	// Variants returns those that all its packages declare.
	Variants() manifest.Variants
	// At returns the files and links at a clean path, or the service with that FMRI. The same package
	// or action is always the same pointer.
	At(path string) []Delivery
}

// Delivery is an action of a package.
type Delivery struct {
	Package *Package
	Action  *manifest.Action
}

// WithBase returns a resolver that also seeks in a base system, as the last resort.
func (r *Resolver) WithBase(base Base) *Resolver {
	with := *r
	with.base = base
	with.ranks = slices.Compact(append(slices.Clone(r.ranks), BaseRank))
	with.variants = unite(r.variants, base.Variants())
	return &with
}

// unite returns every value that some declaration gives to each variant, sorted.
func unite(declarations ...manifest.Variants) manifest.Variants {
	all := manifest.Variants{}
	for _, variants := range declarations {
		for name, values := range variants {
			all[name] = append(all[name], values...)
		}
	}
	for name, values := range all {
		slices.Sort(values)
		all[name] = slices.Compact(values)
	}
	return all
}
