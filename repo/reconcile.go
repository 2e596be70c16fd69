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
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/layout"
)

// trim drops the staged payloads that no manifest names, and checks the sizes of the others.
func (s *stage) trim() error {
	for _, n := range s.needs {
		b := s.bucket(n.digest)
		p := b.payloads[n.digest]
		if p == nil {
			p = new(payload)
			if b.payloads == nil {
				b.payloads = map[Digest]*payload{}
			}
			b.payloads[n.digest] = p
		}
		p.needed = true
		if p.staged && n.size != 0 && n.size != p.size {
			return fmt.Errorf("payload %s has %d bytes, but a manifest gives pkg.csize=%d", n.digest, p.size, n.size)
		}
	}
	for i := range s.buckets {
		for d, p := range s.buckets[i].payloads {
			if p.needed {
				continue
			}
			delete(s.buckets[i].payloads, d)
			if p.staged {
				if err := s.unstage(d); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (s *stage) unstage(d Digest) error {
	path := s.store.path(layout.Payload(d))
	err := os.Remove(path)
	_ = os.Remove(filepath.Dir(path)) // if it is now empty
	return err
}

// reconcile compares the payloads with the target as it is now. Under the publisher's lock, or
// before the publisher exists, the answer holds until the commit.
func (s *stage) reconcile(ctx context.Context) error {
	return parallel.Each(ctx, len(s.buckets), runtime.GOMAXPROCS(0), func(_ context.Context, i int) error {
		b := &s.buckets[i]
		b.probed = false
		for d, p := range b.payloads {
			if p.staged && !s.targetHasBucket(d) {
				continue
			}
			if err := s.reconcileOne(d, p); err != nil {
				return err
			}
		}
		return nil
	})
}

func (s *stage) reconcileOne(d Digest, p *payload) error {
	now, err := s.target.statPayload(d)
	switch missing := errors.Is(err, fs.ErrNotExist); {
	case missing && p.staged:
		return nil
	case missing:
		return wording.Newf(ErrConflict, "a manifest names the payload %s, which was removed or never stored", d)
	case err != nil:
		return err
	case !p.staged && (p.found == nil || os.SameFile(now, p.found) && now.ModTime().Equal(p.found.ModTime())):
		return nil
	}
	theirs, found, err := s.target.hashPayload(d)
	if err == nil && p.stored == (Stored{}) {
		p.stored, _, err = s.store.hashPayload(d)
	}
	if err != nil {
		return err
	}
	if theirs != p.stored {
		return fmt.Errorf("payload %s is now stored with other gzip bytes: %w", d, ErrConflict)
	}
	if p.staged {
		err = s.unstage(d)
	}
	p.staged, p.found = false, found
	return err
}

func (s store) statPayload(d Digest) (fs.FileInfo, error) {
	info, err := os.Stat(s.path(layout.Payload(d)))
	if errors.Is(err, fs.ErrNotExist) {
		for _, path := range s.payloadPaths(d)[1:] {
			info, err = os.Stat(path)
			if !errors.Is(err, fs.ErrNotExist) {
				break
			}
		}
	}
	return info, err
}

// checkReplaced keeps a replacement from undoing one that came after Begin, such as a rival's
// signature. The caller holds the lock.
func (t *transaction) checkReplaced(ctx context.Context, s *stage) error {
	if t.began == nil {
		return nil
	}
	l, err := t.repo.list(ctx, s.target.publisher)
	if err != nil {
		return err
	}
	now := Catalog{Entries: l.entries}
	for f, p := range s.packages {
		was, _ := t.began.Find(f)
		if is, _ := now.Find(f); is.ManifestHash != was.ManifestHash && is.ManifestHash != p.ManifestHash {
			return wording.Newf(ErrConflict, "another publisher changed the manifest of %s meanwhile", f)
		}
	}
	return nil
}
