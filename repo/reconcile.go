package repo

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/internal/format/staging"
)

// seal checks the packages of a stage, and leaves it with a record of exactly the payloads that they use.
func (s *stage) seal() (err error) {
	s.sorted, err = s.packages.Check(s.stagedSize)
	if err != nil {
		return err
	}
	for _, p := range s.sorted {
		for _, use := range p.Uses {
			d := Digest(use.Digest)
			s.shard(d).record(d).used = true
		}
	}
	for i := range s.shards {
		payloads := s.shards[i].payloads
		for d, p := range payloads {
			if p.used {
				continue
			}
			delete(payloads, d)
			if err := s.unstage(d, p); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *stage) stagedSize(key staging.Key) (size int64, staged bool) {
	d := Digest(key.Digest)
	p := s.shard(d).payloads[d]
	if p == nil {
		return 0, false
	}
	return p.size, p.staged
}

// unstage deletes the stage's own file for a payload, if it has one.
func (s *stage) unstage(d Digest, p *payload) error {
	if !p.staged {
		return nil
	}
	p.staged = false
	path := s.store.path(layout.Payload(d))
	if err := os.Remove(path); err != nil {
		return err
	}
	_ = os.Remove(filepath.Dir(path)) // It goes only if it is now empty.
	return nil
}

// reconcile compares the payloads with the target as it is now. Under the publisher's lock, or
// before the publisher exists, the answer holds until the commit.
func (s *stage) reconcile(ctx context.Context) error {
	return parallel.Each(ctx, len(s.shards), runtime.GOMAXPROCS(0), func(_ context.Context, i int) error {
		sh := &s.shards[i]
		sh.probed = false
		for d, p := range sh.payloads {
			if p.staged && !s.targetMayHave(d) {
				continue
			}
			if err := s.reconcileOne(d, p); err != nil {
				return err
			}
		}
		return nil
	})
}

// reconcileOne makes sure that the target has either the gzip bytes that the transaction expects for a
// payload, or none while the stage has them.
func (s *stage) reconcileOne(d Digest, p *payload) error {
	now, err := s.target.statPayload(d)
	missing := errors.Is(err, fs.ErrNotExist)
	switch {
	case missing && p.staged:
		return nil
	case missing:
		return staging.Key{Publisher: s.target.publisher, Digest: string(d)}.Missing()
	case err != nil:
		return err
	case !p.staged && p.found == nil:
		return nil // the publisher never asked about it, so no bytes are expected
	case !p.staged && os.SameFile(now, p.found) && now.ModTime().Equal(p.found.ModTime()):
		return nil
	}
	theirs, found, err := s.target.hashPayload(d, payloadfile.Sum)
	if err != nil {
		return err
	}
	if p.stored == (Stored{}) {
		p.stored, _, err = s.store.hashPayload(d, payloadfile.Sum)
		if err != nil {
			return err
		}
	}
	if theirs != p.stored {
		return fmt.Errorf("payload %s is now stored with other gzip bytes: %w", d, ErrConflict)
	}
	p.found = found
	return s.unstage(d, p)
}

func (s store) statPayload(d Digest) (fs.FileInfo, error) {
	info, err := os.Stat(s.path(layout.Payload(d)))
	if !errors.Is(err, fs.ErrNotExist) {
		return info, err
	}
	for _, path := range s.otherPayloadPaths(d) {
		if info, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
			return info, err
		}
	}
	return nil, err
}

// checkReplaced refuses to replace a manifest that has changed since Begin. The caller holds the lock.
func (t *transaction) checkReplaced(ctx context.Context, s *stage) error {
	if t.began == nil {
		return nil
	}
	l, err := t.repo.list(ctx, s.target.publisher)
	if err != nil {
		return err
	}
	current := Catalog{Entries: l.entries}
	for _, p := range s.sorted {
		then, _ := t.began.Find(p.FMRI)
		now, _ := current.Find(p.FMRI)
		if err := p.CheckUnchanged(then.ManifestHash, now.ManifestHash); err != nil {
			return err
		}
	}
	return nil
}
