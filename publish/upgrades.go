package publish

import (
	"cmp"
	"context"
	"slices"

	"pkgbuild/internal/build"
	"pkgbuild/internal/build/check"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/ips/upgrade"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// checkUpgrades warns of what would keep the users of each output from getting the new packages.
func (a *attempt) checkUpgrades(ctx context.Context, deliveries []delivery, project []*build.Package) error {
	var moves []check.Move
	var retirements []check.Retirement
	for _, d := range deliveries {
		found, err := d.findMoves(ctx, project)
		if err != nil {
			return err
		}
		moves = append(moves, found...)
		low, err := d.findLowRetirements(ctx)
		if err != nil {
			return err
		}
		for _, r := range low {
			if !slices.Contains(retirements, r) {
				retirements = append(retirements, r)
			}
		}
	}
	a.log.Warnings.Add(check.Upgrades(a.workspace.Project, moves, retirements))
	return nil
}

func isRetired(m *manifest.Manifest) bool { return m.Flag("pkg.obsolete") || m.Flag("pkg.renamed") }

func (d delivery) findLowRetirements(ctx context.Context) ([]check.Retirement, error) {
	var low []check.Retirement
	for _, pkg := range d.packages {
		newest, published := d.newest(pkg.FMRI)
		if !published || newest.FMRI.Compare(pkg.FMRI) <= 0 || !isRetired(pkg.Manifest) {
			continue
		}
		m, err := d.manifest(ctx, newest)
		if err != nil {
			return nil, err
		}
		if !isRetired(m) {
			low = append(low, check.Retirement{Package: pkg, Newest: newest.FMRI})
		}
	}
	return low, nil
}

// findMoves returns the clashes of the packages that are to be published with others that the output has.
func (d delivery) findMoves(ctx context.Context, project []*build.Package) ([]check.Move, error) {
	byName := map[string]*build.Package{}
	for _, pkg := range project {
		byName[pkg.FMRI.Name] = pkg
	}
	rivals := d.rivals(byName)
	var changed []upgrade.Package
	for _, pkg := range d.toWrite {
		hasRival := slices.ContainsFunc(rivals, func(e repo.Entry) bool { return e.FMRI.Name != pkg.FMRI.Name })
		if d.had(pkg.FMRI) || !hasRival {
			continue
		}
		p := upgrade.Package{FMRI: pkg.FMRI, Manifest: pkg.Manifest}
		if e, ok := d.newest(pkg.FMRI); ok {
			p.Before, _ = d.textIfSound(ctx, e)
		}
		changed = append(changed, p)
	}
	clashes, err := upgrade.Clashes(ctx, changed, rivals, d.textIfSound)
	if err != nil || len(clashes) == 0 {
		return nil, err
	}
	return d.unprevented(ctx, clashes, byName)
}

// rivals returns the published versions that users are likely to have, the newer of each name first. Of the
// project's packages those are the last two, since a file may leave in one release and arrive in the next.
func (o *output) rivals(project map[string]*build.Package) []repo.Entry {
	var own, unrelated []repo.Entry
	var last manifest.FMRI
	versions := 0
	for _, e := range slices.Backward(o.catalog.Entries) {
		isSamePackage := e.FMRI.SamePackage(last)
		if isSamePackage && e.FMRI.Version.Short() == last.Version.Short() {
			continue
		}
		if !isSamePackage {
			versions = 0
		}
		last = e.FMRI
		versions++
		if project[e.FMRI.Name] != nil && versions <= 2 {
			own = append(own, e)
		} else if versions == 1 {
			unrelated = append(unrelated, e)
		}
	}
	if o.loc.IsRemote() || len(unrelated) > upgrade.MaxUnrelated {
		return own
	}
	return append(own, unrelated...)
}

// unprevented returns the clashes that users can meet, with at most one for each pair of names.
func (d delivery) unprevented(ctx context.Context, clashes []upgrade.Clash, project map[string]*build.Package) ([]check.Move, error) {
	published, err := d.earlier.Catalog(ctx) // the catalog that is kept of an archive has only names
	if err != nil {
		return nil, err
	}
	var available []repo.Entry
	for _, pkg := range project {
		available = append(available, pkg.SolverEntry(pkg.FMRI))
	}
	available = append(available, published.Entries...)

	var moves []check.Move
	for _, c := range clashes {
		c.Old, _ = published.Find(c.Old.FMRI)
		move := check.Move{Clash: c, Package: project[c.New.Name]}
		if successor := project[c.Old.FMRI.Name]; successor != nil {
			// What both still have is a conflict within the project, which another check reports.
			move.Actions = without(c.Actions, successor.Manifest)
			move.Successor = successor.FMRI
		}
		isKnown := slices.ContainsFunc(moves, func(m check.Move) bool { return m.New == c.New && m.Old.FMRI.Name == c.Old.FMRI.Name })
		if isKnown || len(move.Actions) == 0 || c.Old.FMRI.Name == "" {
			continue
		}
		prevented, err := c.IsPrevented(ctx, available, archOf(move))
		if err != nil {
			return nil, err
		}
		if !prevented {
			moves = append(moves, move)
		}
	}
	return moves, nil
}

// without returns the actions that do not clash with any of a manifest.
func without(actions []*manifest.Action, m *manifest.Manifest) []*manifest.Action {
	byKey := map[string][]*manifest.Action{}
	for _, a := range m.Actions {
		byKey[upgrade.Key(a)] = append(byKey[upgrade.Key(a)], a)
	}
	return slices.DeleteFunc(slices.Clone(actions), func(a *manifest.Action) bool {
		return slices.ContainsFunc(byKey[upgrade.Key(a)], func(b *manifest.Action) bool { return upgrade.Conflict(a, b) })
	})
}

// archOf returns an architecture on which a clash happens.
func archOf(m check.Move) string {
	return cmp.Or(m.Actions[0].Get(platform.ArchVariant), append(m.Package.Manifest.Values(platform.ArchVariant), "i386")[0])
}
