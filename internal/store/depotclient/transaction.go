package depotclient

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"

	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

var errEnded = errors.New("the transaction has ended")

// transaction gathers packages on this machine, because a depot takes no payload before it
// knows the package. Commit sends them.
type transaction struct {
	client *Client
	opts   repo.TransactionOptions
	began  *repo.Catalog // if manifests may be replaced
	ended  atomic.Bool
	dir    *scratch.Dir
	spool  *scratch.Spool // all payloads, back to back

	mu       sync.Mutex
	payloads map[payloadKey]spooled
	packages []*upload
	listed   map[manifest.FMRI]bool
}

type spooled struct {
	offset int64
	stored repo.Stored
}

// Begin starts a transaction. On pkgbuild's server its packages appear together. The classic
// server takes them one by one, after all has been uploaded. Either keeps its own time.
func (c *Client) Begin(ctx context.Context, opts repo.TransactionOptions) (repo.Transaction, error) {
	if !c.origin.versions.Has(protocol.OpOpen, 0) && !c.origin.versions.Has(protocol.OpAppend, 0) {
		return nil, fmt.Errorf("%s is read-only; a depot takes packages if it is started with pkgbuild serve --writable", c.origin.base)
	}
	var began *repo.Catalog
	if opts.Replace {
		var err error
		began, err = c.Catalog(ctx)
		if err != nil {
			return nil, err
		}
	}
	dir, err := scratch.New(os.TempDir())
	if err != nil {
		return nil, err
	}
	spool, err := dir.NewSpool()
	if err != nil {
		return nil, errors.Join(err, dir.Remove())
	}
	return &transaction{
		client: c, opts: opts, began: began, dir: dir, spool: spool,
		payloads: map[payloadKey]spooled{}, listed: map[manifest.FMRI]bool{},
	}, nil
}

func (t *transaction) TempDir() string { return t.dir.Path }

func (t *transaction) Stored(ctx context.Context, publisher string, d repo.Digest) (repo.Stored, error) {
	t.mu.Lock()
	held, ok := t.payloads[payloadKey{publisher, d}]
	t.mu.Unlock()
	if ok {
		return held.stored, nil
	}
	return t.client.stored(ctx, publisher, d)
}

func (t *transaction) PutPayload(ctx context.Context, publisher string, d repo.Digest, gzipped io.Reader, size int64) error {
	_, err := repo.ParseDigest(string(d))
	err = errors.Join(err, manifest.CheckPublisher(publisher), ctx.Err())
	if err != nil {
		return err
	}
	hasher := repo.NewStoredHasher()
	section, err := t.spool.Append(io.TeeReader(gzipped, hasher), size)
	if err != nil {
		return fmt.Errorf("payload %s: %w", d, err)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if _, ok := t.payloads[payloadKey{publisher, d}]; !ok {
		_, offset, _ := section.Outer()
		t.payloads[payloadKey{publisher, d}] = spooled{offset, hasher.Stored()}
	}
	return nil
}

func (t *transaction) PutManifest(_ context.Context, f manifest.FMRI, text []byte) error {
	if err := layout.CheckFMRI(f); err != nil {
		return err
	}
	u, err := newUpload(f, text)
	if err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.ended.Load() {
		return errEnded
	}
	if t.listed[f] {
		return fmt.Errorf("%s is in the transaction twice", f)
	}
	t.packages = append(t.packages, u)
	t.listed[f] = true
	return nil
}

func (t *transaction) Abort() error {
	if t.ended.Swap(true) {
		return nil
	}
	return errors.Join(t.spool.Close(), t.dir.Remove())
}
