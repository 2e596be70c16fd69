package depend

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

const (
	maxModuleDepth = 64   // parts of a dotted name, each of which is a need with a longer path
	maxModuleName  = 1024 // bytes of the whole name
)

// pythonVersion returns the X.Y of a name such as python3.11 or python3.13t, or "".
func pythonVersion(name string) string {
	const digits = "0123456789"
	version, named := strings.CutPrefix(name, "python")
	major, rest, _ := strings.Cut(version, ".")
	minor := rest[:len(rest)-len(strings.TrimLeft(rest, digits))]
	if !named || major == "" || strings.Trim(major, digits) != "" || minor == "" {
		return ""
	}
	return major + "." + minor
}

// interpreterOf returns the version of Python that runs a file and the prefix that it is installed
// under. The version is "" if the file does not tell.
func (g *generator) interpreterOf(a *manifest.Action, s *Script) (version, prefix string) {
	var named string
	prefix = "usr"
	if isExecutable(a) {
		dir, base := splitText(s.Interpreter)
		if strings.HasPrefix(s.Interpreter, "/usr/bin/") || g.Dialect == Recipe && dir == "bin" {
			named = pythonVersion(base)
		} else if g.Dialect == Recipe && path.IsAbs(s.Interpreter) && path.Base(dir) == "bin" {
			named = pythonVersion(base)
			prefix = path.Dir(dir)
		}
	}
	if below, ok := strings.CutPrefix(a.Key(), "usr/lib/"); ok && strings.Contains(below, "/") {
		version = pythonVersion(below)
	}
	switch {
	case version != "" && named != "" && version != named:
		g.errorf(a, "%s is delivered for Python %s, but its first line names Python %s", a.Key(), version, named).
			warningIf(g.Dialect == Recipe)
	case version == "" && named == "" && isExecutable(a) && g.Dialect == Classic:
		g.errorf(a, "%s does not say which version of Python it needs, so its imports cannot be found", a.Key()).
			hintf("Start it with a line such as #!/usr/bin/python3.13.")
	}
	if version != "" {
		return version, "usr"
	}
	return named, prefix
}

func (g *generator) python(a *manifest.Action, s *Script, runpath []string) []Need {
	if !strings.Contains(s.Line, "python") {
		return nil
	}
	version, prefix := g.interpreterOf(a, s)
	if version == "" || !g.importsAreUsable(a, s) {
		return nil
	}
	home, own := prefix+"/lib/python"+version, path.Dir("/"+a.Key())
	usual := []string{prefix + "/lib/python" + strings.ReplaceAll(version, ".", "") + ".zip",
		home, home + "/lib-dynload", home + "/site-packages", home + "/vendor-packages"}
	if !slices.Contains(usual, own[1:]) {
		usual = append(usual, own)
	}
	overridden, ok := g.override(a, usual, runpath)
	if !ok {
		return nil
	}
	if len(overridden) > maxSearchPath {
		g.errorf(a, "%s searches more than %d directories for modules", a.Key(), maxSearchPath)
		return nil
	}
	var search []string
	for _, dir := range overridden {
		search = append(search, strings.TrimLeft(dir, "/"))
	}
	if g.searchLength(s.Imports, version, search) > maxScanned {
		g.errorf(a, "the paths at which %s seeks its modules come to more than %d MiB", a.Key(), maxScanned>>20)
		return nil
	}
	if g.Dialect == Recipe {
		return g.recipeImports(s.Imports, version, search)
	}
	return g.classicImports(s.Imports, version, search)
}

// searchLength bounds the bytes of all the candidates: those of each module, and of each package
// on the way to it.
func (g *generator) searchLength(imports []Import, version string, search []string) (n int) {
	for _, i := range imports {
		n += joinedLength(search, g.moduleFiles(i.Module, version))
		n += joinedLength(search, []string{i.Module + "/__init__.py"}) * strings.Count(i.Module, ".")
	}
	return n
}

func (g *generator) importsAreUsable(a *manifest.Action, s *Script) bool {
	if s.BadPython != "" {
		g.errorf(a, "the Python script %s cannot be read: %s", a.Key(), s.BadPython)
		return false
	}
	for _, i := range s.Imports {
		if g.Dialect == Classic && isRelative(i) { // The script's other imports still count.
			g.errorf(a, "%s has a relative import on line %d, which a script cannot have", a.Key(), i.Line)
		}
		if strings.Count(i.Module, ".") >= maxModuleDepth {
			g.errorf(a, "%s imports a module that is nested more than %d deep, on line %d", a.Key(), maxModuleDepth, i.Line)
			return false
		}
		if len(i.Module) > maxModuleName {
			g.errorf(a, "%s imports a module whose name is longer than %d bytes, on line %d", a.Key(), maxModuleName, i.Line)
			return false
		}
	}
	return true
}

func isRelative(i Import) bool { return i.Module[0] == '.' }

// classicImports needs each package on the way to a module, and the module.
func (g *generator) classicImports(imports []Import, version string, search []string) []Need {
	var needs []Need
	seen := map[string]bool{}
	for _, i := range imports {
		if i.Module == "os.path" {
			i.Module = "os"
		}
		if isRelative(i) || pythonBuiltins()[i.Module] {
			continue
		}
		parts := strings.Split(i.Module, ".")
		for n, part := range parts {
			need := Need{Kind: KindPython, Name: strings.Join(parts[:n+1], "."), Files: []string{part + "/__init__.py"}}
			if n == len(parts)-1 {
				need.Files = g.moduleFiles(part, version)
			}
			if key := need.Name + " " + need.Files[0]; !seen[key] {
				need.Dirs = dirsBelow(search, parts[:n])
				seen[key] = true
				needs = append(needs, need)
			}
		}
	}
	return needs
}

// recipeImports needs only the module, since a package may lack __init__.py. The standard library
// comes with the interpreter.
func (g *generator) recipeImports(imports []Import, version string, search []string) []Need {
	var needs []Need
	for _, i := range imports {
		parts := strings.Split(i.Module, ".")
		if top := parts[0]; top == "" || pythonBuiltins()[top] || pythonStandard()[top] {
			continue
		}
		last := len(parts) - 1
		need := Need{
			Kind: KindPython, Name: i.Module, Files: g.moduleFiles(parts[last], version), Dirs: dirsBelow(search, parts[:last]),
			Optional: i.Guarded || strings.HasPrefix(version, "2."), // whose standard library is not listed
		}
		if last > 0 { // a plain module can make up those below it, as six does
			need.Paths = slices.Concat(need.Candidates(), (&Need{Files: []string{parts[0] + ".py"}, Dirs: search}).Candidates())
		}
		needs = append(needs, need)
	}
	return needs
}

func dirsBelow(search, packages []string) []string {
	if len(packages) == 0 {
		return search
	}
	var dirs []string
	for _, dir := range search {
		dirs = append(dirs, joinText(dir, strings.Join(packages, "/")))
	}
	return dirs
}

// moduleFiles returns the names that a module can have. Distributions differ in whether the suffix
// of an extension has a triplet, so both forms are listed.
func (g *generator) moduleFiles(module, version string) []string {
	files := []string{module + ".py", module + ".pyc", module + ".pyo", module + "/__init__.py"}
	tag := ".cpython-" + strings.ReplaceAll(version, ".", "")
	suffixes := []string{".so", ".abi3.so", tag + "-" + cmp.Or(g.Triplet, "x86_64-pc-solaris2") + ".so"}
	if strings.HasPrefix(version, "2.") {
		suffixes = []string{".so", "module.so"}
	} else if g.Triplet == "" {
		suffixes = append(suffixes, tag+".so")
	}
	for _, suffix := range suffixes {
		files = append(files, module+suffix)
		if g.Triplet == "" {
			files = append(files, "64/"+module+suffix)
		}
	}
	return files
}
