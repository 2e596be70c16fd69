package depend

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/format/elf"
	"pkgbuild/manifest"
)

const (
	maxSearchPath     = 1024    // directories that one file searches, once tokens have multiplied them
	maxCandidateBytes = 4 << 20 // every library of one file in every one of them
)

func (g *generator) elf(a *manifest.Action, e *ELF, runpath []string) []Need {
	if g.Dialect == Classic && e.NoSections {
		return nil
	}
	search, isaDir := g.kernelPath(a, e)
	if g.halt != nil {
		return nil
	}
	byLinker := search == nil && g.Dialect == Recipe
	var notes []string
	if search == nil {
		own := e.Runpath
		if byLinker {
			own, notes = liveRunpath(a, e)
		}
		search = withDefaultPath(own, e)
	}
	search, ok := g.override(a, search, runpath)
	if !ok {
		return nil
	}
	search, skipped := g.expandTokens(a, e, search)
	if len(search) > maxSearchPath {
		g.errorf(a, "%s searches more than %d directories for libraries", a.Key(), maxSearchPath)
		return nil
	}
	if isOverlong(search) {
		g.errorf(a, "%s searches a directory whose name is longer than %d KiB", a.Key(), elf.MaxString>>10)
		return nil
	}
	if joinedLength(search, e.Needed) > maxCandidateBytes {
		g.errorf(a, "the paths at which %s seeks its libraries come to more than %d MiB", a.Key(), maxCandidateBytes>>20)
		return nil
	}
	var dirs []string
	for _, dir := range search {
		dirs = append(dirs, strings.Trim(dir, "/"))
	}
	needs := make([]Need, 0, len(e.Needed))
	for _, name := range e.Needed {
		var need Need
		if byLinker {
			need = g.linkerNeed(a, e, name, dirs)
		} else {
			need = searchedNeed(e, name, search, isaDir)
		}
		need.Skipped = skipped
		need.Notes = append(need.Notes, notes...)
		needs = append(needs, need)
	}
	return needs
}

func withDefaultPath(runpath []string, e *ELF) []string {
	search := slices.Clone(runpath)
	defaults := []string{"/lib", "/usr/lib"}
	if e.Bits == 64 && e.Arch != "aarch64" {
		defaults = []string{"/lib/64", "/usr/lib/64"}
	}
	for _, dir := range defaults {
		if !slices.Contains(search, dir) {
			search = append(search, dir)
		}
	}
	return search
}

// searchedNeed seeks a name below each directory even if it has a slash, as the kernel does for modules
// and pkgdepend for all files.
func searchedNeed(e *ELF, name string, search []string, isaDir string) Need {
	below, base := path.Split(name)
	need := Need{Kind: KindELF, Name: name, Object: e, Files: []string{base}}
	for _, dir := range search {
		if path.IsAbs(name) {
			dir = ""
		}
		dir = strings.Trim(joinText(joinText(dir, below), isaDir), "/")
		if dir != "" {
			need.Dirs = append(need.Dirs, dir)
		}
	}
	return need
}

// kernelPath returns where a kernel module's needs are sought, and the directory that goes before
// their last component. It returns nil for any other file.
func (g *generator) kernelPath(a *manifest.Action, e *ELF) (search []string, isaDir string) {
	name, platforms := a.Key(), g.Tokens["PLATFORM"]
	if parts := strings.SplitN(name, "/", 4); len(parts) >= 3 && parts[0] == "platform" && parts[2] == "kernel" {
		platforms = parts[1:2]
	} else if !strings.HasPrefix(name, "kernel") && !strings.HasPrefix(name, "usr/kernel") {
		return nil, ""
	}
	if g.Dialect == Classic && len(e.Runpath) > 0 && !isCompilerRunpath(e.Runpath) {
		g.halt = diag.Errorf(a.Origin.Position, "the kernel module %s has a run path, %s", name, strings.Join(e.Runpath, ":")).
			Hintf("The kernel does not use one. Link the module without -R.")
		return nil, ""
	}
	for _, platform := range platforms {
		search = append(search, "/platform/"+platform+"/kernel")
	}
	if e.Bits == 64 {
		isaDir = map[string]string{"i386": "amd64", "sparc": "sparcv9", "aarch64": "aarch64"}[e.Arch]
	}
	return append(search, "/kernel", "/usr/kernel"), isaDir
}

// isCompilerRunpath reports whether it is only what OmniOS's gcc adds to all that it links.
func isCompilerRunpath(runpath []string) bool {
	matched, _ := path.Match("/usr/gcc/[0-9]*/lib", runpath[0])
	return matched && len(runpath) == 1
}

// expandTokens stops soon after maxSearchPath directories, or one that is too long.
func (g *generator) expandTokens(a *manifest.Action, e *ELF, search []string) (dirs, skipped []string) {
	for _, entry := range search {
		expanded, unknown := g.expandEntry(a, e, entry)
		dirs = append(dirs, expanded...)
		if len(dirs) > maxSearchPath || isOverlong(expanded) {
			break
		}
		if unknown == "" {
			continue
		}
		skipped = append(skipped, entry)
		if g.Dialect == Classic {
			g.errorf(a, "the run path of %s has $%s, which has no value", a.Key(), unknown).hintf("Give it one with -D %s=VALUE.", unknown)
		}
	}
	return dirs, skipped
}

func (g *generator) expandEntry(a *manifest.Action, e *ELF, entry string) (dirs []string, unknown string) {
	dirs = []string{""}
	for len(dirs) <= maxSearchPath && !isOverlong(dirs) {
		before, rest, found := strings.Cut(entry, "$")
		values := []string{""}
		if found {
			var token string
			token, entry = g.cutToken(rest)
			values = g.tokenValues(a, e, token)
			if len(values) == 0 {
				return nil, cmp.Or(token, "$")
			}
		}
		var longer []string
		for _, dir := range dirs {
			for _, value := range values {
				longer = append(longer, dir+before+value)
			}
		}
		dirs = longer
		if !found {
			break
		}
	}
	return dirs, ""
}

func isOverlong(dirs []string) bool {
	return slices.ContainsFunc(dirs, func(dir string) bool { return len(dir) > elf.MaxString })
}

// cutToken splits what follows a $. The runtime linker knows its tokens by their beginnings, so
// $ORIGIN.libs has one. For pkgdepend, and for the tokens that a recipe makes up, a name runs to the next slash.
func (g *generator) cutToken(text string) (token, rest string) {
	for _, token := range linkerTokens {
		if rest, ok := strings.CutPrefix(text, token); ok && g.Dialect == Recipe {
			return token, rest
		}
	}
	if i := strings.IndexByte(text, '/'); i >= 0 {
		return text[:i], text[i:]
	}
	return text, ""
}
