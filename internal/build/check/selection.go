package check

import (
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"pkgbuild/internal/build"

	"github.com/bmatcuk/doublestar/v4"

	"pkgbuild/diag"
	"pkgbuild/internal/format/hcltext"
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

// checkExcludes finds the files that an exclude plainly meant, and does not match.
func (r *run) checkExcludes(m *member) {
	used := map[diag.Position]bool{}
	for _, d := range m.Dropped {
		used[d.By.Position] = true
	}
	for i := range m.Recipe.Files {
		block := &m.Recipe.Files[i]
		for _, glob := range block.Exclude {
			readings := otherReadings(m.Recipe, block, glob.Pattern, used[glob.Position])
			if len(readings) == 0 {
				continue
			}
			for a := range m.Manifest.OfType(manifest.File, manifest.Link, manifest.Hardlink) {
				if a.Origin.Position != block.Position || doublestar.MatchUnvalidated(glob.Pattern, a.Key()) {
					continue
				}
				instead := meantBy(glob.Pattern, readings, a.Key(), used[glob.Position])
				if instead == "" {
					continue
				}
				f := finding{id: missedExclude, severity: diag.Warning, at: glob.Position, packages: []*member{m}, path: a.Key(), foldBy: glob.Pattern}
				r.add(f.saying(fmt.Sprintf("A glob is matched against the whole path in the package. Write %s.", hcltext.Quote(instead)),
					"%s is delivered, since exclude %q does not match it", a.Key(), glob.Pattern))
			}
		}
	}
}

// otherReadings returns the globs that a pattern would mean to tar, git or rsync. If it matches nothing as it
// stands, they include the bolder guesses.
func otherReadings(recipe *lang.Package, block *lang.Files, pattern string, matchesSome bool) []string {
	var readings []string
	if !strings.HasSuffix(pattern, "**") {
		readings = append(readings, pattern+"/**")
	}
	if !strings.Contains(pattern, "/") {
		readings = append(readings, "**/"+pattern)
	}
	if block.To != "" {
		readings = append(readings, block.To+"/"+pattern)
	}
	if matchesSome {
		return readings
	}
	guesses := []string{
		"**/" + pattern,
		path.Join(path.Dir(pattern), "**", path.Base(pattern)), // a star that was to cross folders
		strings.ReplaceAll(strings.ReplaceAll("/"+pattern, "/*/", "/**/"), "**.", "**/*.")[1:],
		"**/" + strings.NewReplacer(".*", "*", `\.`, ".", "$", "", "^", "").Replace(pattern), // a regular expression
	}
	trees := recipe.Protos
	if block.From != nil {
		trees = []lang.Path{*block.From}
	}
	for _, tree := range trees {
		if _, rest, onDisk := strings.Cut("/"+pattern, "/"+filepath.Base(tree.Name)+"/"); onDisk {
			guesses = append(guesses, path.Join(block.To, rest))
		}
	}
	for _, guess := range guesses {
		if doublestar.ValidatePattern(guess) {
			readings = append(readings, guess, strings.TrimSuffix(guess, "/**")+"/**")
		}
	}
	return readings
}

// meantBy returns a glob that matches a path, if the pattern was plainly meant to.
func meantBy(pattern string, readings []string, name string, matchesSome bool) string {
	for _, glob := range readings {
		if doublestar.MatchUnvalidated(glob, name) {
			return glob
		}
	}
	if matchesSome {
		return ""
	}
	// There may be a typo in a literal path, or in the folders before the first wildcard.
	end := strings.IndexAny(pattern, `*?[{\`)
	if end < 0 {
		end = len(pattern)
	} else {
		end = max(0, strings.LastIndexByte(pattern[:end], '/'))
	}
	parts := strings.Split(name, "/")
	depth := strings.Count(pattern[:end], "/") + 1
	if end == 0 || depth > len(parts) {
		return ""
	}
	prefix := path.Join(parts[:depth]...)
	corrected := hcltext.EscapeGlob(prefix) + pattern[end:]
	if isTypo(pattern[:end], prefix) && !differOnlyInDigits(pattern[:end], prefix) && doublestar.MatchUnvalidated(corrected, name) {
		return corrected
	}
	return ""
}

// checkUntaken reports the staged files that no package takes.
func (r *run) checkUntaken() {
	waiving := map[string][]*member{} // by proto area, the packages that use it and have waivers
	for _, m := range r.members {
		if len(m.Recipe.Waivers) == 0 {
			continue
		}
		for _, proto := range build.Protos(m.Recipe) {
			waiving[proto.Name] = append(waiving[proto.Name], m)
		}
	}
	for _, u := range r.Untaken {
		f := finding{id: untakenFile, severity: diag.Warning, at: u.Proto.Position, packages: waiving[u.Proto.Name], path: u.Path, foldBy: u.Proto.Name}
		r.add(f.saying("Add it to the include of a files block, or to exclude if it is not wanted.", "no package takes %s from %s", u.Path, u.Proto.Name))
	}
}

func (r *run) checkLicense(m *member) {
	has := func(t manifest.Type) bool {
		return slices.ContainsFunc(m.Manifest.Actions, func(a *manifest.Action) bool { return a.Type == t })
	}
	if has(manifest.File) && !has(manifest.License) {
		f := finding{id: missingLicense, severity: diag.Warning, at: m.Position, packages: []*member{m}}
		r.add(f.saying(`Add a block with its name and its text, such as: license "MIT" { source = "LICENSE" }`, "%s has no licence", m.name))
	}
}
