package origin

import (
	"context"
	"errors"
	"strings"

	"pkgbuild/internal/store/bucket"
	"pkgbuild/internal/store/s3"
	"pkgbuild/repo"
)

var _ interface {
	CatalogFiler
	PublisherFiler
	ConfigFiler
	PublisherLister
	Remover
	Refresher
	Rebuilder
} = (*bucket.Bucket)(nil)

// IsBucket reports whether a location is an s3:// address.
func IsBucket(location string) bool { return strings.HasPrefix(strings.ToLower(location), "s3://") }

func openBucket(ctx context.Context, location string, opts Options) (repo.Target, error) {
	store, err := s3.Open(location, opts.getenv)
	if err != nil {
		return nil, err
	}
	return asTarget(bucket.Open(ctx, store))
}

// OpenOrCreateBucket is [OpenOrCreate] for a location that must be a bucket.
func OpenOrCreateBucket(ctx context.Context, location, defaultPublisher string, opts Options) (*bucket.Bucket, error) {
	store, err := s3.Open(location, opts.getenv)
	if err != nil {
		return nil, err
	}
	return bucket.OpenOrCreate(ctx, store, defaultPublisher)
}

// CreateBucket makes an empty repository in an existing bucket.
func CreateBucket(ctx context.Context, location string, opts Options) error {
	b, err := OpenOrCreateBucket(ctx, location, "", opts)
	if err != nil {
		return err
	}
	return errors.Join(b.Create(ctx), b.Close())
}

// asTarget keeps a nil pointer from becoming an interface that is not nil.
func asTarget(b *bucket.Bucket, err error) (repo.Target, error) {
	if err != nil {
		return nil, err
	}
	return b, nil
}
