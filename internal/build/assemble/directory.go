package assemble

import (
	"path"
	"slices"

	"pkgbuild/internal/ips/platform"
	"pkgbuild/lang"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

// systemDir is a directory that a system delivers. pkg refuses a package that has it with other attributes.
type systemDir struct {
	platform.Entry
	system  string
	foreign bool // the target is not known to have it, but another system has
}

// findSystemDir prefers the target's own directory to that of any other known system.
func (as *Assembler) findSystemDir(name string) (systemDir, bool) {
	if dir, ok := as.platform.Dir(name); ok && !as.isEarlierRelease(dir.Package) {
		return systemDir{Entry: dir, system: as.platform.Name}, true
	}
	for _, other := range as.platform.ForeignDirs(name) {
		_, hasOwner := as.platform.Account(manifest.User, other.Template.Get("owner"))
		_, hasGroup := as.platform.Account(manifest.Group, other.Template.Get("group"))
		if hasOwner && hasGroup {
			return systemDir{Entry: other.Entry, system: string(other.System), foreign: true}, true
		}
	}
	return systemDir{}, false
}

// isEarlierRelease reports whether a snapshot has one of the project's own packages, which this build replaces.
func (as *Assembler) isEarlierRelease(name string) bool {
	return as.platform.KnowsAllOf(name) && slices.ContainsFunc(as.project.Packages, func(p *lang.Package) bool { return p.FMRI.Name == name })
}

func (d systemDir) ownership() []manifest.Attribute {
	by := &manifest.Origin{What: "the platform's directory"}
	if d.foreign {
		by.What = "the directory on " + d.system
	}
	var attributes []manifest.Attribute
	for _, attr := range executable {
		attributes = append(attributes, manifest.Attribute{Name: attr.Name, Values: d.Template.Values(attr.Name), By: by})
	}
	return attributes
}

// leaveOutSystemDirs drops the directories of a system that only happen to be in the tree, since pkg
// makes parents by itself. An empty one is there for its own sake, so it stays, as the system has it.
func (j *job) leaveOutSystemDirs(d *Draft) {
	parents := map[string]bool{}
	for _, a := range d.Manifest.Actions {
		if !a.Type.HasPath() {
			continue
		}
		for dir := path.Dir(a.Key()); !parents[dir]; dir = path.Dir(dir) {
			parents[dir] = true
		}
	}
	d.Manifest.Actions = slices.DeleteFunc(d.Manifest.Actions, func(a *manifest.Action) bool {
		if a.Type != manifest.Dir || j.notes[a] == nil || !j.notes[a].scanned {
			return false
		}
		dir, known := j.findSystemDir(a.Key())
		switch {
		case !known:
			return false
		case dir.foreign && hasOwnOwnership(a):
			return false // the recipe wants it so, and the target allows that
		case !parents[a.Key()]:
			for _, attr := range dir.ownership() {
				a.Put(attr)
			}
			return false
		}
		by := manifest.Origin{What: "the " + dir.system + " platform, which owns the directory"}
		d.Dropped = append(d.Dropped, mogrify.Dropped{Action: a, By: by})
		return true
	})
}

// hasOwnOwnership reports whether a recipe has given a directory more than a parent that pkg makes would have.
func hasOwnOwnership(a *manifest.Action) bool {
	return slices.ContainsFunc(executable, func(usual manifest.Attribute) bool {
		attr, _ := a.Lookup(usual.Name)
		byRecipe := attr.By != nil && attr.By.File != ""
		return byRecipe && !slices.Equal(attr.Values, usual.Values)
	})
}
