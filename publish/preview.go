package publish

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"pkgbuild/internal/store/query"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// preview is a transaction that keeps a copy of what is put into it, so that the output can be verified
// before anything becomes visible. A depot or a bucket cannot be asked for what is not committed.
type preview struct {
	repo.Transaction

	mu        sync.Mutex
	entries   []repo.Entry
	manifests map[manifest.FMRI][]byte
}

func newPreview(txn repo.Transaction) *preview {
	return &preview{Transaction: txn, manifests: map[manifest.FMRI][]byte{}}
}

func (p *preview) path(publisher string, d repo.Digest) string {
	return filepath.Join(p.TempDir(), "preview-"+manifest.Escape(publisher)+"-"+string(d))
}

func (p *preview) PutPayload(ctx context.Context, publisher string, d repo.Digest, gzipped io.Reader, size int64) error {
	kept, err := os.Create(p.path(publisher, d))
	if err != nil {
		return err
	}
	defer kept.Close()
	if _, err := io.Copy(kept, gzipped); err != nil {
		return err
	}
	if _, err := kept.Seek(0, io.SeekStart); err != nil {
		return err
	}
	return p.Transaction.PutPayload(ctx, publisher, d, kept, size)
}

func (p *preview) PutManifest(ctx context.Context, f manifest.FMRI, text []byte) error {
	m, err := manifest.Parse(f.String(), string(text))
	if err != nil {
		return err
	}
	e := repo.NewEntry(f, m)
	e.ManifestHash = "" // that is the hash of its canonical form, and these are the very bytes
	p.mu.Lock()
	p.entries = append(p.entries, e)
	p.manifests[f] = text
	p.mu.Unlock()
	return p.Transaction.PutManifest(ctx, f, text)
}

// previewed is an output as it will be once its transaction is committed.
type previewed struct {
	*preview
	kept    repo.Source // what stays of the output, or nil
	catalog *repo.Catalog
}

// over returns the preview on top of a store with that catalog, or on top of nothing.
func (p *preview) over(kept repo.Source, catalog repo.Catalog) repo.Source {
	return previewed{p, kept, query.WithAdded(catalog, p.entries)}
}

func (p previewed) Catalog(context.Context) (*repo.Catalog, error) { return p.catalog, nil }

func (p previewed) Manifest(ctx context.Context, f manifest.FMRI) ([]byte, error) {
	if text, ok := p.manifests[f]; ok {
		return text, nil
	}
	if p.kept == nil {
		return nil, fs.ErrNotExist
	}
	return p.kept.Manifest(ctx, f)
}

func (p previewed) Payload(ctx context.Context, publisher string, d repo.Digest) (io.ReadCloser, error) {
	f, err := os.Open(p.path(publisher, d))
	switch {
	case err == nil:
		return f, nil
	case errors.Is(err, fs.ErrNotExist) && p.kept != nil:
		return p.kept.Payload(ctx, publisher, d)
	}
	return nil, err
}

func (previewed) Close() error { return nil }
