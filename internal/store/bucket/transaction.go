package bucket

import (
	"context"
	"io"
	"io/fs"
	"os"
	"strings"
	"sync"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/internal/format/staging"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// maxListed is how many payloads one request can list. If a publisher has fewer, that request saves
// one for each payload that is absent.
const maxListed = 1000

// transaction keeps all that it is given on this machine. Only Commit writes to the bucket.
type transaction struct {
	bucket       *Bucket
	opts         repo.TransactionOptions
	began        *state
	beganCatalog *repo.Catalog // set only if manifests may be replaced
	area         *staging.Area
	listings     parallel.Once[string, map[string]int64] // the results of listPayloads, by publisher

	mu    sync.Mutex
	found map[staging.Key]payloadfile.Sums // the payloads that Stored found in the bucket
}

// Begin implements [repo.Target].
func (b *Bucket) Begin(ctx context.Context, opts repo.TransactionOptions) (repo.Transaction, error) {
	// An unfit store is refused before the work of a build, not after it.
	if err := b.checkStore(ctx); err != nil {
		return nil, err
	}
	s, err := b.load(ctx)
	if err != nil {
		return nil, err
	}
	if err := b.finishLast(ctx, s); err != nil {
		return nil, err
	}
	t := &transaction{bucket: b, opts: opts, began: s, found: map[staging.Key]payloadfile.Sums{}}
	if opts.Replace {
		t.beganCatalog, err = b.listOf(s)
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

func (t *transaction) wasFound(key staging.Key) (payloadfile.Sums, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	sums, found := t.found[key]
	return sums, found
}

func (t *transaction) Stored(ctx context.Context, publisher string, d repo.Digest) (repo.Stored, error) {
	sums, err := t.stored(ctx, staging.Key{Publisher: publisher, Digest: string(d)})
	return repo.Stored(sums), err
}

func (t *transaction) stored(ctx context.Context, key staging.Key) (payloadfile.Sums, error) {
	if err := key.Check(); err != nil {
		return payloadfile.Sums{}, err
	}
	if t.area.Has(key) {
		return t.area.Stored(ctx, key)
	}
	if sums, found := t.wasFound(key); found {
		return sums, nil
	}
	listed, err := t.listings.Do(key.Publisher, func() (map[string]int64, error) { return t.bucket.listPayloads(ctx, key.Publisher) })
	if err != nil {
		return payloadfile.Sums{}, err
	}
	if _, ok := listed[objectKey(key)]; listed != nil && !ok {
		return payloadfile.Sums{}, fs.ErrNotExist
	}
	sums, err := t.bucket.describePayload(ctx, key)
	if err != nil {
		return payloadfile.Sums{}, err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.found[key] = sums
	return sums, nil
}

// listPayloads returns the sizes of a publisher's payloads by object key, or nil if it has too many to list.
func (b *Bucket) listPayloads(ctx context.Context, publisher string) (map[string]int64, error) {
	sizes, err := b.listSizes(ctx, publisher, maxListed)
	if len(sizes) == maxListed {
		return nil, nil
	}
	return sizes, err
}

// A payload's object carries the hashes of its gzip file as a note, so that it need not be downloaded.
func formatNote(s payloadfile.Sums) string { return s.SHA1 + "-" + s.SHA512 }

func parseNote(note string) (_ payloadfile.Sums, valid bool) {
	sha1, sha512, _ := strings.Cut(note, "-")
	valid = len(sha1) == 40 && len(sha512) == 64 && strings.Trim(sha1+sha512, "0123456789abcdef") == ""
	return payloadfile.Sums{SHA1: sha1, SHA512: sha512}, valid
}

// describePayload goes by a payload's note or, if another tool uploaded it, by its bytes.
func (b *Bucket) describePayload(ctx context.Context, key staging.Key) (payloadfile.Sums, error) {
	object, err := b.store.Stat(ctx, objectKey(key))
	if err != nil {
		return payloadfile.Sums{}, err
	}
	if sums, valid := parseNote(object.Note); valid {
		sums.Size = object.Size
		return sums, nil
	}
	body, _, err := b.store.Get(ctx, objectKey(key))
	if err != nil {
		return payloadfile.Sums{}, err
	}
	defer body.Close()
	return key.SumStored(ctx, body)
}

func (t *transaction) PutPayload(ctx context.Context, publisher string, d repo.Digest, gzipped io.Reader, size int64) error {
	key := staging.Key{Publisher: publisher, Digest: string(d)}
	if _, found := t.wasFound(key); found {
		return nil
	}
	return t.area.PutPayload(ctx, key, gzipped, size)
}

func (t *transaction) PutManifest(ctx context.Context, f manifest.FMRI, text []byte) error {
	return t.area.PutManifest(ctx, f, text)
}

func (t *transaction) Abort() error { return t.area.Discard() }
