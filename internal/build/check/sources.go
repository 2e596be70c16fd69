package check

import (
	"context"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/lang"
)

// hasUnreadSources reports whether a source may have packages that this run does not know.
func (r *run) hasUnreadSources() bool {
	return slices.ContainsFunc(r.Project.Sources, func(src lang.Source) bool { return !r.readFrom[src.Name] })
}

func (r *run) readSources(ctx context.Context) {
	if r.Sources == nil || len(r.Project.Sources) == 0 {
		return
	}
	packages, err := r.Sources.Packages(ctx, r.All)
	for _, d := range diag.From(err) {
		r.other.Add(diag.Warningf(d.Position, "the packages are not compared with the sources: %s", d.Summary).Hintf("%s", d.Hint))
	}
	for _, p := range packages {
		r.readFrom[p.Source] = true
		if r.byName[p.FMRI.Name] != nil { // the project's version replaces it
			continue
		}
		m := &member{Package: &build.Package{Manifest: p.Manifest}, name: p.FMRI.Name, source: p.Source, variants: p.Manifest.Variants()}
		r.byName[m.name] = m
		r.addAccounts(m)
		for _, a := range p.Manifest.Actions {
			if a.Type.HasPath() {
				r.sourcePaths.add(entry{m, a})
			}
		}
	}
}
