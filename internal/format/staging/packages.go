// Package staging holds the rules by which every kind of store gathers a transaction, before any
// of it is published:
//
//   - A package is named in full, and its manifest parses and names its payloads by their digests.
//   - Adding the same manifest or payload again does nothing. Two manifests for one package are refused.
//   - A payload has the size that it was announced with, and that each pkg.csize gives it.
//   - A transaction that has ended takes nothing more.
//
// A folder keeps its files where the commit can rename them, and uses [Packages] alone. An archive,
// a bucket and a depot keep theirs in an [Area].
package staging

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/manifest"
)

var (
	// ErrEnded is returned for a transaction that was committed or aborted.
	ErrEnded = errors.New("the transaction has ended")
	// ErrConflict is the error that package repo exports and documents under this name.
	ErrConflict = errors.New("another publisher changed the same payload or manifest")
	// ErrDamaged is another.
	ErrDamaged = errors.New("is damaged")
)

// Key names a payload. Each publisher has its own.
type Key struct{ Publisher, Digest string }

// Check says why the key cannot name a payload.
func (k Key) Check() error {
	if err := payloadfile.CheckDigest(k.Digest); err != nil {
		return err
	}
	return manifest.CheckPublisher(k.Publisher)
}

// Missing returns the error for a payload that neither the transaction nor the store has.
func (k Key) Missing() error {
	return wording.Newf(ErrConflict, "a manifest names the payload %s, which was removed or never stored", k.Digest)
}

// SumStored describes the gzip file that a store has for the payload, so that a new manifest can rely on
// it. If the file is damaged, the error wraps [ErrDamaged].
func (k Key) SumStored(ctx context.Context, gzipped io.Reader) (payloadfile.Sums, error) {
	sums, err := payloadfile.SumWhole(ctx, gzipped, k.Digest)
	if damage, ok := errors.AsType[payloadfile.Damage](err); ok {
		err = fmt.Errorf("the stored payload %s of %s %w: %w", k.Digest, k.Publisher, ErrDamaged, damage)
		return sums, wording.WithHint(err, "Restore that file, or run pkgbuild repo fix on its repository. If no package uses the file, delete it.")
	}
	return sums, err
}

// Use is an action's use of a payload.
type Use struct {
	Key
	Size int64 // of the gzip file, or 0 if the action does not say
}

// Package is what a transaction needs to know of a manifest.
type Package struct {
	catalog.Package
	Uses []Use // in the order of the actions
}

// Describe checks the name of a package, and parses its manifest.
func Describe(f manifest.FMRI, text []byte) (*Package, error) {
	if err := layout.CheckFMRI(f); err != nil {
		return nil, err
	}
	var uses []Use
	described, err := catalog.Describe(f, text, func(a *manifest.Action) error {
		claims, err := payloadfile.Claims(a)
		if err != nil {
			return diag.Errorf(a.Origin.Position, "%v", err)
		}
		for _, claim := range claims {
			digest := strings.Clone(claim.Digest) // so that the whole text need not stay in memory
			uses = append(uses, Use{Key{f.Publisher, digest}, claim.Stored.Size})
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return &Package{described, uses}, nil
}

// CheckUnchanged keeps p from undoing a replacement that came after its transaction began, such as a
// rival's signature. It takes the hash that the stored manifest had then, and the one that it has now.
func (p *Package) CheckUnchanged(then, now string) error {
	if now != then && now != p.ManifestHash {
		return wording.Newf(ErrConflict, "another publisher changed the manifest of %s meanwhile", p.FMRI)
	}
	return nil
}

// Packages are the packages of a transaction.
type Packages map[manifest.FMRI]*Package

// Has reports whether p was added before. It fails if its name was given another manifest.
func (all Packages) Has(p *Package) (bool, error) {
	earlier, found := all[p.FMRI]
	if found && earlier.ManifestHash != p.ManifestHash {
		return false, fmt.Errorf("the transaction has two manifests for %s", p.FMRI)
	}
	return found, nil
}

// Check applies the rules that need the whole transaction, and returns the packages in order of FMRI.
// sizeOf gives the size of each payload that the transaction itself holds.
func (all Packages) Check(sizeOf func(Key) (size int64, held bool)) ([]*Package, error) {
	sorted := slices.SortedFunc(maps.Values(all), func(a, b *Package) int { return a.FMRI.Compare(b.FMRI) })
	for i, p := range sorted {
		// FMRIs that differ only in their build release compare as equal, and a catalog lists one of them.
		if i > 0 && sorted[i-1].FMRI.Compare(p.FMRI) == 0 {
			return nil, fmt.Errorf("%s and %s count as the same package", sorted[i-1].FMRI, p.FMRI)
		}
		for _, use := range p.Uses {
			if size, held := sizeOf(use.Key); held && use.Size != 0 && use.Size != size {
				return nil, fmt.Errorf("payload %s has %d bytes, but %s gives pkg.csize=%d", use.Digest, size, p.FMRI, use.Size)
			}
		}
	}
	return sorted, nil
}
