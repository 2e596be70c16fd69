package plan

import (
	"context"
	"errors"
	"slices"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/internal/build/assemble"
	"pkgbuild/internal/build/autodepend"
	"pkgbuild/internal/build/check"
	"pkgbuild/internal/build/service"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

// resolve adds the inferred dependencies and runs the transforms that wait for them, which makes the
// manifests final. After a mistake it returns the packages as far as they got, so that they can
// still be checked and explained.
func (w *Workspace) resolve(ctx context.Context, packages []*build.Package) ([]*build.Package, Log, error) {
	wired, wireErr := service.Wire(packages, w.Platform)
	resolved, findings := autodepend.Resolve(ctx, w.Project, w.Platform, w.Sources, wired)
	if err := ctx.Err(); err != nil {
		return resolved, Log{}, err
	}
	log, resolveErr := split(findings)
	resolved, err := service.SettleAccounts(resolved, w.surroundings(ctx))
	if err := errors.Join(wireErr, resolveErr, err); err != nil {
		return resolved, log, err
	}
	final, lateLog, err := each(ctx, resolved, func(pkg *build.Package) (*build.Package, Log, error) {
		rules := slices.Concat(assemble.Rules(pkg.Recipe.Transforms, true), assemble.Rules(w.Project.Transforms, true))
		return finish(ctx, pkg, rules)
	})
	log.Add(lateLog)
	if err != nil {
		return resolved, log, err
	}
	return final, log, nil
}

func (w *Workspace) surroundings(ctx context.Context) service.Surroundings {
	return service.Surroundings{
		Platform: w.Platform,
		Assumed:  w.Sources.Assumed,
		Sources: sync.OnceValues(func() (map[string]*manifest.Manifest, error) {
			packages, err := w.Sources.Packages(ctx, true)
			manifests := map[string]*manifest.Manifest{}
			for _, pkg := range packages {
				manifests[pkg.FMRI.Name] = pkg.Manifest
			}
			return manifests, err
		}),
	}
}

// check reports what would go wrong with the packages on a target system.
func (w *Workspace) check(ctx context.Context, packages []*build.Package, untaken []build.Untaken) (Log, error) {
	findings := check.Run(ctx, check.Input{
		Project: w.Project, Platform: w.Platform, Sources: w.Sources, Assume: w.Sources.Assumptions(),
		Packages: packages, Untaken: untaken, All: w.opts.AllChecks,
	})
	if err := ctx.Err(); err != nil {
		return Log{}, err
	}
	return split(findings)
}

// finish runs the last rules, and puts the actions in their final order.
func finish(ctx context.Context, pkg *build.Package, rules []*mogrify.Rule) (*build.Package, Log, error) {
	pkg = pkg.WithActions(slices.Clone(pkg.Manifest.Actions))
	pkg.Manifest.Sort() // also puts the set actions first, where %{...} sees them
	var log Log
	if len(rules) > 0 {
		result, err := mogrify.Apply(ctx, rules, pkg.Manifest.Actions)
		if err != nil {
			return nil, log, err
		}
		log.Printed = result.Printed
		if pkg.Recipe != nil {
			log.Warnings = unmatchedTransforms(pkg.Recipe, result.Unmatched)
		}
		pkg, err = withLateChanges(pkg, result)
		if err != nil {
			return nil, log, err
		}
		pkg.Manifest.Sort()
	}
	pkg.Manifest.Actions = slices.CompactFunc(pkg.Manifest.Actions, (*manifest.Action).Equal)
	return pkg, log.at(pkg.Depth), nil
}

// withLateChanges returns the package as the last rules left it. They may name content that has been
// read, by its digest, but no other.
func withLateChanges(before *build.Package, result *mogrify.Result) (*build.Package, error) {
	const hint = "Payloads are stored by then. Do that in a transform without after_depend."
	pkg := before.WithActions(result.Actions)
	pkg.Dropped = slices.Concat(before.Dropped, result.Dropped)
	problems := diag.From(assemble.Validate(pkg.Manifest))
	if f, err := pkg.Manifest.FMRI(); err != nil || f != pkg.FMRI {
		problems.Add(diag.Errorf(pkg.Position, "a transform changes the pkg.fmri of %s too late", pkg.FMRI.Name).Hintf(hint))
	}
	byPayload := map[string]*build.File{}
	for _, file := range before.Files {
		byPayload[file.Payload()] = file
	}
	pkg.Files = map[*manifest.Action]*build.File{}
	for a := range pkg.Manifest.OfType(manifest.File, manifest.License, manifest.Signature) {
		file := before.Files[a]
		if file == nil || file.Payload() != a.Payload {
			file = byPayload[a.Payload]
		}
		if file == nil || !a.Has("pkg.size") || a.Type == manifest.Signature {
			problems.Add(diag.Errorf(a.Origin.Position, "a transform adds the content of %s too late", a.Key()).Hintf(hint))
		}
		pkg.Files[a] = file
	}
	return pkg, problems.Err()
}
