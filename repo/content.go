package repo

import (
	"context"
	"errors"
	"fmt"
	"io"

	"pkgbuild/diag"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/internal/format/staging"
	"pkgbuild/manifest"
)

// ErrDamaged is wrapped by errors about a payload that is not what its action describes.
var ErrDamaged = staging.ErrDamaged

// maxRereads bounds how often a manifest is read again because writers keep replacing it.
const maxRereads = 50

// ReadManifestText returns the stored bytes of a manifest, checked against the catalog's hash. If the
// manifest has been replaced since e was read, as signing does, it returns the one that is listed now.
func ReadManifestText(ctx context.Context, src Source, e Entry) ([]byte, error) {
	var lastListed, lastStored string
	for range maxRereads {
		text, err := src.Manifest(ctx, e.FMRI)
		if err != nil {
			return nil, err
		}
		if e.ManifestHash == "" {
			return text, nil
		}
		stored := catalog.HashManifest(text)
		if stored == e.ManifestHash {
			return text, nil
		}
		if e.ManifestHash == lastListed && stored == lastStored {
			break // Nothing has moved, so this is no race.
		}
		lastListed = e.ManifestHash
		lastStored = stored
		e, err = currentEntry(ctx, src, e.FMRI)
		if err != nil {
			return nil, err
		}
	}
	return nil, diag.Errorf(diag.Position{}, "the manifest of %s is not the one that the catalog lists", e.FMRI).
		Hintf("If it was changed on purpose, run pkgbuild repo rebuild on its repository.")
}

// currentEntry returns what the catalog says of a package, once a writer that is at work has finished.
func currentEntry(ctx context.Context, src Source, f manifest.FMRI) (Entry, error) {
	if folder, ok := src.(*Repository); ok {
		if err := folder.AwaitWriter(ctx, f.Publisher); err != nil {
			return Entry{}, err
		}
	}
	c, err := src.Catalog(ctx)
	if err != nil {
		return Entry{}, err
	}
	e, listed := c.Find(f)
	if !listed {
		return Entry{}, absent(fmt.Sprintf("%s has been removed meanwhile", f))
	}
	return e, nil
}

// ReadManifest reads, checks and parses a manifest.
func ReadManifest(ctx context.Context, src Source, e Entry) (*manifest.Manifest, error) {
	text, err := ReadManifestText(ctx, src, e)
	if err != nil {
		return nil, err
	}
	m, err := manifest.Parse(e.FMRI.String(), string(text))
	if err != nil {
		return nil, err // Parse also returns the actions that were sound
	}
	return m, nil
}

// OpenContent opens the uncompressed payload of an action. The reader yields no more than pkg.size
// bytes. In place of [io.EOF] it returns an error that wraps [ErrDamaged] if they lack the action's
// file: hash or, without one, the SHA-1 that names them.
func OpenContent(ctx context.Context, src Source, publisher string, a *manifest.Action) (io.ReadCloser, error) {
	d, err := ParseDigest(a.Payload)
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w", a.Type, a.Key(), err)
	}
	gzipped, err := src.Payload(ctx, publisher, d)
	if err != nil {
		return nil, err
	}
	return newContentReader(gzipped, a), nil
}

// newContentReader closes gzipped when it is closed.
func newContentReader(gzipped io.ReadCloser, a *manifest.Action) io.ReadCloser {
	return &contentReader{content: payloadfile.Open(gzipped, payloadfile.ClaimOf(a)), gzipped: gzipped, action: a}
}

// contentReader names the action in the errors about its payload.
type contentReader struct {
	content io.ReadCloser
	gzipped io.Closer // nil once it is closed
	action  *manifest.Action
}

func (r *contentReader) Read(p []byte) (int, error) {
	n, err := r.content.Read(p)
	if damage, ok := errors.AsType[payloadfile.Damage](err); ok {
		err = fmt.Errorf("payload %s of %s %.200s %w: %w", r.action.Payload, r.action.Type, r.action.Key(), ErrDamaged, damage)
	}
	return n, err
}

func (r *contentReader) Close() error {
	if r.gzipped == nil {
		return nil
	}
	err := errors.Join(r.content.Close(), r.gzipped.Close())
	r.gzipped = nil
	return err
}
