package bucket

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"sync"
	"sync/atomic"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// fewPayloads are listed in one request, which then answers for all that are absent.
const fewPayloads = 1000

var errEnded = errors.New("the transaction has ended")

// transaction keeps all that it is given in one local file. Only Commit writes to the bucket.
type transaction struct {
	bucket  *Bucket
	opts    repo.TransactionOptions
	began   *state
	listed  *repo.Catalog // of began, if manifests may be replaced
	ended   atomic.Bool
	scratch *scratch.Dir
	spool   *scratch.Spool
	few     parallel.Once[string, map[string]bool] // by publisher; nil if it has many payloads

	mu       sync.Mutex
	payloads map[string]payload // by key
	packages map[manifest.FMRI]*staged
}

// payload is a payload that the transaction was given, or found in the bucket.
type payload struct {
	stored repo.Stored
	body   *io.SectionReader // nil if it was found
}

type staged struct {
	catalog.Package
	text  *io.SectionReader
	needs map[string]repo.Stored // what the manifest claims of each payload, by key
	// displaced is set if the manifest's key holds other bytes: those of the version that it
	// replaces, of a rival, or of a publisher that was killed.
	displaced bool
}

// Begin implements [repo.Target].
func (b *Bucket) Begin(ctx context.Context, opts repo.TransactionOptions) (repo.Transaction, error) {
	if err := b.checkStore(ctx); err != nil { // before the work of a build, not after it
		return nil, err
	}
	s, err := b.load(ctx)
	if err != nil {
		return nil, err
	}
	if err := b.finishLast(ctx, s); err != nil {
		return nil, err
	}
	t := &transaction{bucket: b, opts: opts, began: s, payloads: map[string]payload{}, packages: map[manifest.FMRI]*staged{}}
	if opts.Replace {
		t.listed, err = b.listOf(s)
		if err != nil {
			return nil, err
		}
	}
	t.scratch, err = scratch.New(os.TempDir())
	if err != nil {
		return nil, err
	}
	err = os.Mkdir(t.TempDir(), 0o700)
	if err == nil {
		t.spool, err = t.scratch.NewSpool()
	}
	if err != nil {
		return nil, errors.Join(err, t.scratch.Remove())
	}
	return t, nil
}

func (t *transaction) TempDir() string { return t.scratch.Join("tmp") }

func (t *transaction) known(key string) (payload, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	p, ok := t.payloads[key]
	return p, ok
}

// remember keeps the first that is known of a payload, and returns it.
func (t *transaction) remember(key string, p payload) payload {
	t.mu.Lock()
	defer t.mu.Unlock()
	if _, ok := t.payloads[key]; !ok {
		t.payloads[key] = p
	}
	return t.payloads[key]
}

func (t *transaction) Stored(ctx context.Context, publisher string, d repo.Digest) (repo.Stored, error) {
	key, err := payloadKey(publisher, d)
	if err != nil {
		return repo.Stored{}, err
	}
	if p, ok := t.known(key); ok {
		return p.stored, nil
	}
	few, err := t.few.Do(publisher, func() (map[string]bool, error) { return t.bucket.listFew(ctx, publisher) })
	if err != nil {
		return repo.Stored{}, err
	}
	if few != nil && !few[key] {
		return repo.Stored{}, fs.ErrNotExist
	}
	stored, err := t.bucket.stored(ctx, key)
	if err != nil {
		return stored, err
	}
	return t.remember(key, payload{stored: stored}).stored, nil
}

func (b *Bucket) listFew(ctx context.Context, publisher string) (map[string]bool, error) {
	keys := map[string]bool{}
	for object, err := range b.store.List(ctx, protocol.PayloadDir(publisher)) {
		keys[object.Key] = true
		if err != nil || len(keys) == fewPayloads {
			return nil, err
		}
	}
	return keys, nil
}

func noteOf(s repo.Stored) string { return s.SHA1 + "-" + s.SHA512 }

// stored describes a payload from its note or, if another tool uploaded it, from its bytes.
func (b *Bucket) stored(ctx context.Context, key string) (repo.Stored, error) {
	object, err := b.store.Stat(ctx, key)
	if err != nil {
		return repo.Stored{}, err
	}
	if short, long, _ := strings.Cut(object.Note, "-"); len(short) == 40 && len(long) == 64 && strings.Trim(short+long, "0123456789abcdef") == "" {
		return repo.Stored{Size: object.Size, SHA1: short, SHA512: long}, nil
	}
	body, _, err := b.store.Get(ctx, key)
	if err != nil {
		return repo.Stored{}, err
	}
	defer body.Close()
	h := repo.NewStoredHasher()
	_, err = io.Copy(h, body)
	return h.Stored(), err
}

// keep copies exactly size bytes to the spool.
func (t *transaction) keep(ctx context.Context, r io.Reader, size int64) (*io.SectionReader, error) {
	if t.ended.Load() {
		return nil, errEnded
	}
	section, err := t.spool.Append(r, size)
	return section, errors.Join(err, ctx.Err())
}

func (t *transaction) PutPayload(ctx context.Context, publisher string, d repo.Digest, gzipped io.Reader, size int64) error {
	key, err := payloadKey(publisher, d)
	if _, ok := t.known(key); ok || err != nil {
		return err
	}
	h := repo.NewStoredHasher()
	body, err := t.keep(ctx, io.TeeReader(gzipped, h), size)
	if err != nil {
		return fmt.Errorf("store payload %s: %w", d, err)
	}
	t.remember(key, payload{h.Stored(), body})
	return nil
}

func (t *transaction) PutManifest(ctx context.Context, f manifest.FMRI, text []byte) error {
	if err := layout.CheckFMRI(f); err != nil {
		return err
	}
	p, needs, err := describe(f, text)
	if err != nil {
		return err
	}
	body, err := t.keep(ctx, bytes.NewReader(text), int64(len(text)))
	if err != nil {
		return fmt.Errorf("store %s: %w", f, err)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if earlier, ok := t.packages[f]; ok && earlier.ManifestHash != p.ManifestHash {
		return fmt.Errorf("the transaction has two manifests for %s", f)
	}
	t.packages[f] = &staged{Package: p, text: body, needs: needs}
	return nil
}

// describe parses a manifest, and returns with it what it claims of each payload, by key.
func describe(f manifest.FMRI, text []byte) (catalog.Package, map[string]repo.Stored, error) {
	needs := map[string]repo.Stored{}
	p, err := catalog.Describe(f, text, func(a *manifest.Action) error {
		for _, hash := range a.Payloads() {
			d, err := repo.ParseDigest(hash)
			if err != nil {
				return fmt.Errorf("%s: %w", a.Origin.Position, err)
			}
			key := protocol.Payload(f.Publisher, d)
			claim := needs[key]
			if hash == a.Payload {
				claim = repo.StoredOf(a)
			}
			needs[key] = claim
		}
		return nil
	})
	return p, needs, err
}

func (t *transaction) Abort() error {
	if t.ended.Swap(true) {
		return nil
	}
	return t.discard()
}

func (t *transaction) discard() error { return errors.Join(t.spool.Close(), t.scratch.Remove()) }
