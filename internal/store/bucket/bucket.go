package bucket

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"sync"
	"sync/atomic"

	"pkgbuild/internal/base/textfile"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/format/p5i"
	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/internal/format/staging"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/store/s3"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Bucket is a repository in a bucket, and a [repo.Target]. It is safe for concurrent use.
type Bucket struct {
	store            *s3.Store
	defaultPublisher string // for a repository that does not exist yet
	lease            lease
	conditional      atomic.Bool // the store was seen to honour conditional writes

	loading sync.Mutex
	latest  atomic.Pointer[state]

	listing sync.Mutex
	listed  *state        // the state whose catalogs were last decoded
	list    *repo.Catalog // what they list
}

// Open opens the repository in a store, which it closes in the end. If there is none, the error
// wraps [fs.ErrNotExist].
func Open(ctx context.Context, store *s3.Store) (*Bucket, error) {
	b, err := OpenOrCreate(ctx, store, "")
	if err == nil && !b.latest.Load().exists() {
		store.Close()
		return nil, wording.Newf(fs.ErrNotExist, "%s holds no repository; pkgbuild build --repo or pkgbuild repo create makes one", store)
	}
	return b, err
}

// OpenOrCreate is Open, except that a prefix without a repository reads as an empty one, which the
// first commit creates.
func OpenOrCreate(ctx context.Context, store *s3.Store, defaultPublisher string) (*Bucket, error) {
	b := &Bucket{store: store, defaultPublisher: defaultPublisher, lease: defaultLease}
	if _, err := b.load(ctx); err != nil {
		store.Close()
		return nil, err
	}
	return b, nil
}

// Store returns the objects, for adding others beside those of the repository.
func (b *Bucket) Store() *s3.Store { return b.store }

// Close implements [repo.Source].
func (b *Bucket) Close() error {
	b.store.Close()
	return nil
}

// Catalog implements [repo.Source].
func (b *Bucket) Catalog(ctx context.Context) (*repo.Catalog, error) {
	s, err := b.load(ctx)
	if err != nil {
		return nil, err
	}
	return b.listOf(s)
}

func (b *Bucket) listOf(s *state) (*repo.Catalog, error) {
	b.listing.Lock()
	defer b.listing.Unlock()
	if b.listed != s {
		list, err := s.list()
		if err != nil {
			return nil, b.damaged(err)
		}
		b.listed = s
		b.list = list
	}
	return b.list, nil
}

// Manifest implements [repo.Source].
func (b *Bucket) Manifest(ctx context.Context, f manifest.FMRI) ([]byte, error) {
	if err := layout.CheckFMRI(f); err != nil {
		return nil, err
	}
	return b.manifest(ctx, b.latest.Load(), f)
}

func (b *Bucket) manifest(ctx context.Context, s *state, f manifest.FMRI) ([]byte, error) {
	if replacement, ok := s.Files[protocol.Manifest(f)]; ok {
		return replacement.data()
	}
	text, _, err := b.store.Read(ctx, protocol.Manifest(f), textfile.MaxSize)
	return text, err
}

// Payload implements [repo.Source].
func (b *Bucket) Payload(ctx context.Context, publisher string, d repo.Digest) (io.ReadCloser, error) {
	key := staging.Key{Publisher: publisher, Digest: string(d)}
	if err := key.Check(); err != nil {
		return nil, err
	}
	body, _, err := b.store.Get(ctx, objectKey(key))
	return body, err
}

func objectKey(key staging.Key) string {
	return protocol.Payload(key.Publisher, repo.Digest(key.Digest))
}

// Publishers returns the names of the publishers, sorted.
func (b *Bucket) Publishers(ctx context.Context) ([]string, error) {
	s, err := b.load(ctx)
	if err != nil {
		return nil, err
	}
	return slices.Clone(s.Publishers), nil
}

// CatalogFile returns one of a publisher's catalog files. Only catalog.attrs is looked up anew, so
// that the files asked for after it belong to it.
func (b *Bucket) CatalogFile(ctx context.Context, publisher, name string) ([]byte, error) {
	if name == catalog.AttrsName {
		if _, err := b.load(ctx); err != nil {
			return nil, err
		}
	}
	return b.latest.Load().catalogFile(publisher, name)
}

// PublisherFile returns what the publisher's pub.p5i would hold.
func (b *Bucket) PublisherFile(_ context.Context, publisher string) ([]byte, error) {
	s := b.latest.Load()
	if !slices.Contains(s.Publishers, publisher) {
		return nil, fmt.Errorf("the publisher %s in %s: %w", publisher, b.store, fs.ErrNotExist)
	}
	return p5i.Format(p5i.Find(publisher, s.P5I)), nil
}

// ConfigFile returns what the repository's pkg5.repository would hold.
func (b *Bucket) ConfigFile(context.Context) ([]byte, error) {
	return b.latest.Load().config().Bytes(), nil
}

func (s *state) config() *repoconfig.Config {
	config := repoconfig.New(4)
	config.SetDefault(s.Default)
	return config
}

func ignoreAbsent(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
