package check

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"pkgbuild/diag"
	"pkgbuild/lang"
)

// finding is one result of a check, before waivers and folding.
type finding struct {
	id       string
	severity diag.Severity
	at       diag.Position
	packages []*member // whose waivers apply
	path     string    // for waivers, and to name it when it is folded
	foldBy   string    // findings that share this, the id and the first package are shown as one
	// message returns the summary and the hint. It is called only for the first of those that are shown as one.
	message func() (summary, hint string)
}

// about starts a finding on an action, at the place that set one of its attributes.
func (e entry) about(id string, severity diag.Severity, attribute string) finding {
	return finding{id: id, severity: severity, at: e.position(attribute), packages: []*member{e.pkg}, path: e.action.Key()}
}

// position returns the place that set an attribute, or else that of the action, or else that of the package.
func (e entry) position(attribute string) diag.Position {
	if at := e.action.Where(attribute); at.File != "" {
		return at
	}
	if at := e.action.Origin.Position; at.File != "" {
		return at
	}
	return e.pkg.Recipe.Position
}

// foldedBy makes one report of all the findings of a check and a package that have the same key.
func (f finding) foldedBy(key string) finding {
	f.foldBy = key
	return f
}

// saying sets the hint and the summary.
func (f finding) saying(hint, format string, args ...any) finding {
	f.message = func() (string, string) { return fmt.Sprintf(format, args...), hint }
	return f
}

func (f *finding) waivedBy(waivers []lang.Waiver) bool {
	return slices.ContainsFunc(waivers, func(w lang.Waiver) bool {
		namesCheck := w.ID == f.id || strings.HasPrefix(f.id, w.ID+".")
		matchesPath := func(g lang.Glob) bool { return doublestar.MatchUnvalidated(g.Pattern, f.path) }
		return namesCheck && (w.Paths == nil || slices.ContainsFunc(w.Paths, matchesPath))
	})
}
