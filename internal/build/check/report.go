package check

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/lang"
)

const examples = 5 // named when findings are folded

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

type foldKey struct {
	id, foldBy string
	severity   diag.Severity
	pkg        *member
}

type fold struct {
	first finding
	more  int
	paths []string
}

// report collects findings.
type report struct {
	waivers []lang.Waiver // the project's
	byKey   map[foldKey]*fold
	folds   []*fold
	other   diag.List
}

func newReport(project *lang.Project) report {
	r := report{waivers: project.Waivers, byKey: map[foldKey]*fold{}}
	r.checkWaivers(project.Waivers)
	for _, p := range project.Packages {
		r.checkWaivers(p.Waivers)
	}
	return r
}

func (r *report) checkWaivers(waivers []lang.Waiver) {
	for _, w := range waivers {
		if !slices.Contains(IDs(), w.ID) && !isLintID(w.ID) {
			r.other.Add(diag.Errorf(w.Position, "there is no check %q to waive", w.ID).
				Hintf("%s", wording.Hint(w.ID, IDs(), "Each finding shows its id. They are "+strings.Join(IDs(), ", ")+", and those of pkglint.")))
		}
	}
}

func (f *finding) waivedBy(waivers []lang.Waiver) bool {
	return slices.ContainsFunc(waivers, func(w lang.Waiver) bool {
		return (w.ID == f.id || strings.HasPrefix(f.id, w.ID+".")) &&
			(w.Paths == nil || slices.ContainsFunc(w.Paths, func(g lang.Glob) bool { return doublestar.MatchUnvalidated(g.Pattern, f.path) }))
	})
}

func (r *report) add(f finding) {
	if f.waivedBy(r.waivers) || slices.ContainsFunc(f.packages, func(m *member) bool { return m.Recipe != nil && f.waivedBy(m.Recipe.Waivers) }) {
		return
	}
	key := foldKey{id: f.id, foldBy: f.foldBy, severity: f.severity}
	if len(f.packages) > 0 {
		key.pkg = f.packages[0]
	}
	switch group := r.byKey[key]; {
	case group == nil:
		r.byKey[key] = &fold{first: f}
		r.folds = append(r.folds, r.byKey[key])
	case f.path != "" && (f.path == group.first.path || slices.Contains(group.paths, f.path)): // in another variant
	default:
		group.more++
		if f.path != "" && len(group.paths) < examples {
			group.paths = append(group.paths, f.path)
		}
	}
}

func (r *report) diagnostics() diag.List {
	list := r.other
	for _, group := range r.folds {
		f := group.first
		d := &diag.Diagnostic{Severity: f.severity, ID: f.id, Position: f.at}
		summary, hint := f.message()
		var lines []string
		d.Summary = summary
		if group.more > 0 {
			d.Summary += fmt.Sprintf(" (and %d more)", group.more)
		}
		if group.more > len(group.paths) && group.paths != nil {
			group.paths = append(group.paths, "...")
		}
		if group.paths != nil {
			lines = append(lines, "Also: "+strings.Join(group.paths, ", "))
		}
		lines = append(lines, hint, fmt.Sprintf("If it is meant so, add: waive %q {}", f.id))
		d.Hint = strings.Join(slices.DeleteFunc(lines, func(line string) bool { return line == "" }), "\n")
		list = append(list, d)
	}
	return list.Sorted()
}

// about starts a finding on an action, at the place that set one of its attributes.
func (e entry) about(id string, severity diag.Severity, attribute string) finding {
	f := finding{id: id, severity: severity, at: e.action.Where(attribute), packages: []*member{e.pkg}, path: e.action.Key()}
	for _, fallback := range []diag.Position{e.action.Origin.Position, e.pkg.Recipe.Position} {
		if f.at.File == "" {
			f.at = fallback
		}
	}
	return f
}

// alike sets what the finding is folded by.
func (f finding) alike(like string) finding {
	f.foldBy = like
	return f
}

// saying sets the message.
func (f finding) saying(hint, format string, args ...any) finding {
	f.message = func() (string, string) { return fmt.Sprintf(format, args...), hint }
	return f
}
