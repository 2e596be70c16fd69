package plan

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

// Mediation is one of the alternatives of a mediator. As a user's choice, an empty field fits any.
type Mediation struct {
	Version        string `json:"version,omitempty"`
	Implementation string `json:"implementation,omitempty"`
	Priority       string `json:"priority,omitempty"`
}

func mediationOf(a *manifest.Action) Mediation {
	return Mediation{a.Get("mediator-version"), a.Get("mediator-implementation"), a.Get("mediator-priority")}
}

func compareVersions(a, b string) int {
	v, _ := manifest.ParseVersion(a) // none is lower than any
	w, _ := manifest.ParseVersion(b)
	return v.Compare(w)
}

func (m Mediation) same(other Mediation) bool {
	return m.Version == other.Version && m.Implementation == other.Implementation
}

func (m Mediation) fits(choice Mediation) bool {
	name, _, _ := strings.Cut(m.Implementation, "@")
	return (choice.Version == "" || compareVersions(choice.Version, m.Version) == 0) &&
		(choice.Implementation == "" || choice.Implementation == m.Implementation || choice.Implementation == name)
}

func (m Mediation) beats(other Mediation) bool {
	priorities := []string{"vendor", "site"}
	name, version, _ := strings.Cut(m.Implementation, "@")
	otherName, otherVersion, _ := strings.Cut(other.Implementation, "@")
	return cmp.Or(
		slices.Index(priorities, m.Priority)-slices.Index(priorities, other.Priority),
		compareVersions(m.Version, other.Version),
		cmp.Compare(otherName, name),
		cmp.Compare(min(len(otherVersion), 1), min(len(version), 1)), // pkg prefers a bare name
		compareVersions(version, otherVersion)) > 0
}

func isMediated(a *manifest.Action) bool {
	return (a.Type == manifest.Link || a.Type == manifest.Hardlink) && a.Has("mediator")
}

func (s *State) offerMediation(a *manifest.Action, chosen map[string]Mediation) {
	if !isMediated(a) {
		return
	}
	name := a.Get("mediator")
	m := mediationOf(a)
	if best, ok := s.winners[name]; m.fits(chosen[name]) && (!ok || m.beats(best)) {
		s.winners[name] = m
	}
}

// mediated reports whether an action has no mediator or belongs to the winning mediation.
func (s *State) mediated(a *manifest.Action) bool {
	if !isMediated(a) {
		return true
	}
	winner, ok := s.winners[a.Get("mediator")]
	return ok && winner.same(mediationOf(a))
}

// Mediations returns the winner of each mediator that has one.
func (s *State) Mediations() map[string]Mediation { return maps.Clone(s.winners) }

// Check says why m cannot be chosen for the named mediator, or returns nil.
func (m Mediation) Check(mediator string) error {
	a := manifest.NewAction(manifest.Link, "path", "-", "target", "-", "mediator", mediator,
		"mediator-version", cmp.Or(m.Version, "0"), "mediator-implementation", cmp.Or(m.Implementation, "any"))
	for _, d := range diag.From(a.Validate()) {
		return diag.Errorf(diag.Position{}, "%s", strings.TrimPrefix(d.Summary, "link -: ")).Hintf("%s", d.Hint)
	}
	return nil
}
