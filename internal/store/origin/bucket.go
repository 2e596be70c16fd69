package origin

import (
	"context"
	"errors"

	"pkgbuild/internal/base/location"
	"pkgbuild/internal/store/bucket"
	"pkgbuild/internal/store/s3"
)

var _ interface {
	CatalogFiler
	PublisherFiler
	ConfigFiler
	PublisherLister
	Remover
	Sizer
	Restorer
	Refresher
	Rebuilder
} = (*bucket.Bucket)(nil)

func openBucket(ctx context.Context, loc location.Location, opts Options) (*bucket.Bucket, error) {
	store, err := s3.Open(loc, opts.getenv)
	if err != nil {
		return nil, err
	}
	return bucket.Open(ctx, store)
}

// OpenOrCreateBucket is [OpenOrCreateAt] for a location that must be a bucket.
func OpenOrCreateBucket(ctx context.Context, loc location.Location, defaultPublisher string, opts Options) (*bucket.Bucket, error) {
	store, err := s3.Open(loc, opts.getenv)
	if err != nil {
		return nil, err
	}
	return bucket.OpenOrCreate(ctx, store, defaultPublisher)
}

// CreateBucket makes an empty repository in an existing bucket.
func CreateBucket(ctx context.Context, loc location.Location, opts Options) error {
	b, err := OpenOrCreateBucket(ctx, loc, "", opts)
	if err != nil {
		return err
	}
	return errors.Join(b.Create(ctx), b.Close())
}
