package publish

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/build/plan"
	"pkgbuild/internal/ips/diff"
	"pkgbuild/manifest"
)

// settle gives every package its timestamp, which is the same in all outputs.
func (b *builder) settle(ctx context.Context) error {
	b.reports = map[*plan.Package]*Package{}
	var problems diag.List
	for _, pkg := range b.plan.Packages {
		if pkg.Recipe == nil {
			continue
		}
		err := cmp.Or(ctx.Err(), b.stamp(ctx, pkg))
		if _, mistake := errors.AsType[*diag.Diagnostic](err); err != nil && !mistake {
			return err
		}
		problems.Add(err)
	}
	if err := problems.Err(); err != nil {
		return err
	}
	return b.plan.Incorporate(ctx, func(pkg *plan.Package) error { return b.stamp(ctx, pkg) })
}

// stamp keeps the newest timestamp of the package's version if that has the same actions, and
// otherwise takes a later one.
func (b *builder) stamp(ctx context.Context, pkg *plan.Package) error {
	var newest manifest.FMRI
	for _, o := range b.outputs {
		if e, ok := o.sameVersion(pkg.FMRI); ok && e.FMRI.Compare(newest) > 0 {
			newest = e.FMRI
		}
	}
	if !pkg.Selected && !pkg.Whole {
		pkg.Stamp(newest.Version.Time())
		if newest.Name == "" && b.plan.TimestampIsPinned(pkg) {
			return diag.Errorf(pkg.Position(), "an incorporation pins the timestamp of %s, which is not published yet", pkg.FMRI.Name).
				Hintf("Build it too.")
		}
		return nil
	}
	same, signed, err := b.compare(ctx, pkg, newest)
	if err != nil {
		return err
	}
	report := &Package{Name: pkg.FMRI.Name, Status: Unchanged}
	switch {
	case same && signed:
		pkg.Stamp(newest.Version.Time())
	case newest.Name == "":
		pkg.Stamp(b.now)
	case !same && b.opts.Immutable && pkg.Selected:
		return diag.Errorf(pkg.Position(), "%s is already published with other content", newest.Display()).
			Hintf("Raise the version. `pkgbuild build --dry-run` shows what differs.")
	default:
		report.Supersedes = newest
		pkg.Stamp(slices.MaxFunc([]time.Time{b.now, newest.Version.Time().Add(time.Second)}, time.Time.Compare))
	}
	report.FMRI, b.reports[pkg] = pkg.FMRI, report
	for _, o := range b.outputs {
		if _, has := o.catalog.Find(pkg.FMRI); o.takes[pkg] && !has {
			o.adds = append(o.adds, pkg)
			report.Status = Published
		}
	}
	if b.opts.DryRun && report.Status == Published {
		return b.review(ctx, pkg, report)
	}
	return nil
}

// compare reports whether every output that has the earlier package has the same actions for it,
// and the signature that this build would give.
func (b *builder) compare(ctx context.Context, pkg *plan.Package, earlier manifest.FMRI) (same, signed bool, _ error) {
	same, signed = earlier.Name != "" && earlier.Version.Build() == pkg.FMRI.Version.Build(), true
	for _, o := range b.outputs {
		if e, ok := o.catalog.Find(earlier); ok && same {
			if text, err := o.text(ctx, e); err == nil && b.signer == nil {
				var sure bool
				same, sure = sameText(pkg.Manifest, text)
				if sure {
					continue
				}
			}
			m, err := o.manifest(ctx, e)
			if err != nil {
				return false, false, err
			}
			same = sameActions(pkg.Manifest, m)
			signed = signed && (b.signer == nil || b.signer.Signed(m))
		}
	}
	return same, signed, nil
}

// review says how the package differs from the newest version in any output.
func (b *builder) review(ctx context.Context, pkg *plan.Package, report *Package) error {
	var before *manifest.Manifest
	for _, o := range b.outputs {
		if e, ok := o.newest(pkg.FMRI); ok && e.FMRI.Compare(report.Against) > 0 {
			var err error
			before, err = o.manifest(ctx, e)
			if err != nil {
				return err
			}
			report.Against = e.FMRI
		}
	}
	var text strings.Builder
	if err := diff.Review(before, pkg.Manifest).Write(&text); err != nil {
		return err
	}
	report.Changes = strings.FieldsFunc(text.String(), func(r rune) bool { return r == '\n' })
	return nil
}
