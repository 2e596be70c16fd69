package autodepend

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/manifest"
)

// advice says where a need was sought, and which recipe lines would meet or waive it.
func (r *resolution) advice(j *job, need *depend.Need, a *answer) string {
	if systems := r.systemsWith(j, need, a); systems != nil {
		return fmt.Sprintf("%s has only what its distributions share, and it is known on %s.\nName the system in the project block:\n  platform = %q",
			r.platform.Name, wording.List(systems), systems[0])
	}
	if isBuildPath(need, a) {
		return fmt.Sprintf("That is the path by which it was linked. The linker records it when a library has no SONAME.\n"+
			"Link the library with -h %s (or -soname), and then link %s again.", path.Base(need.Name), path.Base(need.Reason))
	}
	lines := []string{need.DescribeSearch(), "Searched: " + strings.Join(r.places(), ", ") + "."}
	if len(need.Skipped) > 0 {
		_, token, _ := strings.Cut(strings.ReplaceAll(need.Skipped[0], "$ORIGIN", ""), "$")
		token, _, _ = strings.Cut(token, "/")
		lines = append(lines, fmt.Sprintf("The run path's %s was passed over. Give %s a value in the tokens of auto_depend.", need.Skipped[0], token))
	}
	if need.Kind == depend.KindHardlink {
		lines = append(lines, "A target is relative to the link's own directory, unless it starts with a slash.")
	}
	if r.sources.saved != nil && !r.sources.opts.Upgrade {
		lines = append(lines, "If a newer version than the locked one has it, build with --upgrade.")
	}
	name := strings.TrimPrefix(need.Name, "/")
	if near, ok := r.misplaced(j, need, a); ok {
		dir := path.Dir("/" + near.path)
		lines = append(lines, fmt.Sprintf("%s has it in %s. Link the file with -R %s, or if it finds it by other means:", near.pkg, dir, dir),
			fmt.Sprintf("  auto_depend { runpath = [%q] }", dir))
	} else {
		lines = append(lines, "Deliver it, add a source block that has it, or name the package that has it on the target:",
			providedByLine(name, likelyPackage(need)))
	}
	return strings.Join(append(lines, "Or, if it is not needed, waive it in the package "+j.FMRI.Name+":", "  "+BypassLine(name)), "\n")
}

func providedByLine(need, pkg string) string {
	return fmt.Sprintf("  auto_depend { provided_by = { %s = %q } }", hcltext.QuoteGlob(strings.TrimPrefix(need, "/")), pkg)
}

// isBuildPath reports whether a library that was not found is needed by the path at which it lay during the link:
// a relative path, or one whose base name a package has elsewhere. Kernel modules do not count, since their
// names always have a folder.
func isBuildPath(need *depend.Need, a *answer) bool {
	if need.Kind != depend.KindELF || !strings.Contains(need.Name, "/") || strings.Contains(need.Name, "$") || need.Files != nil {
		return false
	}
	return !path.IsAbs(need.Name) || a.nearby()[path.Base(need.Name)] != nil
}

func (r *resolution) places() []string {
	places := []string{"the project"}
	for _, src := range r.sources.sources {
		places = append(places, fmt.Sprintf("the source %q", src.Name))
	}
	if r.platform.KnowsSystem() {
		places = append(places, "the "+r.platform.Name+" platform")
	}
	return places
}

// likelyPackage makes up a name for the example in a hint, in the manner of the distributions.
func likelyPackage(need *depend.Need) string {
	name, _, _ := strings.Cut(path.Base(need.Name), ".")
	name, _, _ = strings.Cut(name, ":")
	if need.Kind == depend.KindELF {
		name = "library/" + strings.TrimPrefix(name, "lib")
	}
	if manifest.CheckName(name) != nil {
		return "vendor/package"
	}
	return name
}

// systemsWith names the distributions that would meet a need, if the platform is only what they share.
func (r *resolution) systemsWith(j *job, need *depend.Need, a *answer) []string {
	var names []string
	for _, system := range r.platform.Systems() {
		if r.wouldMeet(j, *need, a, system) {
			names = append(names, system.Name)
		}
	}
	return names
}

// wouldMeet resolves one need again, on some platform.
func (r *resolution) wouldMeet(j *job, need depend.Need, a *answer, on *platform.Facts) bool {
	request := depend.Request{Package: a.packages[slices.Index(r.jobs, j)], Needs: []depend.Need{need}}
	outcome := a.resolver.WithBase(on.Provider()).Resolve(request).Outcomes[0]
	return len(outcome.Routes) > 0 && len(outcome.Unmet) == 0
}

// delivered is a file or link of a package.
type delivered struct{ pkg, path string }

// filesByBaseName indexes the files of the project and the sources, and the platform's libraries.
func (r *resolution) filesByBaseName(packages []*depend.Package) map[string][]delivered {
	files := map[string][]delivered{}
	add := func(pkg, name string) {
		base := path.Base(name)
		files[base] = append(files[base], delivered{pkg, name})
	}
	for _, p := range packages {
		for a := range p.Manifest.OfType(manifest.File, manifest.Link, manifest.Hardlink) {
			add(p.FMRI.Name, a.Key())
		}
	}
	for _, e := range slices.Backward(r.platform.Named("*.so*")) {
		add(e.Package, e.Path)
	}
	return files
}

// misplaced finds a library that would meet the need, in a directory that is not searched.
func (r *resolution) misplaced(j *job, need *depend.Need, a *answer) (delivered, bool) {
	if need.Kind != depend.KindELF {
		return delivered{}, false
	}
	for _, near := range a.nearby()[need.Name] {
		probe := *need
		probe.Paths = []string{near.path}
		if r.wouldMeet(j, probe, a, r.platform) {
			return near, true
		}
	}
	return delivered{}, false
}
