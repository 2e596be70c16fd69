package autodepend

import (
	"fmt"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/manifest"
)

// explainUnmet reports each thing that is needed and not found, once however many files need it.
func (r *resolution) explainUnmet(j *job, found *depend.Resolution, a *answer) diag.List {
	type group struct {
		need    *depend.Need
		outcome depend.Outcome
		others  int
	}
	var groups []*group
	byName := map[string]*group{}
	for n, outcome := range found.Outcomes {
		need := &j.needs[n]
		switch {
		case len(outcome.Unmet) == 0, need.Optional && !j.lacksPython(need):
		case byName[need.Name] != nil:
			byName[need.Name].others++
		default:
			byName[need.Name] = &group{need: need, outcome: outcome}
			groups = append(groups, byName[need.Name])
		}
	}
	var problems diag.List
	for _, g := range groups {
		needs := g.need.Describe(g.outcome.Unmet)
		at := j.position(g.need.Action)
		if g.need.Optional {
			problems = append(problems, diag.Warningf(at, "%s, which not every system has, and no dependency on it is written%s", needs, andOthers(g.others)).
				Hintf("Name the system, add a source that has it, or name the package that has it on the target:\n%s",
					providedByLine(g.need.Name, pythonPackage(g.need))))
			continue
		}
		cause := "which no package provides"
		if rejected := g.outcome.Rejected; len(rejected) > 0 {
			cause = "but " + rejected[0].String()
		}
		problems = append(problems, diag.Errorf(at, "%s, %s%s", needs, cause, andOthers(g.others)).Hintf("%s", r.advice(j, g.need, a)))
	}
	return problems
}

// lacksPython reports whether the need is for a version of Python, and no written dependency covers it.
func (j *job) lacksPython(need *depend.Need) bool {
	if pythonPackage(need) == "" || j.bypasses(need.Reason) {
		return false
	}
	for a := range j.Manifest.OfType(manifest.Depend) {
		if strings.Contains(a.Get("fmri"), "python") {
			return false
		}
	}
	return true
}

func andOthers(n int) string {
	if n == 0 {
		return ""
	}
	return " (and " + wording.Count(n, "more file") + ")"
}

// BypassLine returns the recipe line that waives exactly name.
func BypassLine(name string) string {
	return fmt.Sprintf("auto_depend { bypass = [%s] }", hcltext.QuoteGlob(name))
}
