package check

import (
	"fmt"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/manifest"
)

// runtimeDirs hold what a running system makes, so a link may point into them although no package delivers its target.
var runtimeDirs = slices.Concat(clearedDirs, []string{"dev", "devices", "proc", "system", "var/adm", "var/log", "var/tmp"})

// checkTarget finds a link that leads nowhere.
func (r *run) checkTarget(e entry) {
	a := e.action
	severity := diag.Warning
	if a.Type == manifest.Hardlink {
		severity = diag.Error
		if e.pkg.Recipe.AutoDepend.Enabled {
			return // A missing target is then reported as an unmet need.
		}
	}
	end, found := r.resolve(e, parent(a.Key()), a.Get("target"))
	if found != nil || r.isImplicitDir(end) {
		return
	}
	if inside, isBuildPath := r.stagedAs(e, end); isBuildPath {
		r.reportLinkIntoBuild(e, inside)
		return
	}
	_, madeLater := within(end, runtimeDirs...)
	if madeLater && a.Type == manifest.Link || r.mayComeFromElsewhere(e, end) {
		return
	}
	r.add(e.about(danglingLink, severity, "target").saying(
		"A target is relative to the link's own directory. Correct it, or depend on the package that has it.",
		"%s points to %s, but nothing is known to deliver %s", a.Key(), a.Get("target"), end))
}

// mayComeFromElsewhere reports whether a path might belong to a dependency that cannot be seen
// from here. One in a directory that only the project has does not.
func (r *run) mayComeFromElsewhere(e entry, name string) bool {
	dir := parent(name)
	_, shared := r.Platform.Dir(dir)
	return (shared || r.paths.beneath[dir].action == nil) && r.needsUnknownPaths(e.pkg)
}

// checkHardlink finds a setting that reached only some names of a file.
func (r *run) checkHardlink(e entry) {
	link := e.action
	end, file := r.resolve(e, parent(link.Key()), link.Get("target"))
	if file == nil || file.Type != manifest.File || r.paths.at[end] == nil {
		return
	}
	for _, attr := range file.Attributes() {
		name := attr.Name
		value := file.Get(name)
		f := e.about(hardlinkMismatch, diag.Warning, name).foldedBy(name)
		switch {
		case strings.HasPrefix(name, manifest.FacetPrefix) && !link.Has(name):
			r.add(f.saying("With the facet off, pkg could not make the link. Give it the facet too.",
				"%s is a hard link to %s, which alone has %s", link.Key(), end, name))
		case (name == "mode" || name == "owner" || name == "group") && link.Has(name) &&
			strings.TrimLeft(link.Get(name), "0") != strings.TrimLeft(value, "0"):
			r.add(f.saying(fmt.Sprintf("Set it on %s, or make a separate file with:\n  file %s {}", end, hcltext.Quote(link.Key())),
				"%s is a hard link to %s, so it gets %s=%s and not %s", link.Key(), end, name, value, link.Get(name)))
		}
	}
}
