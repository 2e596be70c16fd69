package publish

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"sync"
	"unsafe"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// trustEarlier lets the nearest earlier version of each package say how most payloads are stored.
func (o *output) trustEarlier(taken []manifest.FMRI) {
	for _, f := range taken {
		if e, ok := o.nearest(f); ok {
			o.store(f.Publisher).Trust(func(ctx context.Context) (string, error) { return o.textIfSound(ctx, e) })
		}
	}
}

// textIfSound takes a manifest that cannot be read for an empty one, so that a damaged older version does not
// stand in the way of a new one. It fails only when the context ends.
func (o *output) textIfSound(ctx context.Context, e repo.Entry) (string, error) {
	text, err := o.text(ctx, e)
	if err != nil {
		return "", ctx.Err()
	}
	return text, nil
}

// earlierClaims returns what some earlier manifests say of the gzip file of each payload.
func (o *output) earlierClaims(ctx context.Context, earlier []repo.Entry) map[repo.Digest]repo.Stored {
	claimed := map[repo.Digest]repo.Stored{}
	for _, e := range earlier {
		text, _ := o.textIfSound(ctx, e) // The caller's next step notices the end of the context.
		for claim := range payloadfile.ClaimsIn(text) {
			claimed[repo.Digest(claim.Digest)] = repo.Stored(claim.Stored)
		}
	}
	return claimed
}

// nearest returns the version in the output that a package most probably shares its payloads with.
func (o *output) nearest(f manifest.FMRI) (repo.Entry, bool) {
	if e, ok := o.sameVersion(f); ok {
		return e, true
	}
	return o.newest(f)
}

// sameVersion returns the newest package in the output that has f's version.
func (o *output) sameVersion(f manifest.FMRI) (repo.Entry, bool) {
	for _, e := range slices.Backward(o.catalog.Versions(f.Publisher, f.Name)) {
		if e.FMRI.Version.WithTime(f.Version.Time()).Compare(f.Version) == 0 {
			return e, true
		}
	}
	return repo.Entry{}, false
}

func (o *output) newest(f manifest.FMRI) (repo.Entry, bool) {
	if versions := o.catalog.Versions(f.Publisher, f.Name); len(versions) > 0 {
		return versions[len(versions)-1], true
	}
	return repo.Entry{}, false
}

// text returns an earlier manifest, which is read once however many ask.
func (o *output) text(ctx context.Context, e repo.Entry) (string, error) {
	return o.texts.Do(e.FMRI, func() (string, error) {
		data, err := repo.ReadManifestText(ctx, o.earlier, e)
		if errors.Is(err, fs.ErrNotExist) { // pruned since the catalog was read
			err = errors.Join(err, repo.ErrConflict)
		}
		// A manifest can be megabytes long, and nothing else holds these bytes, so they are not copied.
		return unsafe.String(unsafe.SliceData(data), len(data)), err
	})
}

func (o *output) manifest(ctx context.Context, e repo.Entry) (*manifest.Manifest, error) {
	text, err := o.text(ctx, e)
	if err != nil {
		return nil, err
	}
	return manifest.Parse(e.FMRI.String(), text)
}

// prefetch reads the manifests that the packages will be compared with, many at once, while the
// files are read and checked. Whoever needs one that fails will meet the error again.
func (o *output) prefetch(ctx context.Context, taken []manifest.FMRI, survey bool) {
	var entries []repo.Entry
	for _, f := range taken {
		if e, ok := o.sameVersion(f); ok {
			entries = append(entries, e)
		}
	}
	ctx, stop := context.WithCancel(ctx)
	var fetching sync.WaitGroup
	fetching.Go(func() {
		_ = parallel.Each(ctx, len(entries), requests, func(ctx context.Context, i int) error {
			_, _ = o.text(ctx, entries[i])
			if survey {
				o.looksWhole(ctx, entries[i])
			}
			return nil
		})
	})
	o.stopFetching = func() {
		stop()
		fetching.Wait()
	}
}
