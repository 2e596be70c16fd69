// Package prune retires packages from a folder or a bucket. [repo.Catalog.Superseded] says which go. This
// package makes sure that what stays in their place is whole, and gets them out even of a full disk.
package prune

import (
	"context"
	"errors"
	"io/fs"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/internal/store/origin"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// requests is how many packages or payloads are looked at together, which hides a bucket's delay.
const requests = 8

// Packages removes the superseded packages, and returns those that are gone, after an error too.
func Packages(ctx context.Context, src repo.Source, opts repo.PruneOptions) ([]manifest.FMRI, error) {
	if _, ok := src.(origin.Remover); !ok {
		return nil, origin.ErrCannotRemove
	}
	old, err := choose(ctx, src, opts)
	if err != nil {
		return nil, err
	}
	if opts.DryRun || len(old) == 0 {
		return old, nil
	}
	if folder, ok := src.(*repo.Repository); ok {
		if err := folder.MakeRoom(ctx, old); err != nil {
			return nil, err
		}
	}
	return origin.Remove(ctx, src, old)
}

// Payloads deletes those that no manifest of the publishers names, and counts them, after an error too.
func Payloads(ctx context.Context, src repo.Source, publishers []string, dryRun bool) (total repo.Unused, _ error) {
	reclaimer, ok := src.(origin.Reclaimer)
	if !ok {
		return total, origin.ErrCannotRemove
	}
	reclaim := reclaimer.Reclaim
	if dryRun {
		reclaim = reclaimer.Unused
	}
	for _, publisher := range publishers {
		unused, err := reclaim(ctx, publisher)
		total.Payloads += unused.Payloads
		total.Bytes += unused.Bytes
		if err != nil {
			return total, err
		}
	}
	return total, nil
}

// choose reads the catalog again if another writer removes a package meanwhile.
func choose(ctx context.Context, src repo.Source, opts repo.PruneOptions) (old []manifest.FMRI, _ error) {
	err := origin.Settled(ctx, src, func() error {
		c, err := src.Catalog(ctx)
		if err != nil {
			return err
		}
		old, err = c.Superseded(opts)
		if err != nil {
			return err
		}
		return checkSuccessors(ctx, src, c, old)
	})
	return old, err
}

// checkSuccessors fails if a package would be left with no version whose payloads are there.
func checkSuccessors(ctx context.Context, src repo.Source, c *repo.Catalog, old []manifest.FMRI) error {
	going := map[manifest.FMRI]bool{}
	var newest []manifest.FMRI // to go, of each package
	for i, f := range old {
		going[f] = true
		if i+1 == len(old) || !old[i+1].SamePackage(f) {
			newest = append(newest, f)
		}
	}
	return parallel.Each(ctx, len(newest), requests, func(ctx context.Context, i int) error {
		// A payload that both versions lack is no reason to prefer the old one, so shared ones are not sought.
		text, err := src.Manifest(ctx, newest[i])
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		shared := map[string]bool{}
		for _, digest := range layout.PayloadDigests(text) {
			shared[string(digest)] = true
		}
		var lack error
		for _, e := range slices.Backward(c.Versions(newest[i].Publisher, newest[i].Name)) {
			if going[e.FMRI] {
				continue
			}
			lack = checkPayloads(ctx, src, e, shared)
			if !errors.Is(lack, fs.ErrNotExist) {
				return lack
			}
		}
		return diag.Errorf(diag.Position{}, "nothing is pruned, since no version of %s that would stay is whole: %v", newest[i].Name, lack).
			Hintf("pkgbuild repo verify shows all that is missing. Restore it, or remove the damaged versions.")
	})
}

func checkPayloads(ctx context.Context, src repo.Source, e repo.Entry, skip map[string]bool) error {
	m, err := repo.ReadManifest(ctx, src, e)
	if err != nil {
		return err
	}
	return parallel.Each(ctx, len(m.Actions), requests, func(ctx context.Context, i int) error {
		claims, err := payloadfile.Claims(m.Actions[i])
		if err != nil {
			return err
		}
		for _, claim := range claims {
			if skip[claim.Digest] {
				continue
			}
			gzipped, err := src.Payload(ctx, e.FMRI.Publisher, repo.Digest(claim.Digest))
			if err != nil {
				return err
			}
			gzipped.Close()
		}
		return nil
	})
}
