package archive

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"testing"

	"pkgbuild/internal/testing/repotest"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// target presents the archive at a path as a [repo.Target], which is empty until it has been written.
type target struct {
	path   string
	reader *Reader
}

func (a *target) Begin(context.Context, repo.TransactionOptions) (repo.Transaction, error) {
	return Create(a.path, epoch)
}

func (a *target) Catalog(ctx context.Context) (*repo.Catalog, error) {
	err := a.open()
	if errors.Is(err, fs.ErrNotExist) {
		return &repo.Catalog{}, nil
	}
	if err != nil {
		return nil, err
	}
	return a.reader.Catalog(ctx)
}

func (a *target) Manifest(ctx context.Context, f manifest.FMRI) ([]byte, error) {
	if err := a.open(); err != nil {
		return nil, err
	}
	return a.reader.Manifest(ctx, f)
}

func (a *target) Payload(ctx context.Context, publisher string, d repo.Digest) (io.ReadCloser, error) {
	if err := a.open(); err != nil {
		return nil, err
	}
	return a.reader.Payload(ctx, publisher, d)
}

func (a *target) open() (err error) {
	if a.reader == nil {
		a.reader, err = Open(a.path)
	}
	return err
}

func (a *target) Close() error {
	if a.reader == nil {
		return nil
	}
	return a.reader.Close()
}

func TestTransactionContract(t *testing.T) {
	repotest.TransactionContract(t, func(t *testing.T) repo.Target {
		return &target{path: filepath.Join(t.TempDir(), "a.p5p")}
	})
}
