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
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// verify installs from each output, as it is about to be, exactly the packages that this build gives it.
// It notes the report in each delivery, and in the result if it is a failure.
func (a *attempt) verify(ctx context.Context, declared []build.Declaration, deliveries []delivery) error {
	var problems diag.List
	for i, d := range deliveries {
		opts, err := a.verifyOptions(ctx, declared, d)
		if err != nil {
			return fmt.Errorf("verify %s: %w", d.loc, err)
		}
		report, err := install.Verify(ctx, d.future(), opts)
		if err != nil {
			return fmt.Errorf("verify %s: %w", d.loc, err)
		}
		deliveries[i].verified = report
		if !report.OK() {
			a.result.Outputs = append(a.result.Outputs, Output{Kind: d.kind, Path: d.loc.String(), Verified: report})
			problems.Add(diag.Errorf(d.position, "the packages for %s fail verification, so nothing is published", d.loc))
		}
	}
	return problems.Err()
}

// future returns the output as it will be after the commit.
func (d delivery) future() repo.Source {
	switch {
	case len(d.toWrite) == 0:
		return d.earlier
	case d.kind == Archive:
		return d.preview.over(nil, repo.Catalog{})
	}
	return d.preview.over(d.earlier, *d.catalog)
}

// hasOthers reports whether the output holds anything from which users could come to the built packages.
func (d delivery) hasOthers() bool {
	built := map[manifest.FMRI]bool{}
	for _, pkg := range d.packages {
		built[pkg.FMRI] = true
	}
	return slices.ContainsFunc(d.catalog.Entries, func(e repo.Entry) bool { return !built[e.FMRI] })
}

func (a *attempt) verifyOptions(ctx context.Context, declared []build.Declaration, d delivery) (install.VerifyOptions, error) {
	project := a.workspace.Project
	opts := install.VerifyOptions{
		Platform: string(project.Platform), Assume: slices.Clone(a.workspace.Sources.Assumptions()),
		AutoDepend: map[string]lang.AutoDepend{}, Waivers: map[string][]lang.Waiver{},
	}
	if d.hasOthers() {
		opts.UpgradeFrom = d.earlier
		opts.UpgradeFromPreceding = true
	}
	for _, pkg := range d.packages {
		opts.Packages = append(opts.Packages, pkg.FMRI.String())
		if pkg.Recipe != nil {
			opts.AutoDepend[pkg.FMRI.Name] = pkg.Recipe.AutoDepend
			opts.Waivers[pkg.FMRI.Name] = slices.Concat(project.Waivers, pkg.Recipe.Waivers)
		}
	}
	if d.dependencies {
		return opts, nil
	}
	// The output is not meant to hold what a target gets from the other outputs, or from the sources.
	for _, other := range declared {
		if !d.takes[other.Name] {
			opts.Assume = append(opts.Assume, other.Name)
		}
	}
	for _, source := range project.Sources {
		src, err := a.workspace.Sources.Open(ctx, source.Name)
		if err != nil {
			return opts, err
		}
		catalog, err := origin.Names(ctx, src)
		if err != nil {
			return opts, err
		}
		for _, e := range catalog.Entries {
			opts.Assume = append(opts.Assume, e.FMRI.Name)
		}
	}
	opts.Assume = slices.Compact(opts.Assume)
	return opts, nil
}
