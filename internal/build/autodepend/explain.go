package autodepend

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// explainUnmet reports each thing that is needed and not found, once however many files need it.
func (r *resolution) explainUnmet(j *job, found *depend.Resolution, a *answer) diag.List {
	type group struct {
		need   *depend.Need
		unmet  []manifest.Combination
		others int
	}
	var groups []*group
	var linux []*manifest.Action
	byName := map[string]*group{}
	for n, outcome := range found.Outcomes {
		need := &j.needs[n]
		switch facts := j.Facts(need.Action); {
		case len(outcome.Unmet) == 0, need.Optional && !j.lacksPython(need):
		case need.Kind == depend.KindELF && facts.ELF.Linux && r.project.Platform != lang.NoPlatform:
			linux = append(linux, need.Action)
		case byName[need.Name] != nil:
			byName[need.Name].others++
		default:
			byName[need.Name] = &group{need: need, unmet: outcome.Unmet}
			groups = append(groups, byName[need.Name])
		}
	}
	var problems diag.List
	if len(linux) > 0 {
		problems = append(problems, j.linuxError(slices.Compact(linux), r.project.Platform))
	}
	for _, g := range groups {
		needs, at := g.need.Describe(g.unmet), j.position(g.need.Action)
		if g.need.Optional {
			problems = append(problems, diag.Warningf(at, "%s, which not every system has, and no dependency on it is written%s", needs, andOthers(g.others)).
				Hintf("Add a source that has it, or:\n  depend \"require\" { fmri = %q }", pythonPackage(g.need)))
			continue
		}
		problems = append(problems, diag.Errorf(at, "%s, which no package provides%s", needs, andOthers(g.others)).
			Hintf("%s", r.advice(j, g.need, a.nearby)))
	}
	return problems
}

// lacksPython reports whether the need is for a version of Python, and no written dependency covers it.
func (j *job) lacksPython(need *depend.Need) bool {
	if pythonPackage(need) == "" {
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
	switch n {
	case 0:
		return ""
	case 1:
		return " (and 1 more file)"
	}
	return fmt.Sprintf(" (and %d more files)", n)
}

func (j *job) linuxError(files []*manifest.Action, platform lang.Platform) *diag.Diagnostic {
	return diag.Errorf(j.position(files[0]), "%s is a Linux binary, which %s cannot run%s", files[0].Key(), platform, andOthers(len(files)-1)).
		Hintf("Build it for %s; with Go, set GOOS=%s. If it is meant as data:\n  %s", platform, platform, bypassLine(files[0].Key()))
}

// bypassLine returns the recipe line that waives exactly name.
func bypassLine(name string) string {
	glob := strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`, "{", `\{`).Replace(name)
	return fmt.Sprintf("auto_depend { bypass = [%q] }", glob)
}

// delivered is a file or link of a package.
type delivered struct{ pkg, path string }

func (a *answer) filesByBaseName() map[string][]delivered {
	files := map[string][]delivered{}
	for _, p := range a.packages {
		if p.Rank != depend.BaseRank {
			for action := range p.Manifest.OfType(manifest.File, manifest.Link, manifest.Hardlink) {
				base := path.Base(action.Key())
				files[base] = append(files[base], delivered{p.FMRI.Name, action.Key()})
			}
		}
	}
	return files
}

// advice says where a need was sought, and which recipe lines would meet or waive it.
func (r *resolution) advice(j *job, need *depend.Need, nearby func() map[string][]delivered) string {
	places := []string{"the project"}
	for _, src := range r.sources.sources {
		places = append(places, fmt.Sprintf("the source %q", src.Name))
	}
	if r.project.Platform != lang.NoPlatform {
		places = append(places, "the "+string(r.project.Platform)+" platform")
	}
	lines := []string{need.DescribeSearch(), "Searched: " + strings.Join(places, ", ") + "."}
	if len(need.Skipped) > 0 {
		_, token, _ := strings.Cut(strings.NewReplacer("$ORIGIN", "", "${ORIGIN}", "").Replace(need.Skipped[0]), "$")
		token, _, _ = strings.Cut(token, "/")
		lines = append(lines, "The run path's "+need.Skipped[0]+" was passed over, for want of a value:",
			fmt.Sprintf(`  auto_depend { tokens = { %s = ["..."] } }`, strings.Trim(token, "{}")))
	}
	if need.Kind == depend.KindHardlink {
		lines = append(lines, "A target is relative to the link's own directory, unless it starts with a slash.")
	}
	if near, ok := misplaced(need, nearby); ok {
		dir := path.Dir("/" + near.path)
		lines = append(lines, fmt.Sprintf("%s has it in %s. Link the file with -R %s, or if it finds it by other means:", near.pkg, dir, dir),
			fmt.Sprintf("  auto_depend { runpath = [%q] }", dir))
	} else {
		lines = append(lines, "Deliver it, or name a source that has it:", `  source "name" { origin = "..." }`)
	}
	if r.sources.saved != nil && !r.sources.opts.Upgrade {
		lines = append(lines, "If a newer version than the locked one has it, build with --upgrade.")
	}
	fmri := cmp.Or(r.platform.UsualPackage(path.Base(need.Name)), "...")
	lines = append(lines, "Or waive it in the package "+j.FMRI.Name+", and write the dependency yourself:",
		"  "+bypassLine(strings.TrimPrefix(need.Name, "/")), fmt.Sprintf(`  depend "require" { fmri = %q }`, fmri))
	return strings.Join(lines, "\n")
}

// misplaced finds a library of the needed name in a directory that is not searched.
func misplaced(need *depend.Need, nearby func() map[string][]delivered) (delivered, bool) {
	if need.Kind == depend.KindELF {
		for _, near := range nearby()[need.Name] {
			if !slices.ContainsFunc(need.Candidates(), func(name string) bool { return path.Clean(name) == near.path }) {
				return near, true
			}
		}
	}
	return delivered{}, false
}
