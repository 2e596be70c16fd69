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
	if r.lookup(e, name) != nil || r.isImplicitDir(name) {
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
		// That a path ends like one of the package is not enough, since var/opt/app also ends like opt/app.
		// What comes before must look like the root of a staged tree.
		followsProto := slices.Contains(areas, parts[i-1])
		followsUnknownDir := i > 1 && !topIsKnown && !r.isImplicitDir(parts[0])
		rest := path.Join(parts[i:]...)
		isDelivered := r.paths.at[rest] != nil || r.paths.beneath[rest].action != nil
		if isDelivered && (inWorkDir || followsProto || followsUnknownDir) {
			return rest, true
		}
	}
	// A short path, such as a socket in tmp or a folder in an account's home, may well be meant.
	const minBuildDepth = 4
	return "", inWorkDir && len(parts) >= minBuildDepth
}

// reportLinkIntoBuild reports a link to the build machine. If it is known, inside is the target that was meant.
func (r *run) reportLinkIntoBuild(e entry, inside string) {
	hint := "Make the link with the path that its target will have once installed."
	if inside != "" {
		hint = "Make the link without DESTDIR in its target. " + setHint(e.action, "target", bundle.LinkTarget(e.action.Key(), inside))
	}
	r.add(e.about(buildPath, diag.Warning, "target").saying(hint,
		"%s points to %s, which is a path of the build machine", e.action.Key(), e.action.Get("target")))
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
			r.add(e.about(runPath, diag.Warning, "").foldedBy(why).saying(hint, "the run path of %s has %.200q, which reaches nothing: %s", e.action.Key(), dir, why))
			return
		}
	}
}
