package plan

import (
	"context"

	"pkgbuild/diag"
	"pkgbuild/internal/build/check"
	"pkgbuild/lang"
)

func (p *Plan) check(ctx context.Context, recipes []*Package) diag.List {
	input := check.Input{Project: p.Project, Sources: p.Sources, All: p.opts.AllChecks}
	for _, pkg := range recipes {
		input.Packages = append(input.Packages, check.Package{Recipe: pkg.Recipe, Manifest: pkg.Manifest, Facts: pkg.factsByAction()})
	}
	p.assembler.Untaken(func(proto lang.Path, path string) {
		input.Untaken = append(input.Untaken, check.Untaken{Proto: proto, Path: path})
	})
	return check.Run(ctx, input)
}
