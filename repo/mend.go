package repo

import (
	"context"
	"errors"
	"time"

	"pkgbuild/internal/base/notice"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
)

// A classic pkgsend reads catalog.attrs when it opens a transaction, and writes it back when it closes
// that. If anyone has committed in between, the files of the catalog are then out of step, though each is
// sound and no manifest is lost. Readers go by the manifests, and the next writer mends the catalog.
// See also overwritten.go.

// catalogToList reads a publisher's catalog without its lock.
func (r *Repository) catalogToList(ctx context.Context, s store) (_ *catalog.Catalog, outOfStep bool, _ error) {
	c, err := s.loadCatalog(ctx, time.Time{})
	if errors.Is(err, catalog.ErrDamaged) { // The classic tools replace the files one by one.
		if err := r.AwaitWriter(ctx, s.publisher); err != nil {
			return nil, false, err
		}
		c, err = s.loadCatalog(ctx, time.Time{})
	}
	if !errors.Is(err, catalog.ErrOutOfStep) || !hasEntries(s.path(layout.Manifests)) {
		return c, false, err
	}
	notice.Sayf(ctx, "%s is out of step, so pkg cannot rely on it until the next change; going by the manifests", s.path(layout.Catalog))
	c, err = s.catalogOfManifests(ctx, time.Time{})
	return c, true, err
}

// mendKnownCatalogs mends the catalogs that a listing found out of step, so that even a build which turns
// out to change nothing leaves a repository that pkg can read.
func (r *Repository) mendKnownCatalogs(ctx context.Context) error {
	for publisher, known := range r.listings.Range {
		if !known.(*listing).outOfStep {
			continue
		}
		err := r.change(ctx, publisher.(string), func(s store, work *workspace) error {
			_, err := work.changedCatalog(ctx, s, time.Now(), func(*catalog.Catalog) error { return nil })
			return err
		})
		if err != nil {
			return err
		}
		r.listings.Delete(publisher)
	}
	return nil
}

// changedCatalog returns the catalog of a publisher as edit leaves it, and mends the stored one first if
// that proves to be out of step. The caller holds the lock.
func (w *workspace) changedCatalog(ctx context.Context, s store, now time.Time, edit func(*catalog.Catalog) error) (*catalog.Catalog, error) {
	load := func() (*catalog.Catalog, error) {
		c, err := s.loadCatalog(ctx, now)
		if err != nil {
			return nil, err
		}
		s.forgetNoted()
		return c, edit(c)
	}
	c, err := load()
	if !errors.Is(err, catalog.ErrOutOfStep) {
		return c, err
	}
	stored, _, err := s.storedPackages(ctx)
	if err != nil {
		return nil, err
	}
	skipped, err := w.rebuild(ctx, s, stored)
	if err != nil {
		return nil, err
	}
	notice.Sayf(ctx, "made the catalog of %s again from its manifests, since a classic tool had left it out of step", s.publisher)
	for _, d := range skipped {
		notice.Sayf(ctx, "%s", d.Summary)
	}
	return load()
}
