package export

import (
	"context"
	"fmt"
	"io"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/store/verify"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// transfers is how many packages, and how many payloads of each, are copied at once.
const transfers = 4

// copier brings the payloads and manifests of a folder up to date.
type copier struct {
	src      repo.Source
	tree     *tree
	payloads parallel.Once[string, verify.Payload] // those that were read, by name

	mu     sync.Mutex
	result *Result
}

// copyPackage returns what the catalog is to say of a package. listedHash is that of its manifest in
// the folder's catalog, or "".
func (c *copier) copyPackage(ctx context.Context, e repo.Entry, listedHash string) (catalog.Package, error) {
	if err := layout.CheckFMRI(e.FMRI); err != nil {
		return catalog.Package{}, err
	}
	text, err := c.tree.Manifest(ctx, e.FMRI)
	if err != nil || catalog.HashManifest(text) != e.ManifestHash {
		text, err = repo.ReadManifestText(ctx, c.src, e)
		if err != nil {
			return catalog.Package{}, err
		}
	}
	var claims []verify.Payload
	p, err := catalog.Describe(e.FMRI, text, func(a *manifest.Action) error {
		more, err := verify.Claims(a)
		if err != nil {
			return diag.Errorf(a.Origin.Position, "%v", err)
		}
		claims = append(claims, more...)
		return nil
	})
	if err != nil {
		return p, err
	}
	err = parallel.Each(ctx, len(claims), transfers, func(ctx context.Context, i int) error {
		return c.copyPayload(ctx, e.FMRI, claims[i], p.ManifestHash == listedHash)
	})
	if err == nil {
		_, err = c.tree.update(protocol.Manifest(e.FMRI), text)
	}
	return p, err
}

// copyPayload sees to it that the folder has the payload that is claimed. If an earlier export checked
// it, its size is proof enough.
func (c *copier) copyPayload(ctx context.Context, f manifest.FMRI, claim verify.Payload, checked bool) error {
	name := protocol.Payload(f.Publisher, claim.Digest)
	c.tree.keep(name)
	if info, err := c.tree.root.Stat(name); checked && err == nil && (claim.Stored.Size == 0 || claim.Stored.Size == info.Size()) {
		return nil
	}
	actual, err := c.payloads.Do(name, func() (verify.Payload, error) {
		if have, err := verify.InspectStored(ctx, c.tree, f.Publisher, claim); err == nil && judge(f, claim, have) == nil {
			return have, nil
		}
		return c.fetch(ctx, f, claim)
	})
	if err != nil {
		return err
	}
	return judge(f, claim, actual)
}

func (c *copier) fetch(ctx context.Context, f manifest.FMRI, claim verify.Payload) (actual verify.Payload, _ error) {
	gzipped, err := c.src.Payload(ctx, f.Publisher, claim.Digest)
	if err != nil {
		return actual, fmt.Errorf("%s: %w", f, err)
	}
	defer gzipped.Close()
	err = c.tree.write(protocol.Payload(f.Publisher, claim.Digest), func(w io.Writer) (err error) {
		actual, err = verify.Inspect(ctx, io.TeeReader(gzipped, w), claim.Limit())
		if err != nil {
			return fmt.Errorf("%s: payload %s: %w", f, claim.Digest, err)
		}
		return judge(f, claim, actual)
	})
	c.mu.Lock()
	defer c.mu.Unlock()
	c.result.Payloads++
	c.result.Bytes += actual.Stored.Size
	return actual, err
}

// judge refuses a payload that pkg would refuse from a web server.
func judge(f manifest.FMRI, claim, actual verify.Payload) error {
	fault := claim.ContentFault(actual)
	if fault == "" && !claim.Stored.Describes(actual.Stored) {
		fault = "is not the gzip file that chash and pkg.csize describe"
	}
	if fault == "" {
		return nil
	}
	return diag.Errorf(diag.Position{}, "payload %s of %s %s, so pkg could not install it", claim.Digest, f, fault).
		Hintf("pkgbuild repo verify --strict lists all such faults of the source.")
}
