package check

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"pkgbuild/diag"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// checkEmpty finds a package that was meant to have content: it has no proto, or an empty one.
func (r *run) checkEmpty(m *member) {
	hasEffect := func(a *manifest.Action) bool {
		return a.Type != manifest.Set || a.Key() == "pkg.obsolete" || a.Key() == "pkg.renamed"
	}
	if slices.ContainsFunc(m.Manifest.Actions, hasEffect) {
		return
	}
	hint := `Name its staged tree with proto = "DIR".`
	if len(m.Recipe.Protos) > 0 {
		hint = fmt.Sprintf("Check that the files are staged in %s.", m.Recipe.Protos[0].Name)
	}
	f := finding{id: emptyPackage, severity: diag.Warning, at: m.Recipe.Position, packages: []*member{m}}
	r.add(f.saying(hint, "%s delivers nothing and depends on nothing", m.name))
}

// checkExcludes finds the files that an exclude would have left out under the rules of tar or git.
func (r *run) checkExcludes(m *member) {
	for i := range m.Recipe.Files {
		block := &m.Recipe.Files[i]
		if len(block.Exclude) == 0 {
			continue
		}
		above := map[string]int{"": -1}
		for a := range m.Manifest.OfType(manifest.File, manifest.Link, manifest.Hardlink) {
			if a.Origin.Position != block.Position {
				continue
			}
			glob, instead := nearMiss(block, a.Key(), above)
			if instead == "" {
				continue
			}
			f := finding{id: missedExclude, severity: diag.Warning, at: glob.Position, packages: []*member{m}, path: a.Key(), foldBy: glob.Pattern}
			r.add(f.saying(fmt.Sprintf("A glob is matched against the whole path in the package. Write %q.", instead),
				"%s is delivered, since exclude %q does not match it", a.Key(), glob.Pattern))
		}
	}
}

// nearMiss returns a glob that matches only a part of the path, and one that would match it all.
func nearMiss(block *lang.Files, name string, above map[string]int) (glob lang.Glob, instead string) {
	if i := excludedAbove(block.Exclude, parent(name), above); i >= 0 && !doublestar.MatchUnvalidated(block.Exclude[i].Pattern, name) {
		return block.Exclude[i], block.Exclude[i].Pattern + "/**"
	}
	for _, glob := range block.Exclude {
		switch {
		case !strings.Contains(glob.Pattern, "/") && doublestar.MatchUnvalidated(glob.Pattern, path.Base(name)):
			return glob, "**/" + glob.Pattern
		case block.To != "" && doublestar.MatchUnvalidated(glob.Pattern, strings.TrimPrefix(name, block.To+"/")):
			return glob, block.To + "/" + glob.Pattern
		}
	}
	return lang.Glob{}, ""
}

// excludedAbove returns the index of a glob that matches dir or a directory above it, or -1.
func excludedAbove(globs []lang.Glob, dir string, known map[string]int) int {
	i, ok := known[dir]
	if !ok {
		i = slices.IndexFunc(globs, func(g lang.Glob) bool { return doublestar.MatchUnvalidated(g.Pattern, dir) })
		if i < 0 {
			i = excludedAbove(globs, parent(dir), known)
		}
		known[dir] = i
	}
	return i
}
