package plan

import (
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/build"
	"pkgbuild/internal/build/service"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// Selection says how far the packages of a project are taken. The zero value publishes them all.
type Selection struct {
	Globs  []string    // the names to publish; none means all
	Others build.Depth // for the rest
}

// Declare lists the packages and incorporations of a project, sorted by name.
func Declare(project *lang.Project, s Selection) ([]build.Declaration, error) {
	var declared []build.Declaration
	for _, recipe := range project.Packages {
		declared = append(declared, build.Declaration{Name: recipe.FMRI.Name, Position: recipe.Position, Recipe: recipe})
	}
	for _, inc := range project.Incorporations {
		declared = append(declared, build.Declaration{Name: inc.FMRI.Name, Position: inc.Position, Incorporation: inc})
	}
	slices.SortFunc(declared, func(a, b build.Declaration) int { return strings.Compare(a.Name, b.Name) })
	selected, err := Match(declared, s.Globs, diag.Position{})
	rivals := service.Rivals(project)
	for i, d := range declared {
		declared[i].Depth = s.Others
		if rivals[d.Name] {
			declared[i].Depth = max(s.Others, build.Hash)
		}
		if selected[d.Name] {
			declared[i].Depth = build.Publish
		}
	}
	return declared, err
}

// Match returns the names that fit one of the globs, which were written at pos, or all names if
// there are no globs. A glob that fits no package is an error.
func Match(declared []build.Declaration, globs []string, pos diag.Position) (map[string]bool, error) {
	var names []string
	matched := map[string]bool{}
	for _, d := range declared {
		names = append(names, d.Name)
		if len(globs) == 0 {
			matched[d.Name] = true
		}
	}
	var problems diag.List
	for _, glob := range globs {
		used := false
		for _, name := range names {
			if manifest.MatchGlob(glob, name) {
				matched[name] = true
				used = true
			}
		}
		if !used {
			problems.Add(diag.Errorf(pos, "no package is called %q", glob).
				Hintf("%s", wording.Hint(glob, names, "A glob is matched against the whole name, as in \"*/"+glob+"\".")))
		}
	}
	return matched, problems.Err()
}

// SortByName puts packages in the order in which [Declare] lists them.
func SortByName(packages []*build.Package) {
	slices.SortFunc(packages, func(a, b *build.Package) int { return strings.Compare(a.Name, b.Name) })
}
