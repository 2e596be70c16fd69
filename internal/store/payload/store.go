package payload

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"sync"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Store is one publisher's payloads in one transaction. It sees to it that each is compressed at
// most once, and remembers how each is stored.
type Store struct {
	txn       repo.Transaction
	publisher string

	earlier []func(context.Context) (*manifest.Manifest, error)
	loading sync.Once
	loadErr error

	mu      sync.Mutex
	stored  map[repo.Digest]repo.Stored // zero while a worker is storing it
	trusted map[repo.Digest]bool
	sizes   map[int64]bool // of the large payloads that Trust saw
}

// NewStore returns a store that knows of no payload yet.
func NewStore(txn repo.Transaction, publisher string) *Store {
	return &Store{txn: txn, publisher: publisher, stored: map[repo.Digest]repo.Stored{}, trusted: map[repo.Digest]bool{}, sizes: map[int64]bool{}}
}

// Trust relies on a manifest that is already in the output for how its payloads are stored, which
// spares reading them. The manifest is loaded only if a payload is asked about.
func (s *Store) Trust(load func(context.Context) (*manifest.Manifest, error)) {
	s.earlier = append(s.earlier, load)
}

func (s *Store) loadEarlier(ctx context.Context) error {
	s.loading.Do(func() {
		s.loadErr = parallel.Each(ctx, len(s.earlier), remoteWorkers, func(ctx context.Context, i int) error {
			m, err := s.earlier[i](ctx)
			if err != nil {
				return err
			}
			s.recordTrusted(m)
			return nil
		})
	})
	return s.loadErr
}

func (s *Store) recordTrusted(m *manifest.Manifest) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for a := range m.OfType(manifest.File, manifest.License) {
		if stored := repo.StoredOf(a); stored.Size > 0 && stored.SHA1 != "" && stored.SHA512 != "" {
			s.stored[repo.Digest(a.Payload)] = stored
			s.trusted[repo.Digest(a.Payload)] = true
		}
		if size := sizeOf(a); size > blockSize {
			s.sizes[size] = true
		}
	}
}

// TakeTrusted returns, once for each, a payload that is known only from [Store.Trust].
func (s *Store) TakeTrusted(d repo.Digest) (repo.Stored, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	trusted := s.trusted[d]
	delete(s.trusted, d)
	return s.stored[d], trusted
}

// Encode returns the manifest's text, in which actions also describe the stored files. All its
// payloads must have been ingested.
func (s *Store) Encode(m *manifest.Manifest) []byte {
	const typicalLine = 400
	text := make([]byte, 0, typicalLine*len(m.Actions))
	for _, a := range m.Actions {
		if a.Type == manifest.File || a.Type == manifest.License {
			a = a.Clone() // other outputs may store the payload differently
			s.stored[repo.Digest(a.Payload)].Apply(a)
		}
		text = append(a.Append(text), '\n')
	}
	return text
}

// claim reports whether the caller must put the payload. Only one caller is ever told so.
func (s *Store) claim(ctx context.Context, d repo.Digest) (bool, error) {
	if err := s.loadEarlier(ctx); err != nil {
		return false, err
	}
	s.mu.Lock()
	_, seen := s.stored[d]
	if !seen {
		s.stored[d] = repo.Stored{}
	}
	s.mu.Unlock()
	if seen {
		return false, nil
	}
	stored, err := s.txn.Stored(ctx, s.publisher, d)
	if errors.Is(err, fs.ErrNotExist) {
		return true, nil
	}
	s.record(d, stored)
	return false, err
}

func (s *Store) put(ctx context.Context, d repo.Digest, stored repo.Stored, gzipped io.Reader) error {
	s.record(d, stored)
	return s.txn.PutPayload(ctx, s.publisher, d, gzipped, stored.Size)
}

func (s *Store) record(d repo.Digest, stored repo.Stored) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stored[d] = stored
}

// probablyHas reports whether a large file is worth hashing before it is compressed.
func (s *Store) probablyHas(ctx context.Context, size int64) bool {
	_ = s.loadEarlier(ctx) // claim reports the failure
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.sizes[size]
}
