package export

import (
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"sync"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/serve/pages"
	"pkgbuild/internal/store/bucket"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/store/recv"
	"pkgbuild/internal/store/s3"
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
	site := &pages.Site{Source: b, Origin: j.Origin, Static: true}
	site.Catalog, err = b.Catalog(ctx)
	if err != nil {
		return Result{}, err
	}
	result := Result{Packages: len(site.Catalog.Entries), Added: len(copied.Copied), Payloads: copied.Payloads, Bytes: copied.Bytes}
	if j.NoPages {
		return result, nil
	}
	site.Publishers, err = describePublishers(ctx, b, site.Catalog)
	if err != nil {
		return result, err
	}
	result.Pages, err = putPages(ctx, b.Store(), site)
	return result, err
}

// putPages writes the pages that differ, and deletes those of packages that are gone.
func putPages(ctx context.Context, store *s3.Store, site *pages.Site) (written int, _ error) {
	old := map[string]string{} // ETags
	for _, p := range site.Catalog.Publishers {
		for object, err := range store.List(ctx, protocol.PageDir(p.Name)) {
			if err != nil {
				return 0, err
			}
			if strings.HasSuffix(object.Key, ".html") {
				old[object.Key] = object.ETag
			}
		}
	}
	var mu sync.Mutex
	err := eachPage(ctx, site, s3.Parallel, func(ctx context.Context, name string, page pages.Page) error {
		mu.Lock()
		etag := old[name]
		delete(old, name)
		mu.Unlock()
		put, err := putPage(ctx, store, name, page, etag)
		if put {
			mu.Lock()
			defer mu.Unlock()
			written++
		}
		return err
	})
	if err != nil {
		return written, err
	}
	gone := slices.Collect(maps.Keys(old))
	return written, parallel.Each(ctx, len(gone), s3.Parallel, func(ctx context.Context, i int) error { return store.Delete(ctx, gone[i]) })
}

func putPage(ctx context.Context, store *s3.Store, name string, page pages.Page, listedETag string) (written bool, _ error) {
	// An ETag is the MD5 of the content, except in an encrypted bucket, where the note serves.
	sum := fmt.Sprintf("%x", md5.Sum(page.Body))
	if sum == listedETag {
		return false, nil
	}
	object, err := store.Stat(ctx, name)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return false, err
	}
	if object.Note == sum {
		return false, nil
	}
	_, err = store.Put(ctx, s3.Upload{Key: name, Replaces: object.ETag, ContentType: page.ContentType, CacheControl: "no-cache", Note: sum}, page.Body)
	if errors.Is(err, s3.ErrChanged) { // another export has just written it
		return false, nil
	}
	return err == nil, err
}
