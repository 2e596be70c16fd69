package lint

import (
	"slices"

	"pkgbuild/manifest"
)

const overlayHint = "One file has overlay=allow and preserve; one other, of the same owner, group and mode, has overlay=true."

// overlaySet is the actions that meet at a path, by their part in an overlay.
type overlaySet struct {
	bases       []entry // overlay=allow with preserve
	unpreserved []entry // overlay=allow without
	overlays    []entry // overlay=true
	plain       []entry
}

func overlayRole(a *manifest.Action) string {
	if role := a.Get("overlay"); a.Type == manifest.File && (role == "true" || role == "allow") {
		return role
	}
	return ""
}

// newOverlaySet returns false unless one of the entries that meet is a valid half of an overlay.
func newOverlaySet(entries []entry) (set overlaySet, isOverlay bool) {
	met, _ := clashes(entries, always)
	for _, e := range met {
		switch role := overlayRole(e.action); {
		case role == "":
			set.plain = append(set.plain, e)
		case role == "true":
			set.overlays = append(set.overlays, e)
		case e.action.Has("preserve"):
			set.bases = append(set.bases, e)
		case !slices.ContainsFunc(set.unpreserved, func(other entry) bool { return other.action.Equal(e.action) }):
			set.unpreserved = append(set.unpreserved, e)
		}
	}
	return set, len(set.bases)+len(set.overlays) > 0
}

func checkOverlays(s *subject, a *manifest.Action) {
	if a.Type != manifest.File {
		return
	}
	set, isOverlay := newOverlaySet(s.duplicatesOf(byPath, a))
	if !isOverlay {
		return
	}
	for _, e := range set.unpreserved {
		s.report(Error, ".1", "%s allows an overlay, but has no preserve", owners(e)).hint(overlayHint)
	}
	if involved, where := clashes(set.overlays, always); len(where) > 0 {
		s.report(Error, ".2", "with %s it is overlaid more than once, by %s", where[0], owners(involved...)).hint(overlayHint)
	}
	if involved, where := clashes(set.bases, always); len(where) > 0 && len(set.overlays) == 0 {
		s.report(Error, ".3", "with %s more than one file allows an overlay, in %s", where[0], owners(involved...)).hint(overlayHint)
	}
	for _, overlay := range set.overlays {
		if part, message := overlayFault(overlay, set.bases); part != "" && s.firstTime(part+" "+a.Key()) {
			s.report(Error, part, "%s", message).hint(overlayHint)
		}
	}
	if x, y, found := firstClash(slices.Concat(set.bases, set.overlays, set.plain), func(a, b *manifest.Action) bool {
		return (overlayRole(a) == "") != (overlayRole(b) == "")
	}); found {
		s.report(Error, ".7", "it is delivered both with and without overlay, by %s", owners(x, y)).hint(overlayHint)
	}
}

// overlayFault says what keeps a file from lying over exactly one like it.
func overlayFault(overlay entry, bases []entry) (part, message string) {
	beneath := slices.DeleteFunc(slices.Clone(bases), func(base entry) bool { return !base.scope().overlaps(overlay.scope()) })
	if len(beneath) == 0 {
		return ".5", owners(overlay) + " overlays it, but nothing allows that"
	}
	if x, y, found := firstClash(beneath, always); found {
		return ".4", owners(overlay) + " overlays more than one file, in " + owners(x, y)
	}
	for _, base := range beneath {
		for _, name := range []string{"mode", "owner", "group", "sysattr"} {
			if !slices.Equal(base.action.Values(name), overlay.action.Values(name)) {
				return ".6", "the overlay of " + owners(overlay) + " has another " + name + " than the file of " + owners(base)
			}
		}
	}
	return "", ""
}
