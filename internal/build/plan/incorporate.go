package plan

import (
	"context"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/build/assemble"
	"pkgbuild/internal/build/autodepend"
	"pkgbuild/lang"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

// Incorporate gives the incorporations their manifests. It calls done with each, members before
// the incorporations that pin them, so that a build can stamp one in time for the next.
func (p *Plan) Incorporate(ctx context.Context, done func(*Package) error) error {
	var waiting []*Package
	for _, pkg := range p.Packages {
		if pkg.Incorporation != nil && (pkg.Selected || pkg.Whole) {
			waiting = append(waiting, pkg)
		}
	}
	for len(waiting) > 0 {
		next := slices.IndexFunc(waiting, func(pkg *Package) bool {
			return !slices.ContainsFunc(waiting, func(other *Package) bool { return pinsTimestamp(pkg.Incorporation, other) })
		})
		if next < 0 {
			return diag.Errorf(waiting[0].Position(), "incorporations pin each other's timestamps, so none can be built first").
				Hintf(`Narrow their members, or use precision = "branch".`)
		}
		pkg := waiting[next]
		waiting = slices.Delete(waiting, next, next+1)
		if err := p.incorporate(ctx, pkg); err != nil {
			return err
		}
		if err := done(pkg); err != nil {
			return err
		}
	}
	return nil
}

func pinsTimestamp(inc *lang.Incorporation, pkg *Package) bool {
	return inc.Precision == lang.PrecisionTimestamp && inc.From == "" && autodepend.IsMember(inc, pkg.FMRI.Name)
}

// TimestampIsPinned reports whether a selected incorporation needs the package's timestamp.
func (p *Plan) TimestampIsPinned(pkg *Package) bool {
	for _, inc := range p.Project.Incorporations {
		if pinsTimestamp(inc, pkg) && slices.ContainsFunc(p.Packages, func(q *Package) bool { return q.Incorporation == inc && q.Selected }) {
			return true
		}
	}
	return false
}

func (p *Plan) incorporate(ctx context.Context, pkg *Package) (err error) {
	members := make([]manifest.FMRI, len(p.Packages))
	for i, member := range p.Packages {
		members[i] = member.FMRI
	}
	pkg.Manifest, err = autodepend.Incorporate(ctx, pkg.Incorporation, members, p.Sources)
	if err != nil {
		return err
	}
	var rules []*mogrify.Rule
	for _, afterDepend := range []bool{false, true} {
		rules = append(rules, assemble.Rules(p.Project.Transforms, afterDepend)...)
	}
	if err := assemble.Validate(pkg.Manifest); err != nil {
		return err
	}
	return pkg.finish(ctx, rules)
}
