package bucket

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"sync"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/base/textfile"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/internal/format/staging"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/store/s3"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// claims holds what manifests say of the gzip files of their payloads.
type claims map[staging.Key]payloadfile.Sums

// claimsIn returns the claims of a manifest. After an error it has those of the lines before it.
func claimsIn(f manifest.FMRI, text []byte) (claims, error) {
	all := claims{}
	_, err := catalog.Describe(f, text, func(a *manifest.Action) error {
		more, err := payloadfile.Claims(a)
		for _, claim := range more {
			all[staging.Key{Publisher: f.Publisher, Digest: claim.Digest}] = claim.Stored
		}
		return err
	})
	return all, err
}

// findUnchecked notes the payloads that the packages use although the publisher neither put them nor
// asked about them. Only their manifests say what the bucket should hold for those.
func (p *publication) findUnchecked() error {
	isUnchecked := func(use staging.Use) bool {
		_, found := p.found[use.Key]
		return !found && !p.area.Has(use.Key)
	}
	for _, pkg := range p.packages {
		if !slices.ContainsFunc(pkg.Uses, isUnchecked) {
			continue
		}
		text, err := io.ReadAll(p.area.Manifest(pkg.FMRI))
		if err != nil {
			return err
		}
		claimed, err := claimsIn(pkg.FMRI, text)
		if err != nil {
			return err
		}
		for _, use := range pkg.Uses {
			if isUnchecked(use) && p.unchecked[use.Key] == (payloadfile.Sums{}) {
				p.unchecked[use.Key] = claimed[use.Key]
			}
		}
		p.withUnchecked = append(p.withUnchecked, pkg.FMRI)
	}
	return nil
}

// upload sees to it that the payloads, and then the manifests, are in the bucket. They stay there for
// as long as the epoch is that of s.
func (p *publication) upload(ctx context.Context, s *state) error {
	keys, err := p.uncertainPayloads(ctx, s)
	if err != nil {
		return err
	}
	err = parallel.Each(ctx, len(keys), s3.Parallel, func(ctx context.Context, i int) error {
		return p.ensurePayload(ctx, keys[i])
	})
	if err != nil {
		return err
	}
	return parallel.Each(ctx, len(p.packages), s3.Parallel, func(ctx context.Context, i int) (err error) {
		p.keyTaken[i], err = p.ensureManifest(ctx, s, p.packages[i])
		return err
	})
}

// uncertainPayloads returns the payloads that are not known to be in the bucket. The largest come
// first, so that the last upload to end is a small one.
func (p *publication) uncertainPayloads(ctx context.Context, s *state) ([]staging.Key, error) {
	nothingDeleted := s.Epoch == p.began.Epoch && len(p.began.Sweeps) == 0
	sizes := map[staging.Key]int64{}
	for _, pkg := range p.packages {
		for _, use := range pkg.Uses {
			if _, found := p.found[use.Key]; !found || !nothingDeleted {
				sizes[use.Key] = use.Size
			}
		}
	}
	inherited, err := p.inheritedPayloads(ctx, s)
	if err != nil {
		return nil, err
	}
	for _, key := range inherited {
		delete(sizes, key)
	}
	return slices.SortedFunc(maps.Keys(sizes), func(a, b staging.Key) int {
		return cmp.Or(cmp.Compare(sizes[b], sizes[a]), cmp.Compare(a.Publisher, b.Publisher), cmp.Compare(a.Digest, b.Digest))
	}), nil
}

// inheritedPayloads returns the unchecked payloads that the newest listed version of their package has
// too, with the same gzip bytes. A rebuild mostly uses those, and reading one manifest spares a request
// for each of them.
func (p *publication) inheritedPayloads(ctx context.Context, s *state) ([]staging.Key, error) {
	if len(p.withUnchecked) == 0 {
		return nil, nil
	}
	listed, err := p.bucket.listOf(s)
	if err != nil {
		return nil, err
	}
	var mu sync.Mutex
	var inherited []staging.Key
	err = parallel.Each(ctx, len(p.withUnchecked), s3.Parallel, func(ctx context.Context, i int) error {
		versions := listed.Versions(p.withUnchecked[i].Publisher, p.withUnchecked[i].Name)
		if len(versions) == 0 {
			return nil
		}
		newest := versions[len(versions)-1].FMRI
		text, err := p.bucket.manifest(ctx, s, newest)
		if err != nil {
			return ignoreAbsent(err)
		}
		theirs, _ := claimsIn(newest, text) // the payloads that a damaged manifest leaves out are looked up
		mu.Lock()
		defer mu.Unlock()
		for key, claim := range theirs {
			if ours, ok := p.unchecked[key]; ok && ours == claim {
				inherited = append(inherited, key)
			}
		}
		return nil
	})
	return inherited, err
}

// expected returns the gzip file that the packages count on for a payload.
func (p *publication) expected(ctx context.Context, key staging.Key) (payloadfile.Sums, error) {
	if p.area.Has(key) {
		return p.area.Stored(ctx, key)
	}
	if sums, found := p.found[key]; found {
		return sums, nil
	}
	return p.unchecked[key], nil
}

func payloadUpload(key staging.Key, sums payloadfile.Sums) s3.Upload {
	return s3.Upload{Key: objectKey(key), ContentType: "application/octet-stream", CacheControl: cacheForever, Note: formatNote(sums)}
}

// ensurePayload uploads a payload, or makes sure that the bucket has the expected bytes for it.
func (p *publication) ensurePayload(ctx context.Context, key staging.Key) error {
	want, err := p.expected(ctx, key)
	if err != nil {
		return err
	}
	hashes := payloadfile.Sums{SHA1: want.SHA1, SHA512: want.SHA512}
	upload := payloadUpload(key, want)
	// At first a staged payload is probably absent. Once it has been uploaded, looking is cheaper.
	lookFirst := p.uploaded != nil
	for race := range maxRaces {
		if p.area.Has(key) && !lookFirst {
			if err := p.bucket.store.PutLarge(ctx, upload, p.area.Payload(key)); !errors.Is(err, s3.ErrChanged) {
				return err
			}
		}
		lookFirst = false
		theirs, err := p.bucket.describePayload(ctx, key)
		switch {
		case err == nil && !hashes.Describes(theirs):
			return fmt.Errorf("%s is stored with other gzip bytes: %w", upload.Key, repo.ErrConflict)
		case !errors.Is(err, fs.ErrNotExist):
			return err
		case !p.area.Has(key):
			return key.Missing()
		}
		if err := pause(ctx, race, 0); err != nil {
			return err
		}
	}
	return p.bucket.tooBusy()
}

// ensureManifest stores a manifest if its key is free, and reports whether other bytes have taken it.
// It overwrites nothing, because only the commit decides whose the key is.
func (p *publication) ensureManifest(ctx context.Context, s *state, pkg *staging.Package) (taken bool, _ error) {
	key := protocol.Manifest(pkg.FMRI)
	if _, pending := s.Files[key]; pending {
		return true, nil
	}
	upload := s3.Upload{Key: key, ContentType: textType, CacheControl: cacheNever, Note: pkg.ManifestHash}
	for race := range maxRaces {
		if err := p.bucket.store.PutLarge(ctx, upload, p.area.Manifest(pkg.FMRI)); !errors.Is(err, s3.ErrChanged) {
			return false, err
		}
		if theirs, _, err := p.bucket.store.Read(ctx, key, textfile.MaxSize); !errors.Is(err, fs.ErrNotExist) {
			return catalog.HashManifest(theirs) != pkg.ManifestHash, err
		}
		if err := pause(ctx, race, 0); err != nil {
			return false, err
		}
	}
	return false, p.bucket.tooBusy()
}
