package publish

import (
	"context"
	"fmt"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/install"
	"pkgbuild/internal/build"
	"pkgbuild/internal/store/origin"
	"pkgbuild/lang"
)

// verify installs from each output, as it now is, the packages that this build gave it.
func (a *attempt) verify(ctx context.Context, declared []build.Declaration, done []delivery) error {
	var problems diag.List
	for _, o := range done {
		report, err := a.verifyOutput(ctx, declared, o)
		if err != nil {
			return fmt.Errorf("verify %s: %w", o.path, err)
		}
		for i := range a.result.Outputs {
			if a.result.Outputs[i].Path == o.path {
				a.result.Outputs[i].Verified = report
			}
		}
		if !report.OK() {
			problems.Add(diag.Errorf(o.position, "%s is written, but fails verification", o.path))
		}
	}
	return problems.Err()
}

func (a *attempt) verifyOutput(ctx context.Context, declared []build.Declaration, o delivery) (*install.Report, error) {
	opts := install.VerifyOptions{Platform: string(a.workspace.Project.Platform), AutoDepend: map[string]lang.AutoDepend{}}
	for _, pkg := range o.packages {
		if pkg.Recipe != nil {
			opts.AutoDepend[pkg.FMRI.Name] = pkg.Recipe.AutoDepend
		}
		opts.Packages = append(opts.Packages, pkg.FMRI.String())
	}
	opts.Assume = slices.Clone(a.workspace.Sources.Assumptions())
	if !o.dependencies { // it is not meant to hold what the sources, or other outputs, do
		elsewhere, err := a.packagesElsewhere(ctx, declared, o)
		if err != nil {
			return nil, err
		}
		opts.Assume = append(opts.Assume, elsewhere...)
	}
	src, err := origin.Open(ctx, o.path, origin.Options{Getenv: a.opts.Getenv})
	if err != nil {
		return nil, err
	}
	defer src.Close()
	return install.Verify(ctx, src, opts)
}

// packagesElsewhere returns the names of the packages that a target can get from other places.
func (a *attempt) packagesElsewhere(ctx context.Context, declared []build.Declaration, o delivery) (names []string, _ error) {
	for _, d := range declared {
		if !o.takes[d.Name] {
			names = append(names, d.Name)
		}
	}
	for _, source := range a.workspace.Project.Sources {
		src, err := a.workspace.Sources.Open(ctx, source.Name)
		if err != nil {
			return nil, err
		}
		catalog, err := origin.Names(ctx, src)
		if err != nil {
			return nil, err
		}
		for _, e := range catalog.Entries {
			names = append(names, e.FMRI.Name)
		}
	}
	return slices.Compact(names), nil
}
