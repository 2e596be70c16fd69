package publish

import (
	"context"
	"fmt"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/install"
	"pkgbuild/internal/store/origin"
	"pkgbuild/lang"
)

// verify installs from each output, as it now is, the packages that this build gave it.
func (b *builder) verify(ctx context.Context) error {
	var problems diag.List
	for _, o := range b.outputs {
		report, err := b.verifyOutput(ctx, o)
		if err != nil {
			return fmt.Errorf("verify %s: %w", o.path, err)
		}
		for i := range b.result.Outputs {
			if b.result.Outputs[i].Path == o.path {
				b.result.Outputs[i].Verified = report
			}
		}
		if !report.OK() {
			problems.Add(diag.Errorf(o.position, "%s is written, but fails verification", o.path))
		}
	}
	return problems.Err()
}

func (b *builder) verifyOutput(ctx context.Context, o *output) (*install.Report, error) {
	opts := install.VerifyOptions{Platform: string(b.project.Platform), AutoDepend: map[string]lang.AutoDepend{}}
	for _, pkg := range b.plan.Packages {
		if pkg.Recipe != nil {
			opts.AutoDepend[pkg.FMRI.Name] = pkg.Recipe.AutoDepend
		}
		if o.takes[pkg] {
			opts.Packages = append(opts.Packages, pkg.FMRI.String())
		}
	}
	for _, source := range b.project.Sources {
		opts.Assume = append(opts.Assume, source.Assume...)
	}
	if !o.dependencies { // it is not meant to hold what the sources, or other outputs, do
		elsewhere, err := b.packagesElsewhere(ctx, o)
		if err != nil {
			return nil, err
		}
		opts.Assume = append(opts.Assume, elsewhere...)
	}
	src, err := origin.Open(ctx, o.path, origin.Options{Getenv: b.opts.Getenv})
	if err != nil {
		return nil, err
	}
	defer src.Close()
	return install.Verify(ctx, src, opts)
}

// packagesElsewhere returns the names of the packages that a target can get from other places.
func (b *builder) packagesElsewhere(ctx context.Context, o *output) (names []string, _ error) {
	for _, pkg := range b.plan.Packages {
		if !o.takes[pkg] {
			names = append(names, pkg.FMRI.Name)
		}
	}
	for _, source := range b.project.Sources {
		src, err := b.plan.Sources.Open(ctx, source.Name)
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
