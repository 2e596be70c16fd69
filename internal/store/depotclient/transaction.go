package depotclient

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"pkgbuild/internal/format/staging"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// transaction gathers packages on this machine, because a depot takes no payload before it
// knows the package. Commit sends them.
type transaction struct {
	client *Client
	opts   repo.TransactionOptions
	began  *repo.Catalog // set only if manifests may be replaced
	area   *staging.Area

	uploads []*upload // set by Commit, in order of FMRI
}

// Begin starts a transaction. On pkgbuild's server its packages appear together. The classic
// server takes them one by one, after all has been uploaded. Either keeps its own time.
func (c *Client) Begin(ctx context.Context, opts repo.TransactionOptions) (repo.Transaction, error) {
	if !c.origin.versions.Has(protocol.OpOpen, 0) && !c.origin.versions.Has(protocol.OpAppend, 0) {
		return nil, fmt.Errorf("%s is read-only; a depot takes packages if it is started with pkgbuild serve --writable", c.origin.base)
	}
	t := &transaction{client: c, opts: opts}
	var err error
	if opts.Replace {
		t.began, err = c.Catalog(ctx)
		if err != nil {
			return nil, err
		}
	}
	t.area, err = staging.NewArea(os.TempDir())
	if err != nil {
		return nil, err
	}
	return t, nil
}

func (t *transaction) TempDir() string { return t.area.TempDir() }

func (t *transaction) Stored(ctx context.Context, publisher string, d repo.Digest) (repo.Stored, error) {
	key := staging.Key{Publisher: publisher, Digest: string(d)}
	sums, err := t.area.Stored(ctx, key)
	if errors.Is(err, fs.ErrNotExist) {
		sums, err = t.client.stored(ctx, key)
	}
	return repo.Stored(sums), err
}

func (t *transaction) PutPayload(ctx context.Context, publisher string, d repo.Digest, gzipped io.Reader, size int64) error {
	return t.area.PutPayload(ctx, staging.Key{Publisher: publisher, Digest: string(d)}, gzipped, size)
}

func (t *transaction) PutManifest(ctx context.Context, f manifest.FMRI, text []byte) error {
	return t.area.PutManifest(ctx, f, text)
}

func (t *transaction) Abort() error { return t.area.Discard() }
