package plan

import (
	"context"
	"slices"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/build/assemble"
	"pkgbuild/internal/build/autodepend"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

// Resolve adds the inferred dependencies, runs the transforms that wait for them, and checks the
// result. Then the manifests of all but the incorporations are final.
func (p *Plan) Resolve(ctx context.Context) error {
	var recipes []*Package
	var inputs []*autodepend.Package
	for _, pkg := range p.Packages {
		if pkg.Recipe != nil {
			recipes = append(recipes, pkg)
			inputs = append(inputs, &autodepend.Package{
				Recipe: pkg.Recipe, Manifest: pkg.Manifest, Facts: pkg.factsByAction(), ProvideOnly: !pkg.Selected && !pkg.Whole,
			})
		}
	}
	results, problems := autodepend.Resolve(ctx, p.Project, p.Sources, inputs)
	for i, result := range results {
		recipes[i].Manifest.Actions = append(recipes[i].Manifest.Actions, result.Actions...)
		recipes[i].Reasons = result.Reasons
	}
	if problems.Err() == nil {
		problems.Add(p.eachRecipe(ctx, func(pkg *Package) error {
			rules := slices.Concat(assemble.Rules(pkg.Recipe.Transforms, true), assemble.Rules(p.Project.Transforms, true))
			return pkg.finish(ctx, rules)
		}))
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return p.sift(append(problems, p.check(ctx, recipes)...))
}

// sift keeps the warnings and returns the errors.
func (p *Plan) sift(found diag.List) error {
	var problems diag.List
	for _, d := range found {
		if d.Severity == diag.Warning {
			p.Warnings.Add(d)
		} else {
			problems.Add(d)
		}
	}
	return problems.Err()
}

func (pkg *Package) factsByAction() map[*manifest.Action]*depend.Facts {
	facts := map[*manifest.Action]*depend.Facts{}
	for a := range pkg.Manifest.OfType(manifest.File) {
		if f := pkg.facts[a.Payload]; f != nil {
			facts[a] = f
		}
	}
	return facts
}

// finish runs the last rules, and puts the actions in their final order.
func (pkg *Package) finish(ctx context.Context, rules []*mogrify.Rule) error {
	m := pkg.Manifest
	m.Sort() // also puts the set actions first, for %{...}
	if len(rules) > 0 {
		result, err := mogrify.Apply(ctx, rules, m.Actions)
		if err != nil {
			return err
		}
		m.Actions = result.Actions
		pkg.Dropped = append(pkg.Dropped, result.Dropped...)
		pkg.printed = append(pkg.printed, result.Printed...)
		if pkg.Recipe != nil {
			pkg.warnOfIdle(result.Unmatched)
		}
		if err := pkg.checkLateChanges(); err != nil {
			return err
		}
		m.Sort()
	}
	m.Actions = slices.CompactFunc(m.Actions, (*manifest.Action).Equal)
	return nil
}

func (pkg *Package) checkLateChanges() error {
	const hint = "Payloads are stored by then. Do that in a transform without after_depend."
	problems := diag.From(assemble.Validate(pkg.Manifest))
	if f, err := pkg.Manifest.FMRI(); err != nil || f != pkg.FMRI {
		problems.Add(diag.Errorf(pkg.Position(), "a transform changes the pkg.fmri of %s too late", pkg.FMRI.Name).Hintf(hint))
	}
	read := map[string]bool{}
	for _, r := range pkg.readings {
		read[r.word()] = true
	}
	for a := range pkg.Manifest.OfType(manifest.File, manifest.License, manifest.Signature) {
		if !read[a.Payload] || !a.Has("pkg.size") {
			problems.Add(diag.Errorf(a.Origin.Position, "a transform adds the content of %s too late", a.Key()).Hintf(hint))
		}
	}
	return problems.Err()
}
