package lang

import (
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2/hclsyntax"

	"pkgbuild/diag"
	"pkgbuild/internal/base/confine"
	"pkgbuild/internal/format/schema"
	"pkgbuild/lang/internal/eval"
)

// recipe is a file of the project. It has no syntax if that could not be read.
type recipe struct {
	name string
	file *eval.File
}

// recipes are keyed by their absolute names.
type recipes map[string]recipe

// sorted gives an order that does not depend on how the paths were typed, since transforms follow it.
func (all recipes) sorted() (list []recipe) {
	for _, key := range slices.Sorted(maps.Keys(all)) {
		list = append(list, all[key])
	}
	return list
}

// gather parses the recipes of the project that the paths stand for, and sets its Dir. If the paths are only
// a part of that project, it also returns the files that they select.
func (l *loader) gather(paths []string) (all recipes, selected []string) {
	requests := l.findRecipes(paths)
	var folders []string
	for _, r := range requests {
		folders = append(folders, r.folder)
	}
	l.project.Dir = commonDir(folders)
	outer := l.findOuterProject(requests)
	if outer != nil {
		l.confineTo(outer.dir)
	} else {
		l.confineTo(l.project.Dir)
	}
	all = recipes{}
	for _, r := range requests {
		l.parse(all, r.files, r.isFile())
	}
	if slices.ContainsFunc(all.sorted(), func(r recipe) bool { return r.projectBlock() != nil }) && outer != nil {
		outer = nil // they are a project of their own
		l.confineTo(l.project.Dir)
	}
	if outer != nil {
		l.project.Dir = outer.dir
		l.parse(all, l.listRecipes(outer.dir, false), false)
	}
	for _, r := range all.sorted() {
		l.parse(all, l.listedBy(r), false)
	}
	for _, r := range requests {
		files := r.files
		if outer != nil {
			files = l.selectedBy(r, outer)
			selected = append(selected, files...)
		}
		if files == nil && !l.Failed() {
			l.reportEmpty(r)
		}
	}
	return all, selected
}

// parse adds the named files that are not yet among the recipes.
func (l *loader) parse(all recipes, names []string, named bool) {
	for _, name := range names {
		if _, have := all[l.absolute(name)]; !have {
			all[l.absolute(name)] = recipe{name: name, file: l.ParseFile(name, named)}
		}
	}
}

func (r recipe) projectBlock() *hclsyntax.Block {
	if r.file == nil {
		return nil
	}
	for _, b := range r.file.Body.Blocks {
		if b.Type == "project" {
			return b
		}
	}
	return nil
}

// listedBy returns the files that the recipes attribute of a project block stands for. It takes the attribute
// out of the block, as nothing else is to evaluate it.
func (l *loader) listedBy(r recipe) (names []string) {
	project := r.projectBlock()
	if project == nil || project.Body.Attributes["recipes"] == nil {
		return nil
	}
	body := &hclsyntax.Body{Attributes: hclsyntax.Attributes{"recipes": project.Body.Attributes["recipes"]}}
	delete(project.Body.Attributes, "recipes")
	r.file.Isolated = "recipes is read before any variable or local is known. Write the globs out."
	defer func() { r.file.Isolated = "" }()
	s := &scope{l: l, file: r.file}
	b := s.readBody("project", schema.Recipe().Block("project"), body).instantiate(nil)
	for _, glob := range b.stringList("recipes") {
		names = append(names, b.recipesMatching(glob)...)
	}
	return names
}

func (b *block) recipesMatching(glob locatedString) (names []string) {
	pattern, below := cutBelow(glob.text)
	matches, err := b.l.Glob(b.scope.file.Dir, pattern, glob.at)
	if err != nil {
		b.errorf(glob.at, confine.Hint(err, `Write a glob such as "services/*".`), "cannot list the recipes %q: %v", glob.text, err)
		return nil
	}
	for _, match := range matches {
		info, err := os.Stat(match)
		switch {
		case err != nil: // a link that leads nowhere
		case !info.IsDir() && (strings.HasSuffix(match, Suffix) || !strings.ContainsAny(pattern, "*?[{")):
			names = append(names, match)
		case info.IsDir() && b.l.checkReach(b.l.Position(glob.at), match):
			names = append(names, b.l.listRecipes(match, below)...)
		}
	}
	if names == nil && !b.l.Failed() {
		b.errorf(glob.at, "It names folders that have *"+Suffix+" files, or such files, and is relative to this file.",
			"%q matches no recipe", glob.text)
	}
	return names
}

// selectPackages names the packages that the selected files declare.
func (l *loader) selectPackages(files []string) {
	if files == nil {
		return
	}
	wanted := map[string]bool{}
	for _, name := range files {
		wanted[l.absolute(name)] = true
	}
	for _, p := range l.packages.all {
		if wanted[l.absolute(p.at.Filename)] {
			l.project.Selected = append(l.project.Selected, p.finalName)
		}
	}
	slices.Sort(l.project.Selected)
	if l.project.Selected == nil && !l.Failed() {
		l.Report(diag.Errorf(diag.Position{File: files[0]}, "this part of the project declares no package").
			Hintf("To take all the packages, name the project's folder: %s", l.project.Dir))
	}
}
