package bucket

import (
	"context"
	"errors"
	"io"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/internal/format/staging"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/store/s3"
	"pkgbuild/repo"
)

// PayloadSizes returns the length of the gzip file of each payload, or -1 for one that is missing.
func (b *Bucket) PayloadSizes(ctx context.Context, publisher string, digests []repo.Digest) ([]int64, error) {
	// A page of a listing takes about as long as a round of single requests, so listing stops when it has
	// cost as much as those would.
	listed, err := b.listSizes(ctx, publisher, (1+len(digests)/s3.Parallel)*maxListed)
	if err != nil {
		return nil, err
	}
	sizes := make([]int64, len(digests))
	err = parallel.Each(ctx, len(digests), s3.Parallel, func(ctx context.Context, i int) error {
		key := staging.Key{Publisher: publisher, Digest: string(digests[i])}
		if err := key.Check(); err != nil {
			return err
		}
		if size, ok := listed[objectKey(key)]; ok {
			sizes[i] = size
			return nil
		}
		object, err := b.store.Stat(ctx, objectKey(key))
		sizes[i] = object.Size
		if err != nil {
			sizes[i] = -1
		}
		return ignoreAbsent(err)
	})
	return sizes, err
}

// listSizes returns the sizes of a publisher's first payloads, by object key.
func (b *Bucket) listSizes(ctx context.Context, publisher string, limit int) (map[string]int64, error) {
	sizes := map[string]int64{}
	for object, err := range b.store.List(ctx, protocol.PayloadDir(publisher)) {
		if err != nil {
			return nil, err
		}
		sizes[object.Key] = object.Size
		if len(sizes) == limit {
			break
		}
	}
	return sizes, nil
}

// RestorePayload stores a gzip file in place of one that is damaged or missing. The caller makes sure
// that it has the very bytes which the stored manifests describe.
func (b *Bucket) RestorePayload(ctx context.Context, publisher string, d repo.Digest, gzipped *io.SectionReader) error {
	key := staging.Key{Publisher: publisher, Digest: string(d)}
	if err := key.Check(); err != nil {
		return err
	}
	sums, err := payloadfile.Sum(io.NewSectionReader(gzipped.Outer()))
	if err != nil {
		return err
	}
	damaged, err := b.store.Stat(ctx, objectKey(key))
	if ignoreAbsent(err) != nil {
		return err
	}
	upload := payloadUpload(key, sums)
	upload.Replaces = damaged.ETag
	err = b.store.PutLarge(ctx, upload, gzipped)
	if errors.Is(err, s3.ErrChanged) {
		return errors.Join(err, repo.ErrConflict)
	}
	return err
}
