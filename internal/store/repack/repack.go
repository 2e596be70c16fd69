// Package repack changes the packages in an archive, by writing the archive anew.
package repack

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"pkgbuild/archive"
	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/filelock"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/store/recv"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// LockPath returns the file beside an archive whose lock its writers hold.
func LockPath(path string) string {
	dir, name := filepath.Split(atomicfile.FollowLinks(path))
	const maxName = 200 // leaves room for the prefix in a name of 255 bytes
	return dir + scratch.Prefix + "lock-" + name[:min(len(name), maxName)]
}

// Archive is a [repo.Target] that reads an archive as it was opened. A commit replaces the file.
type Archive struct {
	*archive.Reader
	Path string
	// SHA256 is the hash of the new file, once a commit has written one.
	SHA256 string

	turn *filelock.Lock
}

// Open waits for the archive's other writers, and keeps them out until Close.
func Open(ctx context.Context, path string) (*Archive, error) {
	turn, err := filelock.Acquire(ctx, LockPath(path))
	if err != nil {
		return nil, fmt.Errorf("write %s: %w", path, err)
	}
	reader, err := archive.Open(path)
	if err != nil {
		turn.Remove()
		return nil, err
	}
	return &Archive{Reader: reader, Path: path, turn: turn}, nil
}

// Close implements [repo.Source].
func (a *Archive) Close() error {
	a.turn.Remove()
	return a.Reader.Close()
}

// Begin implements [repo.Target]. It copies all the packages into a new archive, which is dated as the
// newest of them so that the same change always gives the same bytes.
func (a *Archive) Begin(ctx context.Context, _ repo.TransactionOptions) (repo.Transaction, error) {
	listed, err := a.Catalog(ctx)
	if err != nil {
		return nil, err
	}
	var newest time.Time
	for _, e := range listed.Entries {
		if t := e.FMRI.Version.Time(); t.After(newest) {
			newest = t
		}
	}
	writer, err := archive.Create(a.Path, newest)
	if err != nil {
		return nil, err
	}
	t := &transaction{Writer: writer, target: a, manifests: map[manifest.FMRI][]byte{}}
	if err := (recv.Job{Source: a.Reader, Entries: listed.Entries}).Into(ctx, t); err != nil {
		return nil, errors.Join(err, t.Abort())
	}
	t.changed = false
	return t, nil
}

// transaction holds the manifests back until the commit, so that a later one can replace an earlier.
type transaction struct {
	*archive.Writer
	target *Archive

	mu        sync.Mutex
	manifests map[manifest.FMRI][]byte
	changed   bool
}

func (t *transaction) PutManifest(_ context.Context, f manifest.FMRI, text []byte) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.manifests[f] = slices.Clone(text)
	t.changed = true
	return nil
}

func (t *transaction) Commit(ctx context.Context) error {
	if !t.changed {
		return t.Abort()
	}
	before, err := os.Stat(t.target.Path)
	if err != nil {
		return err
	}
	for f, text := range t.manifests {
		if err := t.Writer.PutManifest(ctx, f, text); err != nil {
			return err
		}
	}
	if err := t.Writer.Commit(ctx); err != nil {
		return err
	}
	t.target.SHA256 = t.SHA256()
	return os.Chmod(t.target.Path, before.Mode().Perm())
}
