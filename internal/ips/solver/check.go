package solver

import (
	"maps"
	"slices"

	"pkgbuild/manifest"
)

// Unmet is a dependency of an installed package that does not hold.
type Unmet struct {
	Package    manifest.FMRI
	Dependency string // such as "requires lib@2 or later"
}

// Check returns the dependencies that the installed packages of a problem break as they are.
func Check(p Problem) ([]Unmet, error) {
	s := newSolver(p)
	var unmet []Unmet
	for _, name := range slices.Sorted(maps.Keys(s.installed)) {
		v := s.pkg(name).installed
		for _, d := range s.dependencies(v) {
			alternatives, always := s.alternatives(v, d)
			if !always && !slices.ContainsFunc(alternatives, func(t term) bool { return t.holdsAsInstalled(d) }) {
				unmet = append(unmet, Unmet{v.entry.FMRI, d.String()})
			}
		}
	}
	return unmet, s.err
}

func (t term) holdsAsInstalled(d *dependency) bool {
	if t.pkg.installed != nil {
		return t.values.has(t.pkg.installed.index)
	}
	return t.values.has(t.pkg.absent()) ||
		d.isGroup() && slices.ContainsFunc(t.pkg.versions, func(v *version) bool { return v.Obsolete })
}
