// Package service completes what the service blocks of a project ask for, once the content of
// every package is known: the actuators that restart a service, and who creates its account.
package service

import (
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/internal/format/smf"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// Wire returns the packages with the actuators that their service blocks ask for.
func Wire(packages []*build.Package, target *platform.Facts) ([]*build.Package, error) {
	var problems diag.List
	wired := slices.Clone(packages)
	for i, pkg := range packages {
		if len(pkg.Recipe.Services) == 0 {
			continue
		}
		wired[i] = pkg.Clone()
		for _, s := range pkg.Recipe.Services {
			problems.Add(wire(wired[i], s, instancesOf(s, pkg, packages, target), target.Conventions()))
		}
	}
	return wired, problems.Err()
}

// instancesOf returns the FMRIs that a block means. Many packages may add instances to one service, as to
// network/http, so those that the package defines itself come first.
func instancesOf(s lang.Service, own *build.Package, project []*build.Package, target *platform.Facts) []string {
	if !s.AllInstances {
		return []string{s.FMRI}
	}
	wanted := smf.ParseFMRI(s.FMRI).Service
	for _, fmris := range [][]string{definedBy(own), definedBy(project...), target.Services()} {
		fmris = slices.DeleteFunc(fmris, func(text string) bool {
			fmri := smf.ParseFMRI(text)
			return fmri.Service != wanted || fmri.Instance == ""
		})
		if len(fmris) > 0 {
			return slices.Compact(slices.Sorted(slices.Values(fmris)))
		}
	}
	return []string{s.FMRI}
}

func definedBy(packages ...*build.Package) []string {
	var fmris []string
	for _, pkg := range packages {
		for a := range pkg.Manifest.OfType(manifest.File) {
			if facts := pkg.Facts(a); facts != nil && facts.SMF != nil && depend.IsServicePath(a.Key()) {
				fmris = append(fmris, facts.SMF.FMRIs()...)
			}
		}
	}
	return fmris
}

func wire(pkg *build.Package, s lang.Service, instances []string, conventions platform.Conventions) error {
	by := &manifest.Origin{Position: s.Position, What: build.ServiceBlock}
	// If the package has its own manifest, a block with only refresh_on means that nothing restarts the service.
	byDefault := s.RestartOn == nil && (s.RefreshOn == nil || s.Blocks != nil)
	wired := false
	for a := range pkg.Manifest.OfType(manifest.File, manifest.Link) {
		var actuator string
		switch {
		case matches(s.RestartOn, a.Key()):
			actuator = "restart_fmri"
		case matches(s.RefreshOn, a.Key()):
			actuator = "refresh_fmri"
		case byDefault && affects(a, pkg.Facts(a), instances, conventions):
			actuator = "restart_fmri"
		default:
			continue
		}
		wired = true
		for _, fmri := range instances {
			if values := a.Values(actuator); !slices.Contains(values, fmri) {
				a.Put(manifest.Attribute{Name: actuator, Values: append(slices.Clip(values), fmri), By: by})
			}
		}
	}
	if !wired {
		return diag.Errorf(s.Position, "no file of the package would restart or refresh %s", s.FMRI).
			Hintf("List the paths of its programs and configuration in restart_on.")
	}
	return nil
}

func matches(globs []lang.Glob, name string) bool {
	return slices.ContainsFunc(globs, func(g lang.Glob) bool { return g.Pattern == name || doublestar.MatchUnvalidated(g.Pattern, name) })
}

// affects reports whether a running service may have read a file.
func affects(a *manifest.Action, facts *depend.Facts, instances []string, conventions platform.Conventions) bool {
	if a.Type != manifest.File {
		return false
	}
	if facts != nil && facts.SMF != nil && depend.IsServicePath(a.Key()) {
		// An import changes the method, but leaves the old one running.
		return slices.ContainsFunc(facts.SMF.FMRIs(), func(fmri string) bool { return slices.Contains(instances, fmri) })
	}
	// A fragment, such as one for RBAC, is read by the service of the system that its convention names.
	isFragment := slices.ContainsFunc(conventions.For(a), func(c *platform.Convention) bool { return strings.HasSuffix(c.Attribute, "_fmri") })
	return !isFragment && !hasOptionalFacet(a) && !isUnreadByServices(a.Key())
}

func hasOptionalFacet(a *manifest.Action) bool {
	return slices.ContainsFunc(a.Attributes(), func(attr manifest.Attribute) bool {
		facet, isFacet := strings.CutPrefix(attr.Name, manifest.FacetPrefix)
		kind, _, _ := strings.Cut(facet, ".")
		return isFacet && (kind == "doc" || kind == "devel" || kind == "debug")
	})
}

// isUnreadByServices reports whether a path is plainly documentation, a development file or debugging data.
// In doubt it is better to restart.
func isUnreadByServices(name string) bool {
	base := path.Base(name)
	stem := strings.TrimSuffix(strings.TrimSuffix(base, ".md"), ".txt")
	switch {
	case slices.Contains([]string{"README", "LICENSE", "LICENCE", "COPYING", "NOTICE", "AUTHORS", "CHANGELOG", "CHANGES", "NEWS"}, stem),
		slices.Contains([]string{".h", ".hh", ".hpp", ".hxx", ".pc", ".a"}, path.Ext(base)),
		platform.IsDebugFile(name):
		return true
	}
	return slices.ContainsFunc(documentation, func(glob string) bool { return doublestar.MatchUnvalidated(glob, name) })
}

var documentation = []string{"**/share/{doc,info,man}/**", "**/man/man*/*", "opt/*/{doc,docs}/**", "usr/include/**"}
