package check

import (
	"slices"

	"pkgbuild/internal/base/closure"
)

// This file says which other packages are sure to be installed with a package.

// required returns the names of a package and of all that is installed whenever it is. The
// dependencies of a source's packages are not known.
func (r *run) required(m *member) *closure.Set[string] {
	if m.required == nil {
		m.required = closure.New(func(name string) []string {
			if next := r.byName[name]; next != nil {
				return next.Manifest.Required()
			}
			return nil
		}, m.name)
	}
	return m.required
}

// externalNeeds returns the names of the packages that m brings in from outside the project.
func (r *run) externalNeeds(m *member) []string {
	if m.externalNeeds == nil {
		m.externalNeeds = slices.DeleteFunc(r.required(m).All(), func(name string) bool {
			return r.byName[name] != nil && r.byName[name].source == ""
		})
	}
	return m.externalNeeds
}

// needsUnknownAccounts reports whether m brings in a package of which not all accounts are known.
func (r *run) needsUnknownAccounts(m *member) bool {
	return slices.ContainsFunc(r.externalNeeds(m), func(name string) bool { return !r.Platform.HasPackage(name) })
}

// needsUnknownPaths reports whether m brings in a package of which not all paths are known. Of a package that
// not every system has, the built-in facts list little more than the libraries.
func (r *run) needsUnknownPaths(m *member) bool {
	return slices.ContainsFunc(r.externalNeeds(m), func(name string) bool {
		return !r.Platform.IsEverywhere(name) && !r.Platform.KnowsAllOf(name)
	})
}

// accompanies reports whether other is sure to be installed wherever m is.
func (r *run) accompanies(m, other *member) bool {
	if other.source != "" {
		return r.hasPlatformPackage(m, other.name)
	}
	return m == other || r.required(m).Has(other.name)
}

// hasPlatformPackage reports whether one of the platform's packages is sure to be installed wherever m is.
func (r *run) hasPlatformPackage(m *member, name string) bool {
	return r.Platform.IsEverywhere(name) || r.required(m).Has(name) || r.Assume.Has(name)
}

// isInstalledWith reports whether a package of the project, a source or the platform is sure to be wherever m is.
func (r *run) isInstalledWith(m *member, name string) bool {
	if other := r.byName[name]; other != nil {
		return r.accompanies(m, other)
	}
	return r.hasPlatformPackage(m, name)
}
