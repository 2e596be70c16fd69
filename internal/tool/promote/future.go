package promote

import (
	"context"
	"errors"
	"io"
	"io/fs"

	"pkgbuild/internal/store/query"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// future is the destination as it will be after the promotion.
type future struct {
	from, to repo.Source
	added    *repo.Catalog
	catalog  *repo.Catalog
}

func newFuture(from, to repo.Source, held *repo.Catalog, added []repo.Entry) *future {
	return &future{from: from, to: to, added: &repo.Catalog{Entries: added}, catalog: query.WithAdded(*held, added)}
}

func (f *future) Catalog(context.Context) (*repo.Catalog, error) { return f.catalog, nil }

func (f *future) Manifest(ctx context.Context, name manifest.FMRI) ([]byte, error) {
	if _, isAdded := f.added.Find(name); isAdded {
		return f.from.Manifest(ctx, name)
	}
	return f.to.Manifest(ctx, name)
}

// Payload prefers the destination's copy, as the promotion will.
func (f *future) Payload(ctx context.Context, publisher string, d repo.Digest) (io.ReadCloser, error) {
	gzipped, err := f.to.Payload(ctx, publisher, d)
	if errors.Is(err, fs.ErrNotExist) {
		return f.from.Payload(ctx, publisher, d)
	}
	return gzipped, err
}

func (*future) Close() error { return nil }
