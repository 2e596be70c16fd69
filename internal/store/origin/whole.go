package origin

import (
	"context"
	"errors"
	"io/fs"
	"slices"

	"pkgbuild/archive"
	"pkgbuild/diag"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/repo"
)

// CheckWhole must pass before copies of a publisher's packages are deleted because src lacks them. It
// fails if src may only seem to lack them, as when a disk is not mounted or an upload is half done.
//
// A store that holds no packages says so with an empty catalog. Only an archive needs no catalog,
// since one that is cut short cannot be opened at all.
func CheckWhole(ctx context.Context, src repo.Source, publisher string) error {
	filer, hasCatalogs := src.(CatalogFiler)
	if _, isArchive := src.(*archive.Reader); isArchive || !hasCatalogs {
		return nil
	}
	publishers, err := Publishers(ctx, src)
	if err != nil {
		return err
	}
	if len(publishers) == 0 {
		return diag.Errorf(diag.Position{}, "the source has no publisher at all, so the packages of %s are not deleted", publisher).
			Hintf("Check that the source is the right one, and is all there.")
	}
	if !slices.Contains(publishers, publisher) {
		return checkRemoved(ctx, src, publishers)
	}
	_, err = filer.CatalogFile(ctx, publisher, catalog.AttrsName)
	if errors.Is(err, fs.ErrNotExist) {
		return diag.Errorf(diag.Position{}, "the source has no catalog for %s, so the packages that it seems to lack are not deleted", publisher).
			Hintf("Check that the source is all there. If it is, make its catalog with pkgbuild repo rebuild.")
	}
	return err
}

// checkRemoved believes that a publisher was removed if all those that are left are whole.
func checkRemoved(ctx context.Context, src repo.Source, left []string) error {
	for _, publisher := range left {
		if err := CheckWhole(ctx, src, publisher); err != nil {
			return err
		}
	}
	return nil
}
