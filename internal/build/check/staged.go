package check

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/internal/ips/conflict"
	"pkgbuild/internal/store/bundle"
	"pkgbuild/manifest"
)

// checkStagedMode reports a mode that someone gave to an entry of the tree, and that the package does not keep.
func (r *run) checkStagedMode(e entry) {
	a := e.action
	staged, unusual := e.pkg.UnusualModes[a.Key()]
	attr, _ := a.Lookup("mode")
	if !unusual || attr.By == nil || attr.By.File != "" { // a recipe or a manifest has said what it wants
		return
	}
	const special = 0o7000
	what := "so everyone can read it"
	if staged&special != 0 {
		what = "without its set-id or sticky bit"
	}
	r.add(e.about(stagedMode, diag.Warning, "").foldedBy(what).saying(
		"A mode comes only from the recipe, so that the builder's umask cannot reach it. "+setHint(a, "mode", fmt.Sprintf("%04o", staged)),
		"%s is staged with mode %04o, but is delivered with %04o, %s", a.Key(), staged, conflict.Mode(a), what))
}

var (
	litterDirs  = []string{".git", ".hg", ".svn", "__MACOSX"}
	litterNames = []string{".git", ".DS_Store", "._*", "Thumbs.db"}
)

// litterGlob returns a glob that leaves out a path which tools left in the tree, with all like it, or "".
func (e entry) litterGlob() string {
	name := e.action.Key()
	base := path.Base(name)
	folders := name
	if e.action.Type != manifest.Dir {
		folders = parent(name)
	}
	for folder := range strings.SplitSeq(folders, "/") {
		if slices.Contains(litterDirs, folder) {
			return "**/" + folder + "/**"
		}
	}
	if e.action.Type == manifest.Dir {
		return ""
	}
	for _, glob := range litterNames {
		if manifest.MatchGlob(glob, base) {
			return "**/" + glob
		}
	}
	if glob := bundle.EditorGlob(base); glob != "" {
		return "**/" + glob
	}
	if facts := e.pkg.Facts(e.action); facts != nil && facts.ELF != nil && facts.ELF.CoreDump && strings.Contains(base, "core") {
		return hcltext.EscapeGlob(name)
	}
	return ""
}

// checkLitter reports all of a package's litter at once, since one exclude has to name it all.
func (r *run) checkLitter(m *member) {
	var found []entry
	var globs []string
	for _, a := range m.Manifest.Actions {
		if !isScanned(a) {
			continue
		}
		e := entry{m, a}
		if glob := e.litterGlob(); glob != "" {
			found = append(found, e)
			if !slices.Contains(globs, glob) {
				globs = append(globs, glob)
			}
		}
	}
	for _, e := range found {
		r.add(e.about(litter, diag.Warning, "").foldedBy(e.action.Origin.Position.String()).saying(excludeHint(e.action, globs...),
			"%s looks like something that an editor, a file manager, version control or a crash left behind", e.action.Key()))
	}
}
