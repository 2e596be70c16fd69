package archive

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/format/staging"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Writer makes an archive. It is a [repo.Transaction].
type Writer struct {
	path    string
	modTime time.Time
	area    *staging.Area

	prepared bool   // Prepare has succeeded, and the writer has not ended since
	sha256   string // "" unless an archive has been written
}

// Create starts an archive whose members are dated modTime. Commit makes the missing folders of path
// and replaces any file there, or the one that a symbolic link there leads to. Until then only a scratch
// folder exists.
func Create(path string, modTime time.Time) (*Writer, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("cannot write the archive %s: something other than a plain file has that name", path)
	}
	path = atomicfile.FollowLinks(path)
	area, err := staging.NewArea(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	return &Writer{path: path, modTime: time.Unix(max(modTime.Unix(), 0), 0), area: area}, nil
}

// TempDir implements [repo.Transaction].
func (w *Writer) TempDir() string { return w.area.TempDir() }

// SHA256 returns the hash of the archive in hex, once Prepare or Commit has written one.
func (w *Writer) SHA256() string { return w.sha256 }

// OpenPrepared opens the archive that [Writer.Prepare] has written, before it is committed.
func (w *Writer) OpenPrepared() (*Reader, error) {
	if !w.prepared || w.sha256 == "" {
		return nil, fmt.Errorf("the archive %s is not prepared", w.path)
	}
	return Open(w.area.OutputPath())
}

// Stored implements [repo.Transaction].
func (w *Writer) Stored(ctx context.Context, publisher string, d repo.Digest) (repo.Stored, error) {
	sums, err := w.area.Stored(ctx, staging.Key{Publisher: publisher, Digest: string(d)})
	return repo.Stored(sums), err
}

// PutPayload implements [repo.Transaction].
func (w *Writer) PutPayload(ctx context.Context, publisher string, d repo.Digest, gzipped io.Reader, size int64) error {
	return w.explain(w.area.PutPayload(ctx, staging.Key{Publisher: publisher, Digest: string(d)}, gzipped, size))
}

// PutManifest implements [repo.Transaction].
func (w *Writer) PutManifest(ctx context.Context, f manifest.FMRI, text []byte) error {
	return w.explain(w.area.PutManifest(ctx, f, text))
}

// Abort implements [repo.Transaction].
func (w *Writer) Abort() error {
	w.prepared = false
	return w.area.Discard()
}

// explain names the archive in an error, since a build may have several outputs.
func (w *Writer) explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("write %s: %w", w.path, err)
}
