package lang

import (
	"cmp"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/lang/internal/eval"
)

// Suffix ends the name of every recipe.
const Suffix = ".pkg.hcl"

// Find returns the recipes that a path stands for, with those that a project block among them lists. Unlike
// [Load], it does not look for a project above.
func Find(path string) ([]string, error) {
	l := newLoader(Options{})
	found := map[string]string{} // by their absolute names
	add := func(names []string) {
		for _, name := range names {
			found[l.absolute(name)] = cmp.Or(found[l.absolute(name)], name)
		}
	}
	l.Run(func() {
		for _, r := range l.findRecipes([]string{path}) {
			if r.files == nil {
				l.reportEmpty(r)
			}
			add(r.files)
			for _, name := range r.files {
				// Whoever reads a file next reports its syntax.
				if text := l.Peek(name); mayListRecipes().MatchString(text) && eval.CheckSyntax(name, text+"\n") == nil {
					add(l.listedBy(recipe{name: name, file: l.ParseFile(name, false)}))
				}
			}
		}
	})
	var names []string
	for _, key := range slices.Sorted(maps.Keys(found)) {
		names = append(names, found[key])
	}
	return names, l.Problems.Err()
}

// request is a path that the user has given, with the recipes that it stands for.
type request struct {
	path   string // without a final /...
	folder string // the path, or the folder of a file
	files  []string
}

func (r request) isFile() bool { return r.path != r.folder }

// findRecipes looks at the paths. A folder without recipes is not yet an error, as a project above may list it.
func (l *loader) findRecipes(paths []string) (requests []request) {
	for _, path := range paths {
		root, below := cutBelow(path)
		at := diag.Position{}
		info, err := os.Stat(root)
		switch {
		case err != nil:
			l.Files[root] = true
			l.Report(diag.Errorf(at, "cannot read %s: %v", root, eval.Cause(err)).Hintf("Name a recipe, or a folder of them."))
		case info.IsDir():
			requests = append(requests, request{path: root, folder: root, files: l.listRecipes(root, below)})
		case filepath.Ext(root) == ".p5p":
			l.Report(diag.Errorf(at, "%s is a package archive, not a recipe", root).
				Hintf("To write it, give --archive %s. To read it: pkgbuild repo contents -m -s %[1]s", root))
		case filepath.Ext(root) == ".p5m":
			l.Report(diag.Errorf(at, "%s is a manifest, not a recipe", root).
				Hintf("Name it in the manifests of a package, or convert it with 'pkgbuild import'."))
		default:
			requests = append(requests, request{path: root, folder: filepath.Dir(root), files: []string{root}})
		}
	}
	return requests
}

// cutBelow takes the /... off a path, and reports whether it had one.
func cutBelow(path string) (string, bool) {
	if filepath.Base(path) == "..." {
		return filepath.Dir(filepath.Clean(path)), true
	}
	return filepath.Clean(path), false
}

func (l *loader) reportEmpty(r request) {
	l.Report(diag.Errorf(diag.Position{}, "there is no recipe (*%s) in %s", Suffix, describeFolder(r.path)).
		Hintf("Write a first one with 'pkgbuild init', or name %s/... to look in the folders below.", r.path))
}

// absolute returns the name by which a file is told from others, however its path was typed.
func (l *loader) absolute(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(l.workDir, name)
}

func describeFolder(dir string) string {
	if dir == "." {
		return "this folder"
	}
	return dir
}

// listRecipes passes over hidden names, among them editors' lock files, and links to folders.
func (l *loader) listRecipes(dir string, below bool) (names []string) {
	l.Dirs[dir] = true
	entries, err := os.ReadDir(dir)
	if err != nil {
		l.Report(diag.Errorf(diag.Position{}, "cannot list %s: %v", dir, eval.Cause(err)).Hintf("Check its permissions."))
	}
	for _, entry := range entries {
		switch name := entry.Name(); {
		case strings.HasPrefix(name, "."):
		case entry.IsDir() && below:
			names = append(names, l.listRecipes(filepath.Join(dir, name), true)...)
		case !entry.IsDir() && strings.HasSuffix(name, Suffix):
			names = append(names, filepath.Join(dir, name))
		}
	}
	for _, unsaved := range slices.Sorted(maps.Keys(l.Unsaved)) {
		if name := filepath.Join(dir, filepath.Base(unsaved)); l.absolute(name) == unsaved && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// commonDir returns the deepest folder that holds all of dirs. It is relative if the first is.
func commonDir(dirs []string) string {
	if len(dirs) == 0 {
		return "."
	}
	common := dirs[0]
	for _, dir := range dirs[1:] {
		for !holds(common, dir) {
			common = filepath.Join(common, "..")
		}
	}
	return common
}

// holds reports whether the folder inner is outer or lies below it.
func holds(outer, inner string) bool {
	outer, outerErr := filepath.Abs(outer)
	inner, innerErr := filepath.Abs(inner)
	rel, err := filepath.Rel(outer, inner)
	return outerErr != nil || innerErr != nil || err != nil || filepath.IsLocal(rel) // an error ends the search
}
