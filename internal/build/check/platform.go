package check

import (
	"fmt"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/ips/conflict"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// isOverridden reports whether the project or a source knows better than the platform what a package has at a path.
func (r *run) isOverridden(claim platform.Entry) bool {
	if own := r.byName[claim.Package]; own != nil && own.source == "" {
		return true
	}
	return slices.ContainsFunc(r.sourcePaths.at[claim.Path], func(e entry) bool { return e.pkg.name == claim.Package })
}

// severityOfClaim is an error if pkg is sure to meet the platform's entry.
func (r *run) severityOfClaim(m *member, claim platform.Entry) diag.Severity {
	if !claim.ByHabit && r.hasPlatformPackage(m, claim.Package) {
		return diag.Error
	}
	return diag.Warning
}

// ownerOfClaim names the system and, unless every system has it, the package.
func (r *run) ownerOfClaim(claim platform.Entry) string {
	if r.Platform.IsEverywhere(claim.Package) {
		return r.Platform.Name
	}
	return fmt.Sprintf("%s (in %s)", r.Platform.Name, claim.Package)
}

// checkPlatform compares an action with what the platform has at its path.
func (r *run) checkPlatform(e entry) {
	a := e.action
	name := a.Key()
	rivals := r.Platform.Rivals(a)
	for _, claim := range rivals {
		theirs := claim.Action()
		clash := conflict.Between(theirs, a)
		if clash == nil || r.isOverridden(claim) || !e.overlaps(entry{action: theirs}) {
			continue
		}
		severity := r.severityOfClaim(e.pkg, claim)
		system := r.ownerOfClaim(claim)
		f := e.about(platformConflict, severity, "")
		switch {
		case a.Type == manifest.Dir && theirs.Type == manifest.Dir:
			r.reportDirectory(e, clash, severity, system)
		case theirs.Type == manifest.Link && a.Type == manifest.Dir:
			r.add(f.saying("Leave it out, and deliver what is in it under the path that the link leads to.",
				"%s delivers the %s %s, which on %s is a link to %s", e.pkg.name, a.Type, name, system, theirs.Get("target")))
		default:
			r.add(f.foldedBy(claim.Package).saying("pkg will not install the two together. Choose another path, such as one under opt.",
				"%s delivers the %s %s, where %s has a %s", e.pkg.name, a.Type, name, system, theirs.Type))
		}
		return
	}
	if len(rivals) == 0 && a.Type == manifest.Dir {
		r.checkDistributions(e)
	}
}

// checkDistributions compares a directory with those of the systems that the platform stands for.
func (r *run) checkDistributions(e entry) {
	if r.Platform.Name != string(lang.Illumos) {
		return
	}
	for _, dir := range r.Platform.ForeignDirs(e.action.Key()) {
		if clash := conflict.Between(dir.Action(), e.action); clash != nil && dir.System != lang.Solaris && !dir.ByHabit {
			r.reportDirectory(e, clash, diag.Warning, string(dir.System))
			return
		}
	}
}

func (r *run) reportDirectory(e entry, clash *conflict.Clash, severity diag.Severity, system string) {
	r.add(e.about(platformConflict, severity, clash.Differing()[0]).foldedBy("dir").saying(
		"pkg refuses a directory that two packages deliver differently. Leave it out, or make it agree.",
		"the directory %s is %s, but on %s it is %s", e.action.Key(), ownership(e.action), system, ownership(clash.First)))
}
