package publish

import (
	"context"
	"errors"
	"slices"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/internal/build/plan"
	"pkgbuild/manifest"
)

// stampAll gives every package its timestamp, which is the same in all outputs. The incorporations
// are made last, since they may pin the timestamps of the others.
func (a *attempt) stampAll(ctx context.Context, chosen choice, packages []*build.Package) (release, error) {
	r := release{supersedes: map[string]manifest.FMRI{}}
	add := func(pkg *build.Package) error {
		t, superseded, err := a.timestamp(ctx, chosen, pkg)
		if err != nil {
			return err
		}
		r.packages = append(r.packages, pkg.WithTime(t))
		r.supersedes[pkg.Name] = superseded
		return ctx.Err()
	}

	var problems diag.List
	for _, pkg := range packages {
		err := add(pkg)
		if _, isMistake := errors.AsType[*diag.Diagnostic](err); err != nil && !isMistake {
			return r, err
		}
		problems.Add(err)
	}
	if err := problems.Err(); err != nil {
		return r, err
	}

	incorporations, err := plan.OrderIncorporations(chosen.declared)
	if err != nil {
		return r, err
	}
	for _, d := range incorporations {
		pkg, log, err := a.workspace.Incorporate(ctx, d, r.packages)
		a.log.Add(log)
		if err != nil {
			return r, err
		}
		if err := add(pkg); err != nil {
			return r, err
		}
	}
	plan.SortByName(r.packages)
	return r, nil
}

// timestamp returns the newest one of the package's version if that has the same actions. Otherwise
// it returns a later one, with the package that this supersedes.
func (a *attempt) timestamp(ctx context.Context, chosen choice, pkg *build.Package) (t time.Time, superseded manifest.FMRI, err error) {
	newest, published := newestOfVersion(chosen.outputs, pkg.FMRI)
	if pkg.Depth == build.Skim {
		pins := func(d build.Declaration) bool {
			return d.Depth == build.Publish && plan.PinsTimestamp(d, pkg.FMRI.Name)
		}
		if !published && slices.ContainsFunc(chosen.declared, pins) {
			err = diag.Errorf(pkg.Position, "an incorporation pins the timestamp of %s, which is not published yet", pkg.FMRI.Name).
				Hintf("Build it too.")
		}
		return newest.Version.Time(), superseded, err
	}
	if !published {
		return a.now, superseded, nil
	}
	difference, err := a.compare(ctx, chosen.outputs, pkg, newest)
	switch {
	case err != nil:
		return t, superseded, err
	case difference == noDifference:
		return newest.Version.Time(), superseded, nil
	case difference == otherContent && a.opts.Immutable && pkg.Depth == build.Publish:
		return t, superseded, diag.Errorf(pkg.Position, "%s is already published with other content", newest.Display()).
			Hintf("Raise the version. `pkgbuild build --dry-run` shows what differs.")
	}
	if next := newest.Version.Time().Add(time.Second); next.After(a.now) {
		return next, newest, nil
	}
	return a.now, newest, nil
}

// newestOfVersion returns the newest package in any output that has f's version.
func newestOfVersion(outputs []*output, f manifest.FMRI) (newest manifest.FMRI, found bool) {
	for _, o := range outputs {
		if e, ok := o.sameVersion(f); ok && e.FMRI.Compare(newest) > 0 {
			newest = e.FMRI
			found = true
		}
	}
	return newest, found
}
