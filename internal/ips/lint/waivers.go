package lint

import (
	"slices"
	"strings"

	"pkgbuild/manifest"
)

const (
	lintedPrefix = "pkg.linted"
	waivedID     = "pkglint001.5"
	ambiguousID  = "pkglint001.6"
)

// waiver is a pkg.linted attribute of an action or a package.
type waiver struct {
	name   string
	values []string
}

// covers reports whether the waiver is about a finding. As in pkglint, its name may stop anywhere
// in the finding's id.
func (w waiver) covers(id string) bool { return strings.HasPrefix(lintedPrefix+"."+id, w.name) }

// isTrue is false for a waiver with several values, whatever they are.
func (w waiver) isTrue() bool { return len(w.values) == 1 && strings.EqualFold(w.values[0], "true") }

func packageWaivers(m *manifest.Manifest) (waivers []waiver) {
	for a := range m.OfType(manifest.Set) {
		if strings.HasPrefix(a.Key(), lintedPrefix) {
			waivers = append(waivers, waiver{a.Key(), a.Values("value")})
		}
	}
	return waivers
}

func actionWaivers(a *manifest.Action) (waivers []waiver) {
	for _, attr := range a.Attributes() {
		if strings.HasPrefix(attr.Name, lintedPrefix) {
			waivers = append(waivers, waiver{attr.Name, attr.Values})
		}
	}
	return waivers
}

// waivers returns those of the action, if there is one, and of the package.
func (e entry) waivers() []waiver {
	if e.action == nil {
		return e.pkg.waivers
	}
	return append(actionWaivers(e.action), e.pkg.waivers...)
}

// waives reports whether pkg.linted, on the action or the package, silences the id.
func (e entry) waives(id string) bool {
	return slices.ContainsFunc(e.waivers(), func(w waiver) bool { return w.covers(id) && w.isTrue() })
}

func unwaived(entries []entry, id string) []entry {
	return slices.DeleteFunc(slices.Clone(entries), func(e entry) bool { return e.waives(id) })
}

// reportAmbiguousWaiver says why a finding stands although a waiver names it.
func (s *subject) reportAmbiguousWaiver(id string) {
	for _, w := range s.waivers() {
		if w.covers(id) && len(w.values) > 1 {
			s.record(s.finding(Error, ambiguousID, w.name+" has several values, and waives nothing")).hint("Keep one.")
			return
		}
	}
}

func waiverNames(waivers []waiver) string {
	names := make([]string, len(waivers))
	for i, w := range waivers {
		names[i] = w.name
	}
	return strings.Join(names, ", ")
}

func noteActionWaivers(s *subject, a *manifest.Action) {
	if waivers := actionWaivers(a); len(waivers) > 0 {
		s.note("it has %s", waiverNames(waivers))
	}
}

func notePackageWaivers(s *subject) {
	if waivers := s.pkg.waivers; len(waivers) > 0 {
		s.note("it sets %s", waiverNames(waivers)).about(s.pkg.Manifest.Find(waivers[0].name), "")
	}
}
