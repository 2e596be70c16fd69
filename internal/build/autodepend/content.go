package autodepend

import (
	"context"

	"pkgbuild/depend"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/store/outline"
	"pkgbuild/manifest"
)

// libraryOf names a file of a source's package.
type libraryOf struct {
	pkg  manifest.FMRI
	path string
	arch string
}

// factsFrom returns the function that reads the files of a source's package. Their content is at hand if
// the source is on this machine or is open anyway. Otherwise a build that the lock answers would need the network.
func (r *resolution) factsFrom(ctx context.Context, src *source, pkg manifest.FMRI) func(*manifest.Action) *depend.Facts {
	return func(file *manifest.Action) *depend.Facts {
		// The dependency is sound without this, so a failure only means that the content is not at hand.
		facts, _ := r.libraries.Do(libraryOf{pkg, file.Key(), file.Get(platform.ArchVariant)}, func() (*depend.Facts, error) {
			if !r.openIfNear(ctx, src) {
				return nil, nil
			}
			e, _ := src.catalog.Find(pkg)
			return outline.Library(ctx, src.store, e, file, r.sources.opts.CacheDir)
		})
		return facts
	}
}

func (r *resolution) openIfNear(ctx context.Context, src *source) bool {
	r.opening.Lock()
	defer r.opening.Unlock()
	return src.store != nil || location.KindOf(src.Origin) == location.Local && r.sources.open(ctx, src) == nil
}
