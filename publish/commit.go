package publish

import (
	"context"
	"errors"
	"slices"
	"time"

	"pkgbuild/internal/build"
	"pkgbuild/internal/store/prune"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// commit makes the outputs visible, and returns those that are in place, after an error too. The
// repositories come first, since they may yet refuse, and the archives have only to be renamed.
func (a *attempt) commit(ctx context.Context, deliveries []delivery) ([]delivery, error) {
	if a.hooks.ready != nil {
		if err := a.hooks.ready(); err != nil {
			return nil, err
		}
	}
	for i, d := range deliveries {
		if inPlace, err := d.commit(ctx); err != nil {
			if inPlace {
				return deliveries[:i+1], err
			}
			return deliveries[:i], err
		}
		if len(d.toWrite) > 0 {
			// Once one output has changed, stopping would only leave them further apart.
			ctx = context.WithoutCancel(ctx)
		}
	}
	return deliveries, a.workspace.Sources.SaveLock()
}

// commit reports whether the output is in place. It may be so after an error, such as one of the last sync.
func (d delivery) commit(ctx context.Context) (inPlace bool, _ error) {
	if d.kind == Archive {
		return d.commitArchive(ctx)
	}
	if len(d.toWrite) == 0 {
		return true, nil
	}
	err := d.txn.Commit(ctx)
	return err == nil || !isLostRace(err) && d.listsAll(ctx), err
}

func (d delivery) commitArchive(ctx context.Context) (inPlace bool, err error) {
	if d.turn == nil {
		if err := d.takeLateTurn(); err != nil {
			return false, err
		}
	}
	if len(d.toWrite) > 0 {
		err = d.txn.Commit(ctx)
	}
	if err != nil && !d.isReplaced() {
		return false, err
	}
	return true, errors.Join(err, d.commitSidecars())
}

// listsAll reports whether a repository now has all the packages that were to be written.
func (d delivery) listsAll(ctx context.Context) bool {
	const patience = 10 * time.Second // the commit may have failed because the server is gone
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), patience)
	defer cancel()
	now, err := d.earlier.Catalog(ctx)
	return err == nil && !slices.ContainsFunc(d.toWrite, func(pkg *build.Package) bool {
		_, listed := now.Find(pkg.FMRI)
		return !listed
	})
}

// finishOutputs reports the outputs that are in place, and does what follows from that.
func (a *attempt) finishOutputs(ctx context.Context, done []delivery) error {
	var errs []error
	for _, d := range done {
		report := d.report()
		if d.kind == Repository {
			var err error
			report.Pruned, err = d.prune(ctx, a.opts.Keep)
			errs = append(errs, err)
		}
		a.result.Outputs = append(a.result.Outputs, report)
		for _, s := range d.sidecars {
			if s.isInPlace() {
				a.result.Outputs = append(a.result.Outputs, s.report)
			}
		}
	}
	return errors.Join(errs...)
}

func (d delivery) report() Output {
	return Output{Kind: d.kind, Path: d.loc.String(), SHA256: d.sha256, Written: len(d.toWrite) > 0, Verified: d.verified}
}

// prune removes all but the newest timestamps of each version of the built packages. It does so for
// unchanged ones too, since an earlier build may have been stopped before it got here.
func (d delivery) prune(ctx context.Context, keep int) ([]manifest.FMRI, error) {
	if keep == 0 {
		return nil, nil
	}
	opts := repo.PruneOptions{Keep: keep, PerVersion: true}
	for _, pkg := range d.packages {
		pattern, err := manifest.ParsePattern(manifest.FMRI{Publisher: pkg.FMRI.Publisher, Name: pkg.FMRI.Name}.String())
		if err != nil {
			return nil, err
		}
		opts.Patterns = append(opts.Patterns, pattern)
	}
	return prune.Packages(ctx, d.earlier, opts)
}
