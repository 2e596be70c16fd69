package publish

import (
	"context"
	"slices"
	"strings"
	"sync"

	"pkgbuild/internal/build"
	"pkgbuild/internal/ips/diff"
	"pkgbuild/manifest"
)

func newResult(dryRun bool) *Result {
	return &Result{Packages: []Package{}, Outputs: []Output{}, DryRun: dryRun}
}

// reportPackages lists the packages that the deliveries hold.
func reportPackages(deliveries []delivery, r release) []Package {
	status := map[*build.Package]Status{}
	for _, d := range deliveries {
		for _, pkg := range d.packages {
			if !d.had(pkg.FMRI) {
				status[pkg] = Published
			} else if status[pkg] == "" {
				status[pkg] = Unchanged
			}
		}
	}
	reports := []Package{}
	for _, pkg := range r.packages {
		if status[pkg] != "" {
			reports = append(reports, Package{Name: pkg.FMRI.Name, FMRI: pkg.FMRI, Status: status[pkg], Supersedes: r.supersedes[pkg.Name]})
		}
	}
	return reports
}

// reviewPackages lists the packages that the deliveries hold, with what changes in each.
func reviewPackages(ctx context.Context, deliveries []delivery, r release) ([]Package, error) {
	byFMRI := map[manifest.FMRI]*build.Package{}
	for _, pkg := range r.packages {
		byFMRI[pkg.FMRI] = pkg
	}
	owners := sync.OnceValue(func() diff.Owners {
		owners := diff.Owners{}
		for _, pkg := range r.packages {
			owners.Add(pkg.FMRI.Name, pkg.Manifest)
		}
		return owners
	})
	reports := reportPackages(deliveries, r)
	for i := range reports {
		report := &reports[i]
		if report.Status == Unchanged {
			continue
		}
		var err error
		report.Against, report.Changes, err = review(ctx, deliveries, byFMRI[report.FMRI], owners)
		if err != nil {
			return nil, err
		}
	}
	return reports, nil
}

// withReviews adds to the reports what was worked out before the commit, when the earlier versions could still be read.
func withReviews(reports, reviews []Package) []Package {
	byName := map[string]Package{}
	for _, reviewed := range reviews {
		byName[reviewed.Name] = reviewed
	}
	for i := range reports {
		reports[i].Against = byName[reports[i].Name].Against
		reports[i].Changes = byName[reports[i].Name].Changes
	}
	return reports
}

// review says how a package differs from its newest version in any output.
func review(ctx context.Context, deliveries []delivery, pkg *build.Package, owners func() diff.Owners) (against manifest.FMRI, changes []string, err error) {
	var before *manifest.Manifest
	for _, d := range deliveries {
		e, ok := d.newest(pkg.FMRI)
		if !ok || e.FMRI.Compare(against) <= 0 {
			continue
		}
		against = e.FMRI
		before, err = d.manifest(ctx, e)
		if err != nil {
			return against, nil, err
		}
	}
	report := diff.Review(before, pkg.Manifest)
	if report.HasLosses() {
		report.FindMoves(pkg.FMRI.Name, owners())
	}
	return against, report.Lines(), nil
}

// after returns the result with what an earlier attempt published before it lost a race. A later
// attempt finds that in place, and would call it unchanged.
func (r *Result) after(earlier *Result) *Result {
	for _, pkg := range earlier.Packages {
		i := slices.IndexFunc(r.Packages, func(other Package) bool { return other.Name == pkg.Name })
		switch {
		case pkg.Status != Published:
		case i < 0:
			r.Packages = append(r.Packages, pkg)
		case r.Packages[i].FMRI == pkg.FMRI:
			r.Packages[i] = pkg
		}
	}
	slices.SortStableFunc(r.Packages, func(a, b Package) int { return strings.Compare(a.Name, b.Name) })
	for _, out := range earlier.Outputs {
		i := slices.IndexFunc(r.Outputs, func(other Output) bool { return other.Path == out.Path })
		switch {
		case !out.Written:
		case i < 0:
			r.Outputs = append(r.Outputs, out)
		default:
			r.Outputs[i].Written = true
			r.Outputs[i].Pruned = append(out.Pruned, r.Outputs[i].Pruned...)
		}
	}
	return r
}
