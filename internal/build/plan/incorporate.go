package plan

import (
	"context"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/internal/build/assemble"
	"pkgbuild/internal/build/autodepend"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// OrderIncorporations returns the incorporations that need a manifest. Each comes after those whose
// timestamps it pins, so that a build can stamp one in time for the next.
func OrderIncorporations(declared []build.Declaration) ([]build.Declaration, error) {
	waiting := slices.DeleteFunc(slices.Clone(declared), func(d build.Declaration) bool {
		return d.Incorporation == nil || d.Depth == build.Skim
	})
	isReady := func(d build.Declaration) bool {
		return !slices.ContainsFunc(waiting, func(other build.Declaration) bool { return PinsTimestamp(d, other.Name) })
	}
	var ordered []build.Declaration
	for len(waiting) > 0 {
		next := slices.IndexFunc(waiting, isReady)
		if next < 0 {
			return nil, diag.Errorf(waiting[0].Position, "incorporations pin each other's timestamps, so none can be built first").
				Hintf(`Narrow their members, or use precision = "branch".`)
		}
		ordered = append(ordered, waiting[next])
		waiting = slices.Delete(waiting, next, next+1)
	}
	return ordered, nil
}

// PinsTimestamp reports whether d is an incorporation that needs the timestamp of the named package.
func PinsTimestamp(d build.Declaration, name string) bool {
	inc := d.Incorporation
	return inc != nil && inc.Precision == lang.PrecisionTimestamp && inc.From == "" && autodepend.IsMember(inc, name)
}

// Incorporate makes the package of an incorporation. It pins the packages that are finished as they
// are, and the other incorporations as they are declared.
func (w *Workspace) Incorporate(ctx context.Context, d build.Declaration, finished []*build.Package) (*build.Package, Log, error) {
	var candidates []manifest.FMRI
	for _, pkg := range finished {
		candidates = append(candidates, pkg.FMRI)
	}
	for _, inc := range w.Project.Incorporations {
		if !slices.ContainsFunc(finished, func(pkg *build.Package) bool { return pkg.Incorporation == inc }) {
			candidates = append(candidates, inc.FMRI)
		}
	}
	m, err := autodepend.Incorporate(ctx, d.Incorporation, candidates, w.Sources)
	if err != nil {
		return nil, Log{}, err
	}
	if err := assemble.Validate(m); err != nil {
		return nil, Log{}, err
	}
	rules := slices.Concat(assemble.Rules(w.Project.Transforms, false), assemble.Rules(w.Project.Transforms, true))
	return finish(ctx, &build.Package{Declaration: d, FMRI: d.Incorporation.FMRI, Manifest: m}, rules)
}
