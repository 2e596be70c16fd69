package check

import (
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/store/bundle"
)

// workDirs are where people and CI systems build.
var workDirs = []string{
	"home", "export/home", "Users", "root", "tmp", "var/tmp", "private", "build", "builds", "workspace", "workspaces", "github", "__w", "nix/store",
}

// stagedAs reports whether a path that nothing delivers is one of the build machine. That may have been
// another machine than this one, so it also goes by the path's shape. If the path leads into a staged tree,
// inside is what it comes to in the package.
func (r *run) stagedAs(e entry, name string) (inside string, isBuildPath bool) {
	if r.lookup(e, name) != nil || r.exists(name) {
		return "", false
	}
	var areas []string
	for _, proto := range e.pkg.Recipe.Protos {
		areas = append(areas, filepath.Base(proto.Name))
		if abs, err := filepath.Abs(proto.Name); err == nil && abs != "/" && strings.HasPrefix("/"+name, abs+"/") {
			return name[len(abs):], true
		}
	}
	_, inWorkDir := within(parent(name), workDirs...)
	parts := strings.Split(name, "/")
	_, topIsKnown := r.Platform.Dir(parts[0])
	for i := 1; i < len(parts)-1; i++ {
		// A path such as var/opt/app ends like one of the package, and is none of the build machine.
		plausible := inWorkDir || slices.Contains(areas, parts[i-1]) || !topIsKnown && !r.exists(parts[0]) && i > 1
		if rest := path.Join(parts[i:]...); plausible && (r.paths.at[rest] != nil || r.paths.beneath[rest].action != nil) {
			return rest, true
		}
	}
	// A socket directly in tmp, or a folder of an account's home, may well be meant.
	const depthOfWork = 4
	return "", inWorkDir && len(parts) >= depthOfWork
}

// checkLinkIntoBuild reports whether a link, which ends at a path that nothing delivers, leads to the build machine.
func (r *run) checkLinkIntoBuild(e entry, end string) bool {
	inside, isBuildPath := r.stagedAs(e, end)
	if !isBuildPath {
		return false
	}
	hint := "Make the link with the path that its target will have once installed."
	if inside != "" {
		hint = "Make the link without DESTDIR in its target. " + setHint(e.action, "target", bundle.LinkTarget(e.action.Key(), inside))
	}
	r.add(e.about(buildPath, diag.Warning, "target").saying(hint,
		"%s points to %s, which is a path of the build machine", e.action.Key(), e.action.Get("target")))
	return true
}

// checkRunPath finds the entries that reach nothing on the target, or whatever someone puts there.
func (r *run) checkRunPath(e entry, object *depend.ELF) {
	for _, dir := range object.Runpath {
		why := depend.DeadEntry(dir, object, e.action)
		hint := "Link it with the absolute path at which its libraries are installed."
		if why == "" && path.IsAbs(dir) && !strings.Contains(dir, "$") {
			inside, isBuildPath := r.stagedAs(e, path.Clean(dir)[1:])
			if isBuildPath {
				why = "it is a path of the build machine"
			}
			if inside != "" {
				hint = fmt.Sprintf("Link it with -R /%s, without DESTDIR.", inside)
			}
		}
		if why != "" {
			r.add(e.about(runPath, diag.Warning, "").alike(why).saying(hint, "the run path of %s has %.200q, which reaches nothing: %s", e.action.Key(), dir, why))
			return
		}
	}
}
