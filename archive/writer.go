package archive

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

var (
	errEnded     = errors.New("the archive has been written or given up")
	errNotStored = fmt.Errorf("the payload is not in the archive: %w", fs.ErrNotExist)
)

// Writer makes an archive. It is a [repo.Transaction].
type Writer struct {
	path    string
	modTime time.Time
	scratch *scratch.Dir
	spool   *scratch.Spool // payloads and manifests, in the order in which they came
	sha256  string

	mu        sync.Mutex
	state     state
	payloads  map[payloadKey]extent
	manifests map[manifest.FMRI]spooledManifest
}

type state int

const (
	gathering state = iota
	prepared
	ended
)

type payloadKey struct {
	publisher string
	digest    repo.Digest
}

type spooledManifest struct {
	at    extent
	hash  string
	needs []repo.Digest
}

// Create starts an archive whose members are dated modTime. Commit makes the missing folders of path
// and replaces any file there; until then only a scratch folder exists.
func Create(path string, modTime time.Time) (*Writer, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("cannot write the archive %s: something other than a plain file has that name", path)
	}
	dir, err := scratch.New(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	w := &Writer{
		path: path, modTime: time.Unix(max(modTime.Unix(), 0), 0), scratch: dir,
		payloads: map[payloadKey]extent{}, manifests: map[manifest.FMRI]spooledManifest{},
	}
	err = os.Mkdir(w.TempDir(), 0o700)
	if err == nil {
		w.spool, err = dir.NewSpool()
	}
	if err != nil {
		return nil, errors.Join(err, dir.Remove())
	}
	return w, nil
}

// TempDir implements [repo.Transaction].
func (w *Writer) TempDir() string { return w.scratch.Join("tmp") }

// SHA256 returns the hash of the archive in hex, once Prepare or Commit has written one.
func (w *Writer) SHA256() string { return w.sha256 }

// Stored implements [repo.Transaction].
func (w *Writer) Stored(ctx context.Context, publisher string, d repo.Digest) (repo.Stored, error) {
	if err := ctx.Err(); err != nil {
		return repo.Stored{}, err
	}
	at, ok := w.lookUp(payloadKey{publisher, d})
	if !ok {
		return repo.Stored{}, errNotStored
	}
	h := repo.NewStoredHasher()
	if _, err := scratch.Copy(h, io.NewSectionReader(w.spool, at.offset, at.length)); err != nil {
		return repo.Stored{}, err
	}
	return h.Stored(), nil
}

func (w *Writer) lookUp(key payloadKey) (extent, bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	at, ok := w.payloads[key]
	return at, ok
}

// append copies size bytes to the spool.
func (w *Writer) append(ctx context.Context, r io.Reader, size int64) (extent, error) {
	if err := ctx.Err(); err != nil {
		return extent{}, err
	}
	w.mu.Lock()
	now := w.state
	w.mu.Unlock()
	if now != gathering {
		return extent{}, errEnded
	}
	section, err := w.spool.Append(r, size)
	if err != nil {
		return extent{}, fmt.Errorf("write %s: %w", w.path, err)
	}
	_, offset, _ := section.Outer()
	return extent{offset, size}, nil
}

// PutPayload implements [repo.Transaction].
func (w *Writer) PutPayload(ctx context.Context, publisher string, d repo.Digest, gzipped io.Reader, size int64) error {
	if _, err := repo.ParseDigest(string(d)); err != nil {
		return err
	}
	key := payloadKey{publisher, d}
	if _, ok := w.lookUp(key); ok {
		return nil
	}
	at, err := w.append(ctx, gzipped, size)
	if err != nil {
		return err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if _, ok := w.payloads[key]; !ok {
		w.payloads[key] = at
	}
	return nil
}

// PutManifest implements [repo.Transaction].
func (w *Writer) PutManifest(ctx context.Context, f manifest.FMRI, text []byte) error {
	if err := layout.CheckFMRI(f); err != nil {
		return err
	}
	var m spooledManifest
	p, err := catalog.Describe(f, text, func(a *manifest.Action) error {
		for _, hash := range a.Payloads() {
			m.needs = append(m.needs, repo.Digest(strings.Clone(hash)))
		}
		return nil
	})
	if err != nil {
		return err
	}
	m.at, err = w.append(ctx, bytes.NewReader(text), int64(len(text)))
	if err != nil {
		return err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	m.hash = p.ManifestHash
	if earlier, ok := w.manifests[f]; ok && earlier.hash != m.hash {
		return fmt.Errorf("%s would have two manifests for %s", w.path, f)
	}
	w.manifests[f] = m
	return nil
}

// advance moves the writer on to a state, unless it is past it, and returns the one that it was in.
func (w *Writer) advance(to state) state {
	w.mu.Lock()
	defer w.mu.Unlock()
	before := w.state
	w.state = max(before, to)
	return before
}

// Abort implements [repo.Transaction].
func (w *Writer) Abort() error {
	if w.advance(ended) == ended {
		return nil
	}
	w.spool.Close()
	return w.scratch.Remove()
}
