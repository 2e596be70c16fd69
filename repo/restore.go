package repo

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"runtime"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/format/layout"
)

// PayloadSizes returns the length of the gzip file of each payload, or -1 for one that is missing.
func (r *Repository) PayloadSizes(ctx context.Context, publisher string, digests []Digest) ([]int64, error) {
	s, err := r.store(publisher)
	if err != nil {
		return nil, err
	}
	sizes := make([]int64, len(digests))
	err = parallel.Each(ctx, len(digests), runtime.GOMAXPROCS(0), func(_ context.Context, i int) error {
		if _, err := ParseDigest(string(digests[i])); err != nil {
			return err
		}
		info, err := s.statPayload(digests[i])
		if errors.Is(err, fs.ErrNotExist) {
			sizes[i] = -1
			return nil
		}
		if err != nil {
			return err
		}
		sizes[i] = info.Size()
		return nil
	})
	return sizes, err
}

// RestorePayload stores a gzip file in place of one that is damaged or missing. The caller makes sure
// that it has the very bytes which the stored manifests describe.
func (r *Repository) RestorePayload(ctx context.Context, publisher string, d Digest, gzipped *io.SectionReader) error {
	if _, err := ParseDigest(string(d)); err != nil {
		return err
	}
	return r.change(ctx, publisher, func(s store, work *workspace) error {
		staged := work.newPath()
		if err := copyToNewFile(staged, gzipped); err != nil {
			return err
		}
		work.dirty.add(staged)
		if err := work.dirty.sync(); err != nil {
			return err
		}
		staged, err := work.bring(staged, s.path(layout.Payloads))
		if err != nil {
			return err
		}
		path := s.path(layout.Payload(d))
		if err := work.makeDirs(filepath.Dir(path)); err != nil {
			return err
		}
		if err := work.overwrite(staged, path); err != nil {
			return err
		}
		return work.dirty.sync()
	})
}
