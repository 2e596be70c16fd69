package check

import (
	"fmt"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/lang"
)

// maxExamples is how many further paths or names one finding lists.
const maxExamples = 5

type foldKey struct {
	id, foldBy string
	severity   diag.Severity
	pkg        *member
}

// fold is the findings that are shown as one.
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
	case f.path != "" && (f.path == group.first.path || slices.Contains(group.paths, f.path)):
		// This is the same finding in another variant, and is not counted again.
	default:
		group.more++
		if f.path != "" && len(group.paths) < maxExamples {
			group.paths = append(group.paths, f.path)
		}
	}
}

func (r *report) diagnostics() diag.List {
	list := r.other
	for _, group := range r.folds {
		list = append(list, group.diagnostic())
	}
	return list.Sorted()
}

func (group *fold) diagnostic() *diag.Diagnostic {
	f := group.first
	summary, hint := f.message()
	if group.more > 0 {
		summary += fmt.Sprintf(" (and %d more)", group.more)
	}
	var lines []string
	if group.paths != nil {
		also := "Also: " + strings.Join(group.paths, ", ")
		if group.more > len(group.paths) {
			also += ", ..."
		}
		lines = append(lines, also)
	}
	if hint != "" {
		lines = append(lines, hint)
	}
	lines = append(lines, fmt.Sprintf("If it is meant so, add: waive %q {}", f.id))
	return &diag.Diagnostic{Severity: f.severity, ID: f.id, Position: f.at, Summary: summary, Hint: strings.Join(lines, "\n")}
}
