package check

import (
	"context"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/manifest"
)

// Programs returns only the findings about programs for other systems, for packages that are known to
// install together.
func Programs(ctx context.Context, in Input) diag.List {
	r := newInstalledRun(ctx, in)
	for _, m := range r.members {
		for a := range m.Manifest.OfType(manifest.File) {
			if facts := m.Facts(a); facts != nil {
				r.checkForeign(entry{m, a}, facts)
			}
		}
	}
	return r.diagnostics()
}

// Services returns only the findings about services, for packages that are known to install together. What
// keeps a service from running is an error. It also counts the instances.
func Services(ctx context.Context, in Input) (findings diag.List, instances int) {
	r := newInstalledRun(ctx, in)
	scanned := slices.DeleteFunc(slices.Clone(r.members), func(m *member) bool { return m.Depth == build.Skim })
	for _, m := range scanned {
		r.findBundles(m)
	}
	for _, m := range scanned {
		r.checkServices(m)
		for _, b := range m.bundles {
			if b.importedAs != nil {
				instances += len(b.Instances())
			}
		}
	}
	return r.diagnostics(), instances
}

func newInstalledRun(ctx context.Context, in Input) *run {
	r := newRun(ctx, in)
	r.installed = true
	for _, m := range r.members {
		for _, a := range m.Manifest.Actions {
			if a.Type.HasPath() {
				r.paths.add(entry{m, a})
			}
		}
	}
	for _, m := range r.members {
		r.findCommands(m)
	}
	return r
}
