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
		hopeful, decided := map[*version]bool{}, len(s.viable)
		found := slices.ContainsFunc(p.versions, func(v *version) bool { return s.isViable(v, hopeful) })
		if len(s.viable) == decided {
			for v := range hopeful {
				s.viable[v] = true
			}
			return found
		}
	}
}

func (s *solver) isViable(v *version, hopeful map[*version]bool) bool {
	if viable, decided := s.viable[v]; decided || hopeful[v] {
		return viable || !decided
	}
	if v.out != "" || s.removed[v.pkg.name] != "" {
		return false
	}
	hopeful[v] = true
	for _, d := range s.dependencies(v) {
		if d.Type != manifest.Require && d.Type != manifest.RequireAny && d.Type != manifest.OriginOf {
			continue
		}
		if ways, always := s.ways(v, d); !always && !slices.ContainsFunc(ways, func(t term) bool {
			return slices.ContainsFunc(t.pkg.versions, func(w *version) bool { return t.values.has(w.index) && s.isViable(w, hopeful) })
		}) {
			s.viable[v] = false
			return false
		}
	}
	return true
}
