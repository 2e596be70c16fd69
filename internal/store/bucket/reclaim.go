package bucket

import (
	"context"
	"slices"

	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Unused counts the payloads of a publisher that [Bucket.Reclaim] would delete: those over a day old that
// no manifest names. A younger one may belong to a publisher that is still at work.
func (b *Bucket) Unused(ctx context.Context, publisher string) (repo.Unused, error) {
	s, err := b.load(ctx)
	if err != nil || !slices.Contains(s.Publishers, publisher) {
		return repo.Unused{}, err
	}
	sizes := map[string]int64{}
	for object, err := range b.store.List(ctx, protocol.PayloadDir(publisher)) {
		if err != nil {
			return repo.Unused{}, err
		}
		if protocol.IsPayload(object.Key) && b.store.Now().Sub(object.Modified) > orphanAge {
			sizes[object.Key] = object.Size
		}
	}
	if len(sizes) == 0 {
		return repo.Unused{}, nil
	}
	listed, err := b.listOf(s)
	if err != nil {
		return repo.Unused{}, err
	}
	packages := s.unlisted(publisher)
	for _, e := range listed.Entries {
		if e.FMRI.Publisher == publisher {
			packages = append(packages, e.FMRI)
		}
	}
	// If a manifest is missing, nothing shows which payloads it names.
	missing, err := b.newRemoval().scan(ctx, s, packages, func(key string) { delete(sizes, key) })
	if err != nil || len(missing) > 0 {
		return repo.Unused{}, err
	}
	unused := repo.Unused{Payloads: len(sizes)}
	for _, size := range sizes {
		unused.Bytes += size
	}
	return unused, nil
}

// Reclaim deletes the payloads that [Bucket.Unused] counts. It is a removal of no package, and so as safe
// beside publishers as any other.
func (b *Bucket) Reclaim(ctx context.Context, publisher string) (repo.Unused, error) {
	unused, err := b.Unused(ctx, publisher)
	if err != nil || unused.Payloads == 0 {
		return repo.Unused{}, err
	}
	s, err := b.load(ctx)
	if err != nil {
		return repo.Unused{}, err
	}
	r := b.newRemoval()
	r.going[publisher] = nil
	if err := r.run(ctx, s); err != nil {
		return repo.Unused{}, err
	}
	return unused, nil
}

func (b *Bucket) newRemoval() *removal {
	return &removal{bucket: b, going: map[string][]manifest.FMRI{}, unused: map[string]bool{}, scanned: map[manifest.FMRI]string{}}
}
