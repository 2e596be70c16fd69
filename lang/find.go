package lang

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/lang/internal/eval"
)

// Suffix ends the name of every recipe.
const Suffix = ".pkg.hcl"

// findRecipes returns the files that paths stand for, in name order, and sets the project's Dir.
func (l *loader) findRecipes(paths []string) []string {
	var names, dirs []string
	for _, path := range paths {
		root := filepath.Clean(path)
		below := filepath.Base(path) == "..."
		if below {
			root = filepath.Dir(root)
		}
		at := diag.Position{}
		info, err := os.Stat(root)
		switch {
		case err != nil:
			l.Files[root] = true
			l.Report(diag.Errorf(at, "cannot read %s: %v", root, eval.Cause(err)).Hintf("Name a recipe, or a folder of them."))
		case info.IsDir():
			found := l.listRecipes(root, below)
			if found == nil {
				l.Report(diag.Errorf(at, "there is no recipe (*%s) in %s", Suffix, describeFolder(root)).
					Hintf("Write a first one with 'pkgbuild init', or name %s/... to look in the folders below.", filepath.Clean(root)))
			}
			names = append(names, found...)
			dirs = append(dirs, root)
		case filepath.Ext(root) == ".p5p":
			l.Report(diag.Errorf(at, "%s is a package archive, not a recipe", root).
				Hintf("To write it, give --archive %s. To read it: pkgbuild repo contents -m -s %[1]s", root))
		case filepath.Ext(root) == ".p5m":
			l.Report(diag.Errorf(at, "%s is a manifest, not a recipe", root).
				Hintf("Name it in the manifests of a package, or convert it with 'pkgbuild import'."))
		default:
			names = append(names, root)
			dirs = append(dirs, filepath.Dir(root))
		}
	}
	l.project.Dir = commonDir(dirs)

	// The order must not depend on how the paths were typed, since transforms follow it.
	cwd, _ := os.Getwd() // without it, relative names still sort among themselves
	absolute := make(map[string]string, len(names))
	for _, name := range names {
		absolute[name] = name
		if !filepath.IsAbs(name) {
			absolute[name] = filepath.Join(cwd, name)
		}
	}
	slices.SortStableFunc(names, func(a, b string) int { return strings.Compare(absolute[a], absolute[b]) })
	return slices.CompactFunc(names, func(a, b string) bool { return absolute[a] == absolute[b] })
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
