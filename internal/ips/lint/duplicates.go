package lint

import (
	"slices"
	"strings"

	"pkgbuild/manifest"
)

// duplicatesOf returns all actions that share a's value under key, if there are several and the check
// has not yet seen them.
func (s *subject) duplicatesOf(key indexKey, a *manifest.Action) []entry {
	if !key.covers(a) {
		return nil
	}
	value := a.Get(key.attribute)
	if entries := s.sharing(key, value); len(entries) > 1 && s.firstTime(key.attribute+"="+value) {
		return entries
	}
	return nil
}

func unique(t manifest.Type, attribute string) func(*subject, *manifest.Action) {
	return func(s *subject, a *manifest.Action) {
		s.reportDuplicates(attribute, s.duplicatesOf(indexKey{t, attribute}, a), always)
	}
}

func (s *subject) reportDuplicates(attribute string, entries []entry, clash func(a, b *manifest.Action) bool) {
	const hint = "Keep one, or tell them apart with variants."
	involved, where := clashes(entries, clash)
	if len(involved) > 0 && len(where) == 0 {
		s.report(Error, ".1", "its %s is delivered more than once, by %s", attribute, owners(involved...)).hint(hint)
	}
	for _, combination := range where {
		s.report(Error, ".2", "with %s its %s is delivered more than once, by %s", combination, attribute, owners(involved...)).hint(hint)
	}
}

func isLink(a *manifest.Action) bool     { return a.Type == manifest.Link || a.Type == manifest.Hardlink }
func isMediated(a *manifest.Action) bool { return isLink(a) && a.Has("mediator") }

func checkDuplicatePath(s *subject, a *manifest.Action) {
	if a.Type != manifest.File {
		return
	}
	entries := s.duplicatesOf(byPath, a)
	set, isOverlay := newOverlaySet(entries)
	if isOverlay {
		entries = slices.Concat(set.bases, set.overlays, set.plain)
	}
	s.reportDuplicates("path", entries, func(a, b *manifest.Action) bool {
		return !isMediated(a) && !isMediated(b) && (!isOverlay || overlayRole(a) == "" || overlayRole(b) == "")
	})
}

func checkSharedAttributes(s *subject, a *manifest.Action) {
	if a.Type == manifest.File || s.waives(s.check) {
		return
	}
	entries := unwaived(s.duplicatesOf(byPath, a), s.check)
	if _, _, mixed := firstClash(entries, func(a, b *manifest.Action) bool { return a.Type != b.Type }); mixed {
		return // Actions of different types are a worse fault, which other checks report.
	}
	x, y, found := firstClash(entries, func(a, b *manifest.Action) bool { return a.Type != manifest.File && len(disagreements(a, b)) > 0 })
	if found {
		s.report(Error, "", "it is delivered with different %s, by %s", strings.Join(disagreements(x.action, y.action), ", "), owners(x, y)).
			hint("Make them agree, or deliver it once.")
	}
}

// disagreements names the attributes that keep two actions from being counted as one.
func disagreements(a, b *manifest.Action) (names []string) {
	for _, attr := range slices.Concat(a.Attributes(), b.Attributes()) {
		name := attr.Name
		if !slices.Equal(a.Values(name), b.Values(name)) && !slices.Contains(names, name) &&
			!hasAnyPrefix(name, "variant", "facet", "mediator", "target", lintedPrefix) {
			names = append(names, name)
		}
	}
	return names
}

func checkPathTypes(s *subject, a *manifest.Action) {
	if s.waives(s.check) {
		return
	}
	x, y, found := firstClash(unwaived(s.duplicatesOf(byPath, a), s.check), func(a, b *manifest.Action) bool {
		return a.Type != b.Type && !isMediated(a) && !isMediated(b)
	})
	if found {
		s.report(Error, "", "the path is a %s in %s and a %s in %s", x.action.Type, owners(x), y.action.Type, owners(y)).hint("Keep one.")
	}
}

func checkMediation(s *subject, a *manifest.Action) {
	if !isLink(a) || s.waives(s.check) {
		return
	}
	entries := unwaived(s.duplicatesOf(byPath, a), s.check)
	if x, y, found := firstClash(entries, func(a, b *manifest.Action) bool {
		return a.Type != b.Type && (isLink(a) || isLink(b)) && (!isMediated(a) || !isMediated(b) || a.Get("mediator") != b.Get("mediator"))
	}); found {
		s.report(Error, ".1", "the path is a %s in %s and a %s in %s", x.action.Type, owners(x), y.action.Type, owners(y)).
			hint("Only links with one mediator can share a path.")
	} else if x, y, found := firstClash(entries, func(a, b *manifest.Action) bool {
		return a.Type == b.Type && isLink(a) && (!isMediated(a) || !isMediated(b)) && !a.Equal(b)
	}); found {
		s.report(Error, ".2", "different links, not all of them mediated, are delivered here by %s", owners(x, y)).hint("Give each the same mediator.")
	}
	if x, y, found := firstClash(entries, func(a, b *manifest.Action) bool {
		return isLink(a) && isMediated(b) && a.Get("mediator") != b.Get("mediator") // not symmetric, as in pkglint
	}); found {
		s.report(Error, ".3", "the mediator is %q in %s and %q in %s", x.action.Get("mediator"), owners(x), y.action.Get("mediator"), owners(y)).
			hint("Give each the same mediator.")
	}
}

func checkParent(s *subject, a *manifest.Action) {
	if !a.Type.HasPath() {
		return
	}
	for _, parent := range s.sharing(byPath, parentOf(a.Key())) {
		if parent.action.Type != manifest.Dir && parent.scope().overlaps(s.scope()) {
			s.report(Error, "", "it lies beneath %s of %s, which is no directory", describe(parent.action), owners(parent)).
				hint("Deliver it under the directory's real path.")
		}
	}
}
