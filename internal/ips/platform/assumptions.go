package platform

import (
	"slices"

	"pkgbuild/manifest"
)

// Assumptions are globs of the packages that the target is taken to have, beyond those that its facts list.
type Assumptions []string

// Has reports whether the named package is assumed.
func (all Assumptions) Has(name string) bool {
	return slices.ContainsFunc(all, func(glob string) bool { return manifest.MatchGlob(glob, name) })
}
