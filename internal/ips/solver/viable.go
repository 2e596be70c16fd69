package solver

import (
	"slices"

	"pkgbuild/manifest"
)

// installable reports whether some candidate of a package has requirements that can be met, and
// theirs in turn, whatever they clash with. As in pkg, a group does without a member that fails this.
func (s *solver) installable(p *pkg) bool {
	for {
		// A cycle is assumed to hold. If that proves wrong, what rested on it is looked at again.
		assumed := map[*version]bool{}
		decided := len(s.viable)
		found := slices.ContainsFunc(p.versions, func(v *version) bool { return s.isViable(v, assumed) })
		if len(s.viable) == decided {
			for v := range assumed {
				s.viable[v] = true
			}
			return found
		}
	}
}

// isViable reports whether the requirements of a version can be met. It adds the version to assumed
// while it looks, and records a failure in s.viable.
func (s *solver) isViable(v *version, assumed map[*version]bool) bool {
	if viable, decided := s.viable[v]; decided {
		return viable
	}
	if assumed[v] {
		return true
	}
	if v.ruledOut != "" || s.removed[v.pkg.name] != "" {
		return false
	}
	assumed[v] = true
	for _, d := range s.dependencies(v) {
		if d.Type != manifest.Require && d.Type != manifest.RequireAny && d.Type != manifest.OriginOf {
			continue
		}
		canHold := func(t term) bool {
			return slices.ContainsFunc(t.pkg.versions, func(w *version) bool { return t.values.has(w.index) && s.isViable(w, assumed) })
		}
		alternatives, always := s.alternatives(v, d)
		if !always && !slices.ContainsFunc(alternatives, canHold) {
			s.viable[v] = false
			return false
		}
	}
	return true
}
