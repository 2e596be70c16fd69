package export

import (
	"context"

	"pkgbuild/internal/serve/pages"
	"pkgbuild/internal/store/bucket"
	"pkgbuild/internal/store/recv"
	"pkgbuild/internal/store/s3"
	"pkgbuild/repo"
)

// ToBucket adds the packages to a bucket, and makes its pages show all that it then holds. It removes
// no package, since a bucket may be the only home of those that others published to it.
func (j Job) ToBucket(ctx context.Context, b *bucket.Bucket) (Result, error) {
	publishers, err := describePublishers(ctx, j.Source, j.Catalog)
	if err != nil {
		return Result{}, err
	}
	copied, err := recv.Job{Source: j.Source, Entries: j.Catalog.Entries}.Update(ctx, b)
	if err != nil {
		return Result{}, err
	}
	if err := b.SetPublishers(ctx, publishers); err != nil {
		return Result{}, err
	}
	held, err := b.Catalog(ctx)
	if err != nil {
		return Result{}, err
	}
	result := Result{Packages: len(held.Entries), Added: len(copied.Copied), Payloads: copied.Payloads, Bytes: copied.Bytes}
	result.Pages, err = j.renewPages(ctx, b, held)
	return result, err
}

// renewPages writes the pages that differ, and deletes those that are no longer wanted.
func (j Job) renewPages(ctx context.Context, b *bucket.Bucket, held *repo.Catalog) (written int, _ error) {
	publishers, err := describePublishers(ctx, b, held)
	if err != nil {
		return 0, err
	}
	var names []string
	for _, p := range publishers {
		names = append(names, p.Name)
	}
	stored, err := listPages(ctx, b.Store(), names)
	if err != nil {
		return 0, err
	}
	if !j.NoPages {
		site := &pages.Site{Source: b, Index: pages.NewIndex(held, nil), Publishers: publishers, Origin: j.Origin, Static: true}
		if err := site.Export(ctx, s3.Parallel, stored.put); err != nil {
			return stored.written, err
		}
	}
	return stored.written, stored.deleteStale(ctx)
}
