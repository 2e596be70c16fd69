package repo

import (
	"context"
	"os"
	"slices"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/manifest"
)

// Refresh lists the stored manifests that a publisher's catalog lacks. It removes nothing, and
// returns a warning for each manifest that it has to leave out.
func (r *Repository) Refresh(ctx context.Context, publisher string) (skipped diag.List, _ error) {
	err := r.change(ctx, publisher, func(s store, work *workspace) error {
		var packages []catalog.Package
		c, err := work.changedCatalog(ctx, s, time.Now(), func(c *catalog.Catalog) error {
			unlisted, err := s.unlistedPackages(ctx, c)
			if err != nil {
				return err
			}
			packages, skipped, err = s.describe(ctx, unlisted)
			if err != nil {
				return err
			}
			return s.explain(c.Change(time.Now(), nil, packages))
		})
		if err != nil {
			return err
		}
		if _, err := s.catalogFile(catalog.AttrsName); err == nil && len(packages) == 0 {
			return nil // the catalog is stored, and lacks nothing
		}
		return work.installCatalog(s, c)
	})
	return skipped, err
}

// unlistedPackages returns the stored packages that a catalog lacks. Of those that count as the same
// package it returns the first.
func (s store) unlistedPackages(ctx context.Context, c *catalog.Catalog) ([]manifest.FMRI, error) {
	stored, _, err := s.storedPackages(ctx)
	if err != nil {
		return nil, err
	}
	stored = slices.CompactFunc(stored, func(a, b manifest.FMRI) bool { return a.Compare(b) == 0 })
	var unlisted []manifest.FMRI
	for _, f := range stored {
		listed, err := c.Has(f)
		if err != nil {
			return nil, s.explain(err)
		}
		if !listed {
			unlisted = append(unlisted, f)
		}
	}
	return unlisted, nil
}

// Rebuild makes a publisher's catalog again from the stored manifests, whatever state it is in.
// It returns a warning for each manifest that it has to leave out.
func (r *Repository) Rebuild(ctx context.Context, publisher string) (skipped diag.List, _ error) {
	err := r.change(ctx, publisher, func(s store, work *workspace) error {
		stored, _, err := s.storedPackages(ctx)
		if err != nil {
			return err
		}
		skipped, err = work.rebuild(ctx, s, stored)
		return err
	})
	return skipped, err
}

func (w *workspace) rebuild(ctx context.Context, s store, stored []manifest.FMRI) (diag.List, error) {
	if err := s.checkPresent(layout.Manifests, s.listedVersions()); err != nil {
		return nil, err
	}
	packages, skipped, err := s.describe(ctx, stored)
	if err != nil {
		return nil, err
	}
	if err := w.installCatalog(s, catalog.New(time.Now(), packages...)); err != nil {
		return nil, err
	}
	_ = os.Remove(s.path(notedName)) // The catalog now has all that can be listed.
	return skipped, w.dropIndex(s)
}

// dropIndex removes the search index of the classic tools, which would go on finding packages
// that are gone.
func (w *workspace) dropIndex(s store) error {
	if names, _ := readNames(s.path("index")); len(names) == 0 {
		return nil
	}
	if err := w.discard(s.path("index")); err != nil {
		return err
	}
	return w.repo.makeDir(s.path("index"))
}
