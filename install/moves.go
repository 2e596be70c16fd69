package install

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/build/check"
	"pkgbuild/internal/image"
	"pkgbuild/internal/ips/solver"
	"pkgbuild/internal/ips/upgrade"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// moves tries the order that an update of everything hides: installing one new package alone, where the
// old version of another still has its files. There is no such step unless something has moved.
func (t *trial) moves(ctx context.Context, solution []repo.Entry) (setUpErr error) {
	roots, clashes, err := t.findClashes(ctx, solution)
	if err == nil && len(clashes) == 0 {
		return nil
	}
	t.step("moves", func(step *Step) error {
		if err != nil {
			return err
		}
		tried := 0
		for _, c := range clashes {
			m, err := t.describeMove(ctx, c, roots)
			if err != nil {
				return err
			}
			if !t.isWorthTrying(step, m) {
				continue
			}
			tried++
			setUpErr = t.tryMove(ctx, step, m, solution)
			if setUpErr != nil {
				return setUpErr
			}
		}
		step.Summary = wording.Count(tried, "package") + " installed over what had its files"
		if tried == 0 {
			step.skip("nothing that clashes with the old release has moved")
		}
		return nil
	})
	return setUpErr
}

// findClashes returns the roots with their manifests, and the old packages with which each clashes.
func (t *trial) findClashes(ctx context.Context, solution []repo.Entry) ([]upgrade.Package, []upgrade.Clash, error) {
	packages, err := t.release.readPackages(ctx, t.run.Arch, t.roots)
	if err != nil {
		return nil, nil, err
	}
	var roots []upgrade.Package
	for _, pkg := range packages {
		roots = append(roots, upgrade.Package{FMRI: pkg.FMRI, Manifest: &manifest.Manifest{Actions: pkg.Actions}})
	}
	clashes, err := upgrade.Clashes(ctx, roots, t.rivals(solution), t.previous.readIfSound)
	return roots, clashes, err
}

// readIfSound returns "" for a manifest that cannot be read, which the upgrade step reports if it matters.
func (r release) readIfSound(ctx context.Context, e repo.Entry) (string, error) {
	text, _ := repo.ReadManifestText(ctx, r.source, e)
	return string(text), ctx.Err()
}

func (r release) newest(name, arch string) (repo.Entry, bool) {
	return bestFor(arch, r.versions(name))
}

// rivals returns the old packages that users may have when they install a root.
func (t *trial) rivals(solution []repo.Entry) (rivals []repo.Entry) {
	names := namesOf(t.previous.catalog.Entries)
	if len(names) > upgrade.MaxUnrelated {
		names = namesOf(solution)
	}
	for _, name := range names {
		old, found := t.previous.newest(name, t.run.Arch)
		if current, ok := t.release.newest(name, t.run.Arch); ok {
			if earlier, ok := t.earlier(current); ok {
				old = earlier
			}
		}
		if found {
			rivals = append(rivals, old)
		}
	}
	return rivals
}

func namesOf(entries []repo.Entry) (names []string) {
	for _, e := range entries {
		names = append(names, e.FMRI.Name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// move is a clash, with what the new release does about it.
type move struct {
	upgrade.Clash
	successor manifest.FMRI // of the old package; zero if the new release lacks it
	remains   bool          // the successor clashes too
	prevented bool          // by a dependency
}

func (t *trial) describeMove(ctx context.Context, c upgrade.Clash, roots []upgrade.Package) (m move, err error) {
	m.Clash = c
	if successor, ok := t.release.newest(c.Old.FMRI.Name, t.run.Arch); ok {
		m.successor = successor.FMRI
		root := slices.IndexFunc(roots, func(p upgrade.Package) bool { return p.FMRI == c.New })
		remaining, err := upgrade.Clashes(ctx, roots[root:root+1], []repo.Entry{successor}, t.release.readIfSound)
		if err != nil {
			return m, err
		}
		m.remains = len(remaining) > 0
	}
	m.prevented, err = c.IsPrevented(ctx, slices.Concat(t.release.catalog.Entries, t.previous.catalog.Entries), t.run.Arch)
	return m, err
}

func (m move) String() string {
	return fmt.Sprintf("%s cannot be installed where %s@%s is", m.New.Name, m.Old.FMRI.Name, m.Old.FMRI.Version.Short())
}

// isWorthTrying reports whether a clash is a move. It is not if the packages are alternatives, or if it is waived.
func (t *trial) isWorthTrying(step *Step, m move) bool {
	switch {
	case m.prevented:
		return m.successor.Name != "" && !m.remains
	case m.remains || check.IsMoveWaived(m.Clash, t.Waivers[m.New.Name]):
		step.notef("%s, since both have %s", m, upgrade.Key(m.Actions[0]))
		return false
	}
	return true
}

// tryMove installs the new package over the old one. It reports in the step what is wrong with them, and returns
// an error only if they could not be tried.
func (t *trial) tryMove(ctx context.Context, step *Step, m move, solution []repo.Entry) error {
	s := &scratchImage{}
	defer s.close()
	var from start
	from.installed, from.err = t.solveOld(ctx, []repo.Entry{m.Old}, solution)
	_, err := t.installOld(ctx, s, "move", from, solution)
	if _, isOld := errors.AsType[oldReleaseError](err); isOld {
		step.notef("%s is not tried beside %v", m.New.Name, err)
		return ctx.Err()
	}
	if err != nil {
		return err
	}
	if err := t.switchToNewRelease(ctx, s); err != nil {
		return err
	}
	_, err = s.change(ctx, &Step{}, image.Request{Operation: image.Install, Wanted: []solver.Want{solver.Exactly(m.New)}})
	_, isRefused := errors.AsType[*solver.Conflict](err)
	switch {
	case err == nil:
		return s.check(ctx, step, nil)
	case isRefused:
		step.notef("%s, since their dependencies keep them apart", m)
	case m.prevented:
		step.failf("%s: %v", m, err)
	case m.successor.Name == "":
		step.failf("%s: %v\nPublish a renamed or obsolete version of %s, and give %s an optional dependency on it.", m, err, m.Old.FMRI.Name, m.New.Name)
	default:
		step.failf("%s: %v\nAdd to %s: %s", m, err, m.New.Name, m.DependLine(m.successor))
	}
	return ctx.Err()
}
