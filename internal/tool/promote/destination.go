package promote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"pkgbuild/archive"
	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/filelock"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/repack"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// OpenDestination opens any store for the named packages. One that is absent comes into being with the
// commit, as an archive if its name ends in .p5p.
func OpenDestination(ctx context.Context, loc location.Location, named []repo.Entry, opts origin.Options) (repo.Target, error) {
	if path, err := loc.Path(); err == nil {
		info, err := os.Stat(path)
		if err == nil && info.Mode().IsRegular() {
			return repack.Open(ctx, path)
		}
		if errors.Is(err, fs.ErrNotExist) && loc.Ext() == ".p5p" {
			return &newArchive{path: path, time: named[0].FMRI.Version.Time()}, nil
		}
	}
	return origin.OpenOrCreateAt(ctx, loc, named[0].FMRI.Publisher, opts)
}

// newArchive is an archive that does not exist yet.
type newArchive struct {
	path string
	time time.Time      // of a package, so that the same promotion gives the same bytes
	lock *filelock.Lock // held from Begin to Close
}

func (*newArchive) Catalog(context.Context) (*repo.Catalog, error) { return &repo.Catalog{}, nil }

func (*newArchive) Manifest(context.Context, manifest.FMRI) ([]byte, error) {
	return nil, fs.ErrNotExist
}

func (*newArchive) Payload(context.Context, string, repo.Digest) (io.ReadCloser, error) {
	return nil, fs.ErrNotExist
}

func (a *newArchive) Begin(ctx context.Context, _ repo.TransactionOptions) (_ repo.Transaction, err error) {
	lockPath := repack.LockPath(a.path)
	if err := atomicfile.MakeDirs(filepath.Dir(lockPath)); err != nil {
		return nil, err
	}
	a.lock, err = filelock.Acquire(ctx, lockPath)
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(a.path); err == nil {
		return nil, fmt.Errorf("another program has just written %s; run the command again", a.path)
	}
	return archive.Create(a.path, a.time)
}

func (a *newArchive) Close() error {
	if a.lock != nil {
		a.lock.Remove()
	}
	return nil
}
