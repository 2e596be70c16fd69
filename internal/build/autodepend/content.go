package autodepend

import (
	"context"

	"pkgbuild/depend"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/store/outline"
	"pkgbuild/manifest"
)

// libraryKey names a file of a source's package.
type libraryKey struct {
	pkg  manifest.FMRI
	path string
	arch string
}

// factsFrom returns the function that scans the files of a source's package. It reads them only if the source
// is local or already open, because a build that the lock answers must not need the network.
func (r *resolution) factsFrom(ctx context.Context, src *source, pkg manifest.FMRI) func(*manifest.Action) *depend.Facts {
	return func(file *manifest.Action) *depend.Facts {
		// The dependency is sound without this, so a failure only means that the content is not at hand.
		facts, _ := r.libraries.Do(libraryKey{pkg, file.Key(), file.Get(platform.ArchVariant)}, func() (*depend.Facts, error) {
			if !r.openIfLocal(ctx, src) {
				return nil, nil
			}
			e, _ := src.catalog.Find(pkg)
			return outline.Library(ctx, src.store, e, file, r.sources.opts.CacheDir)
		})
		return facts
	}
}

func (r *resolution) openIfLocal(ctx context.Context, src *source) bool {
	r.opening.Lock()
	defer r.opening.Unlock()
	if src.store != nil {
		return true
	}
	if location.KindOf(src.Origin) != location.Local {
		return false
	}
	return r.sources.open(ctx, src) == nil
}
