package bucket

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"sync"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/store/s3"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// orphanAge is how old an object that nothing names must be to count as left by a killed writer.
// Deleting that of a live one would be safe, but would make it upload again.
const orphanAge = 24 * time.Hour

// removal takes packages out of the state, and finds the objects that then serve nothing.
type removal struct {
	bucket *Bucket
	going  map[string][]manifest.FMRI // by publisher

	mu      sync.Mutex
	unused  map[string]bool          // keys; it only shrinks from one try to the next
	scanned map[manifest.FMRI]string // the hashes of the manifests that were read
}

// Remove deletes packages, which are named in full, and the payloads that no other package of their
// publisher uses. It also deletes what killed writers left among those publishers' objects.
func (b *Bucket) Remove(ctx context.Context, packages []manifest.FMRI) error {
	s, err := b.load(ctx)
	if err != nil {
		return err
	}
	r := b.newRemoval()
	for _, f := range packages {
		if err := layout.CheckFMRI(f); err != nil {
			return err
		}
		if slices.Contains(s.Publishers, f.Publisher) {
			r.going[f.Publisher] = append(r.going[f.Publisher], f)
		}
	}
	if len(r.going) == 0 {
		return nil
	}
	return r.run(ctx, s)
}

func (r *removal) run(ctx context.Context, s *state) error {
	b := r.bucket
	if err := r.findCandidates(ctx, s); err != nil {
		return err
	}
	id := rand.Text()
	var keys []string
	var deadline time.Time
	err := b.commit(ctx, func(current, next *state) error {
		if err := r.apply(ctx, current, next); err != nil {
			return err
		}
		keys = slices.Sorted(maps.Keys(r.unused))
		if len(keys) > 0 {
			deadline = b.announce(next, id, keys)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if err := b.sweep(ctx, id, keys, deadline); err != nil {
		return fmt.Errorf("the packages are out of the catalog, but some of their files remain: %w", err)
	}
	return nil
}

// findCandidates fills unused with the objects of the packages that go, and with all old ones.
func (r *removal) findCandidates(ctx context.Context, s *state) error {
	for publisher, packages := range r.going {
		for _, f := range packages {
			r.unused[protocol.Manifest(f)] = true
		}
		if _, err := r.scan(ctx, s, packages, func(key string) { r.unused[key] = true }); err != nil {
			return err
		}
		for _, dir := range []string{protocol.PayloadDir(publisher), protocol.ManifestDir(publisher)} {
			for object, err := range r.bucket.store.List(ctx, dir) {
				if err != nil {
					return err
				}
				if r.bucket.store.Now().Sub(object.Modified) > orphanAge && (protocol.IsPayload(object.Key) || isManifest(object.Key)) {
					r.unused[object.Key] = true
				}
			}
		}
	}
	clear(r.scanned)
	return nil
}

// scan passes found, one call at a time, the key of every payload that the manifests may name. It
// returns the packages whose manifests are missing.
func (r *removal) scan(ctx context.Context, s *state, packages []manifest.FMRI, found func(key string)) (missing []manifest.FMRI, _ error) {
	err := parallel.Each(ctx, len(packages), s3.Parallel, func(ctx context.Context, i int) error {
		text, err := r.bucket.manifest(ctx, s, packages[i])
		if errors.Is(err, fs.ErrNotExist) {
			r.mu.Lock()
			defer r.mu.Unlock()
			missing = append(missing, packages[i])
			return nil
		}
		if err != nil {
			return err
		}
		// It is not parsed, so that even a damaged manifest keeps its payloads.
		digests := layout.PayloadDigests(text)
		hash := catalog.HashManifest(text)
		r.mu.Lock()
		defer r.mu.Unlock()
		r.scanned[packages[i]] = hash
		for _, digest := range digests {
			found(protocol.Payload(packages[i].Publisher, repo.Digest(digest)))
		}
		return nil
	})
	return missing, err
}

// apply is the [change] that takes the packages out of the catalogs.
func (r *removal) apply(ctx context.Context, current, next *state) error {
	for publisher, packages := range r.going {
		c, err := next.catalog(publisher, time.Now())
		if err != nil {
			return r.bucket.damaged(err)
		}
		if err := c.Change(time.Now(), packages, nil); err != nil {
			return r.bucket.damaged(err)
		}
		entries, err := c.Entries()
		if err != nil {
			return r.bucket.damaged(err)
		}
		if err := next.setCatalog(publisher, c); err != nil {
			return err
		}
		next.removeUnlisted(packages)
		// The packages that stay keep their objects. Those that an earlier try read are not read again.
		staying := next.unlisted(publisher)
		for _, e := range entries {
			if hash, ok := r.scanned[e.FMRI]; !ok || hash != e.ManifestHash {
				staying = append(staying, e.FMRI)
			}
		}
		for _, f := range staying {
			delete(r.unused, protocol.Manifest(f))
		}
		if err := r.keepPayloads(ctx, current, staying); err != nil {
			return err
		}
	}
	return nil
}

// keepPayloads takes the payloads of packages out of unused. It fails if it cannot tell which they are.
func (r *removal) keepPayloads(ctx context.Context, s *state, packages []manifest.FMRI) error {
	missing, err := r.scan(ctx, s, packages, func(key string) { delete(r.unused, key) })
	if err != nil || len(missing) == 0 {
		return err
	}
	if !r.bucket.isNewest(ctx, s) {
		return errOvertaken // another writer has removed it meanwhile
	}
	first := slices.MinFunc(missing, manifest.FMRI.Compare)
	return diag.Errorf(diag.Position{}, "nothing is removed, since the manifest of %s is missing and may need the same payloads", first).
		Hintf("Restore it, or remove that package too.")
}
