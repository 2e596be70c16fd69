package publish

import (
	"context"
	"fmt"
	"slices"

	"pkgbuild/archive"
	"pkgbuild/diag"
	"pkgbuild/install"
	"pkgbuild/internal/build"
	"pkgbuild/internal/build/autodepend"
	"pkgbuild/manifest"
)

// delivery is what one output is to hold after the build.
type delivery struct {
	*output
	packages []*build.Package      // the project's, sorted by name
	foreign  []autodepend.Selected // other people's packages that an archive needs
	toWrite  []*build.Package      // none if the output is up to date
	verified *install.Report
}

// planDelivery decides what goes into an output. A repository gains the packages that it lacks. An
// archive is written whole if it differs in any way.
func (a *attempt) planDelivery(ctx context.Context, o *output, packages []*build.Package) (delivery, error) {
	d := delivery{output: o}
	needed := map[manifest.FMRI]bool{}
	if o.dependencies {
		closure, err := a.closure(ctx, o, packages)
		if err != nil {
			return d, fmt.Errorf("archive %s: %w", o.loc, err)
		}
		for _, s := range closure {
			if s.Source != nil {
				d.foreign = append(d.foreign, s)
			} else {
				needed[s.Entry.FMRI] = true
			}
		}
	}
	for _, pkg := range packages {
		if o.takes[pkg.Name] || needed[pkg.FMRI] {
			d.packages = append(d.packages, pkg)
		}
	}
	d.toWrite = slices.DeleteFunc(slices.Clone(d.packages), func(pkg *build.Package) bool { return o.had(pkg.FMRI) })
	if o.kind == Archive && (len(d.toWrite) > 0 || d.holdsOthers() || o.isMispacked(ctx) || a.isDamaged(ctx, o)) {
		d.toWrite = d.packages
	}
	return d, nil
}

// holdsOthers reports whether an archive that has all of the project's packages differs in the rest.
func (d delivery) holdsOthers() bool {
	lacked := func(s autodepend.Selected) bool { return !d.had(s.Entry.FMRI) }
	return len(d.catalog.Entries) != len(d.packages)+len(d.foreign) || slices.ContainsFunc(d.foreign, lacked)
}

// isMispacked reports whether the earlier archive is one that we can read and pkg cannot.
func (o *output) isMispacked(ctx context.Context) bool {
	r, ok := o.earlier.(*archive.Reader)
	return ok && r.Check(ctx) != nil
}

// closure returns the packages of an archive, with all that they need.
func (a *attempt) closure(ctx context.Context, o *output, packages []*build.Package) ([]autodepend.Selected, error) {
	request := autodepend.ClosureRequest{Platform: a.workspace.Platform, Sources: a.workspace.Sources, Position: o.position}
	if !o.declared { // nobody has asked this archive to be complete
		request.Outside = func(name string) {
			a.log.Warnings.Add(diag.Warningf(o.position, "%s is required, but is not in %s", name, o.loc).
				Hintf("To include it, add a source block. To say that targets have it, add:\n  project { assume = [%q] }", name))
		}
	}
	for _, pkg := range packages {
		e := pkg.SolverEntry(pkg.FMRI)
		request.Project = append(request.Project, e)
		if o.takes[pkg.Name] {
			request.Roots = append(request.Roots, e)
		}
	}
	return autodepend.Closure(ctx, request)
}
