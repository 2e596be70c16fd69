package check

import (
	"fmt"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/ips/conflict"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/manifest"
)

// describeClash says how two actions at one path keep pkg from installing both, or returns "".
func describeClash(a, b *manifest.Action) string {
	switch clash := conflict.Between(a, b); {
	case clash == nil:
		return ""
	case clash.Rule == conflict.OneType:
		return fmt.Sprintf("as a %s and as a %s", a.Type, b.Type)
	case clash.Rule == conflict.OneTarget:
		return fmt.Sprintf("as a link to %s and to %s", a.Get("target"), b.Get("target"))
	case clash.Rule == conflict.SameAttributes:
		return fmt.Sprintf("as %s and as %s", ownership(a), ownership(b))
	}
	return "as a file"
}

func ownership(dir *manifest.Action) string {
	return fmt.Sprintf("%s:%s %04o", dir.Get("owner"), dir.Get("group"), conflict.Mode(dir))
}

func remedy(a, b *manifest.Action) string {
	switch {
	case a.Type != b.Type:
		return "Keep one of them, or move it."
	case a.Type == manifest.Dir:
		return "Give both the same owner, group and mode, or leave the directory to one."
	case a.Type == manifest.File:
		return "Keep it in one package, as with files { exclude = [...] }, or tell them apart by variant or overlay."
	}
	return "Give both one target, or one mediator with different versions or implementations."
}

// checkClaims compares each path of a package with those before it, the sources' and the platform's.
func (r *run) checkClaims(m *member) {
	for _, a := range m.Manifest.Actions {
		e := entry{m, a}
		if a.Type == manifest.Legacy {
			r.checkLegacy(e)
		}
		if !a.Type.HasPath() {
			continue
		}
		r.checkSiblings(e)
		if refused := r.checkSources(e); !refused {
			r.checkPlatform(e)
		}
		r.paths.add(e)
	}
}

func (r *run) checkSiblings(e entry) {
	name := e.action.Key()
	for _, other := range r.paths.at[name] {
		how := describeClash(other.action, e.action)
		if how == "" || !e.overlaps(other) {
			continue
		}
		f := e.about(pathConflict, diag.Error, "").foldedBy(other.pkg.name)
		f.packages = append(f.packages, other.pkg)
		hint := fmt.Sprintf("The other comes from %s.\n%s", other.position(""), remedy(e.action, other.action))
		if other.pkg == e.pkg {
			r.add(f.saying(hint, "%s delivers %s twice, %s", e.pkg.name, name, how))
		} else {
			r.add(f.saying(hint, "%s and %s both deliver %s, %s", other.pkg.name, e.pkg.name, name, how))
		}
		return
	}
}

// checkLegacy compares a legacy action with the earlier ones of its name. Users, groups and drivers
// that are delivered twice are reported under the ids that pkglint has for them.
func (r *run) checkLegacy(e entry) {
	name := e.action.Key()
	for _, other := range r.legacy[name] {
		clash := conflict.Between(other.action, e.action)
		if clash == nil || !e.overlaps(other) {
			continue
		}
		f := e.about(legacyConflict, diag.Error, clash.Differing()[0]).foldedBy(other.pkg.name)
		f.packages = append(f.packages, other.pkg)
		r.add(f.saying("pkg will not install the two together. Give both the same attributes, or keep the action in one package.",
			"%s and %s both deliver the legacy package %s, with %s", other.pkg.name, e.pkg.name, name, clash))
		return
	}
	if len(r.legacy[name]) < maxRivals {
		r.legacy[name] = append(r.legacy[name], e)
	}
}

// severityBeside is that of a conflict with a source's package: an error if that is sure to be installed with m.
func (r *run) severityBeside(m, other *member) diag.Severity {
	if r.accompanies(m, other) {
		return diag.Error
	}
	return diag.Warning
}

// checkSources compares a path with those of the sources, and reports whether it found an error.
func (r *run) checkSources(e entry) bool {
	name := e.action.Key()
	var worst *finding
	note := func(other entry, how string) {
		if !e.overlaps(other) || worst != nil && worst.severity == diag.Error {
			return
		}
		worst = new(e.about(sourceConflict, r.severityBeside(e.pkg, other.pkg), "").foldedBy(other.pkg.name).
			saying("pkg will not install the two together. "+remedy(e.action, other.action),
				"%s and %s of source %q both deliver %s, %s", e.pkg.name, other.pkg.name, other.pkg.source, name, how))
	}
	for _, other := range r.sourcePaths.at[name] {
		if how := describeClash(e.action, other.action); how != "" {
			note(other, how)
		}
	}
	if other := r.sourcePaths.beneath[name]; other.action != nil && e.action.Type != manifest.Dir {
		note(other, fmt.Sprintf("as a %s and as the directory of %s", e.action.Type, other.action.Key()))
	}
	if worst != nil {
		r.add(*worst)
	}
	return worst != nil && worst.severity == diag.Error
}

// checkParents looks for a path that nothing can be delivered under.
func (r *run) checkParents(e entry) {
	name := e.action.Key()
	for _, above := range r.obstacles(parent(name)) {
		if !e.overlaps(above.entry) {
			continue
		}
		f := e.about(underLink, diag.Error, "path").foldedBy(above.action.Key())
		var owner string
		if above.pkg == nil {
			owner = r.ownerOfClaim(above.claim)
			f.severity = r.severityOfClaim(e.pkg, above.claim)
		} else {
			owner = above.pkg.name
			f.packages = append(f.packages, above.pkg)
			if above.pkg.source != "" {
				f.severity = r.severityBeside(e.pkg, above.pkg)
			}
		}
		hint := "Move one of the two."
		if above.action.Type == manifest.Link {
			link := above.action.Key()
			actual, _ := r.resolve(e, parent(link), above.action.Get("target")+parent(name)[len(link):])
			hint = fmt.Sprintf("pkg does not install through links. Deliver it under %s.", actual)
			if _, volatile := within(actual, clearedDirs...); volatile {
				hint = volatileHint
			}
		}
		r.add(f.saying(hint, "%s lies under %s, which is a %s in %s", name, above.action.Key(), above.action.Type, owner))
		return
	}
	r.checkReserved(e)
}

// obstacle is a file or link that stands in place of a directory.
type obstacle struct {
	entry
	claim platform.Entry // set if the entry has no package
}

// obstacles returns the files and links at dir and above it.
func (r *run) obstacles(dir string) []obstacle {
	found, known := r.blocked[dir]
	if known || dir == "" {
		return found
	}
	for _, claim := range r.Platform.At(dir) {
		if claim.Type() != manifest.Dir && !r.isOverridden(claim) {
			found = append(found, obstacle{entry{action: claim.Action()}, claim})
		}
	}
	found = append(found, r.obstacles(parent(dir))...)
	for _, e := range slices.Concat(r.paths.at[dir], r.sourcePaths.at[dir]) {
		if e.action.Type != manifest.Dir {
			found = append(found, obstacle{entry: e})
		}
	}
	r.blocked[dir] = found
	return found
}

const volatileHint = "It is emptied at boot. Have the service make what it needs there when it starts."

// clearedDirs are emptied at boot.
var clearedDirs = []string{"tmp", "var/run", "system/volatile", "etc/svc/volatile"}

func (r *run) checkReserved(e entry) {
	name := e.action.Key()
	refuse := func(dir, hint string) {
		r.add(e.about(reservedPath, diag.Error, "path").foldedBy(dir).saying(hint, "%s lies under %s, where a package cannot deliver it", name, dir))
	}
	if conflict.IsState(name, conflict.FullStateDir) {
		dir, _ := within(name, conflict.FullStateDir, conflict.UserStateDir)
		refuse(dir, "pkg keeps its own state there. Choose another path.")
	}
	if e.action.Type != manifest.Dir && (name == conflict.FullStateDir || conflict.Beneath(conflict.FullStateDir, name)) {
		r.add(e.about(reservedPath, diag.Error, "path").saying("Choose another path.",
			"%s is a %s, where pkg needs a directory for its own state", name, e.action.Type))
	}
	if !r.Platform.KnowsSystem() {
		return
	}
	if dir, ok := within(parent(name), clearedDirs...); ok {
		refuse(dir, volatileHint)
	} else if dir, ok := within(parent(name), conflict.VolatileDirs()...); ok {
		refuse(dir, "pkg refuses it, as all boot environments share that directory. Choose another path.")
	}
}
