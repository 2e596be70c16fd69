package payload

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"sync"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Store is one publisher's payloads in one transaction. It sees to it that each is compressed at
// most once, and remembers how each is stored.
type Store struct {
	// ExpectDamage says that the caller will deal with the payloads that are [Damaged]. Otherwise meeting
	// one is an error.
	ExpectDamage bool

	txn       repo.Transaction
	publisher string

	earlier []func(context.Context) (string, error)
	loading sync.Once
	loadErr error

	mu    sync.Mutex
	known map[repo.Digest]knowledge // zero while a worker is storing it
	sizes map[int64]bool            // of the large payloads that Trust saw
}

// knowledge is how a payload is stored, and how the store came to know that.
type knowledge struct {
	stored repo.Stored
	state  State
}

// State is what a [Store] knows of a payload.
type State uint8

// The states.
const (
	Unknown State = iota // nobody has asked about it
	Trusted              // an earlier manifest describes it
	Found                // the output has described it
	Damaged              // the output's file proved to be damaged
	Added                // the transaction has it
)

// NewStore returns a store that knows of no payload yet.
func NewStore(txn repo.Transaction, publisher string) *Store {
	return &Store{txn: txn, publisher: publisher, known: map[repo.Digest]knowledge{}, sizes: map[int64]bool{}}
}

// Trust relies on a manifest that is already in the output for how its payloads are stored, which
// spares reading them. Its text is loaded only if a payload is asked about.
func (s *Store) Trust(load func(context.Context) (string, error)) {
	s.earlier = append(s.earlier, load)
}

func (s *Store) loadEarlier(ctx context.Context) error {
	s.loading.Do(func() {
		s.loadErr = parallel.Each(ctx, len(s.earlier), remoteWorkers, func(ctx context.Context, i int) error {
			text, err := s.earlier[i](ctx)
			if err != nil {
				return err
			}
			s.recordTrusted(text)
			return nil
		})
	})
	return s.loadErr
}

func (s *Store) recordTrusted(text string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for claim := range payloadfile.ClaimsIn(text) {
		if stored := claim.Stored; stored.Size > 0 && stored.SHA1 != "" && stored.SHA512 != "" {
			s.known[repo.Digest(claim.Digest)] = knowledge{repo.Stored(stored), Trusted}
		}
		if claim.Size > blockSize {
			s.sizes[claim.Size] = true
		}
	}
}

// TakeTrusted returns, once for each, a payload that is known only from [Store.Trust], for the caller to add.
func (s *Store) TakeTrusted(d repo.Digest) (repo.Stored, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	k := s.known[d]
	if k.state != Trusted {
		return repo.Stored{}, false
	}
	s.known[d] = knowledge{k.stored, Added}
	return k.stored, true
}

// State says how the store came to know of a payload.
func (s *Store) State(d repo.Digest) State { return s.lookup(d).state }

func (s *Store) lookup(d repo.Digest) knowledge {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.known[d]
}

// HasDamage reports whether any payload is [Damaged].
func (s *Store) HasDamage() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, k := range s.known {
		if k.state == Damaged {
			return true
		}
	}
	return false
}

// Correct replaces what is known of how the output stores a payload.
func (s *Store) Correct(d repo.Digest, stored repo.Stored) { s.record(d, stored, Found) }

// Encode returns the manifest's text, in which actions also describe the stored files. All its
// payloads must have been ingested.
func (s *Store) Encode(m *manifest.Manifest) []byte {
	const typicalLine = 400
	text := make([]byte, 0, typicalLine*len(m.Actions))
	for _, a := range m.Actions {
		if a.Type == manifest.File || a.Type == manifest.License {
			a = a.Clone() // other outputs may store the payload differently
			s.lookup(repo.Digest(a.Payload)).stored.Apply(a)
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
	_, seen := s.known[d]
	if !seen {
		s.known[d] = knowledge{}
	}
	s.mu.Unlock()
	if seen {
		return false, nil
	}
	stored, err := s.txn.Stored(ctx, s.publisher, d)
	if errors.Is(err, fs.ErrNotExist) {
		return true, nil
	}
	if errors.Is(err, repo.ErrDamaged) && s.ExpectDamage {
		s.record(d, stored, Damaged)
		return false, nil
	}
	s.record(d, stored, Found)
	return false, err
}

func (s *Store) put(ctx context.Context, d repo.Digest, stored repo.Stored, gzipped io.Reader) error {
	s.record(d, stored, Added)
	return s.txn.PutPayload(ctx, s.publisher, d, gzipped, stored.Size)
}

func (s *Store) record(d repo.Digest, stored repo.Stored, state State) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.known[d] = knowledge{stored, state}
}

// probablyHas reports whether a large file is worth hashing before it is compressed.
func (s *Store) probablyHas(ctx context.Context, size int64) bool {
	_ = s.loadEarlier(ctx) // claim reports the failure
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.sizes[size]
}
