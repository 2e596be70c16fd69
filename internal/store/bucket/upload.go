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
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/store/s3"
	"pkgbuild/repo"
)

// secure sees to it that the payloads, and then the manifests, are in the bucket. That holds for
// as long as the epoch is that of s.
func (p *publication) secure(ctx context.Context, s *state) error {
	undisturbed := s.Epoch == p.began.Epoch && len(p.began.Sweeps) == 0
	open := maps.Clone(p.needs)
	maps.DeleteFunc(open, func(key string, _ repo.Stored) bool {
		found, ok := p.payloads[key]
		return ok && found.body == nil && undisturbed
	})
	if err := p.dropInherited(ctx, s, open); err != nil {
		return err
	}
	keys := slices.SortedFunc(maps.Keys(open), func(a, b string) int { // largest first, so that the last to end is small
		return cmp.Or(cmp.Compare(open[b].Size, open[a].Size), cmp.Compare(a, b))
	})
	err := parallel.Each(ctx, len(keys), s3.Parallel, func(ctx context.Context, i int) error {
		return p.securePayload(ctx, keys[i])
	})
	if err != nil {
		return err
	}
	return parallel.Each(ctx, len(p.ordered), s3.Parallel, func(ctx context.Context, i int) error {
		return p.secureManifest(ctx, s, p.ordered[i])
	})
}

// dropInherited takes out of open the payloads that the newest listed version of a package has
// too. A rebuild mostly names those, and one manifest then answers for all of them.
func (p *publication) dropInherited(ctx context.Context, s *state, open map[string]repo.Stored) error {
	heirs := slices.DeleteFunc(slices.Clone(p.ordered), func(pkg *staged) bool {
		for key := range pkg.needs {
			if _, known := p.payloads[key]; !known {
				return false
			}
		}
		return true
	})
	if len(heirs) == 0 {
		return nil
	}
	listed, err := p.bucket.listOf(s)
	if err != nil {
		return err
	}
	var mu sync.Mutex
	return parallel.Each(ctx, len(heirs), s3.Parallel, func(ctx context.Context, i int) error {
		versions := listed.Versions(heirs[i].FMRI.Publisher, heirs[i].FMRI.Name)
		if len(versions) == 0 {
			return nil
		}
		newest := versions[len(versions)-1].FMRI
		text, err := p.bucket.manifest(ctx, s, newest)
		if err != nil {
			return ignoreAbsent(err)
		}
		_, has, _ := describe(newest, text) // what it does not vouch for is looked up
		mu.Lock()
		defer mu.Unlock()
		for key, claim := range has {
			if _, known := p.payloads[key]; !known && open[key] == claim {
				delete(open, key)
			}
		}
		return nil
	})
}

func (p *publication) securePayload(ctx context.Context, key string) error {
	mine, known := p.payloads[key]
	want := mine.stored
	if !known {
		want = p.needs[key]
	}
	upload := s3.Upload{Key: key, ContentType: "application/octet-stream", CacheControl: cacheForever, Note: noteOf(want)}
	for race := range maxRaces {
		// The first time it is probably absent; after that, looking is cheaper than sending it again.
		if mine.body != nil && (race > 0 || p.secured == nil) {
			if err := p.bucket.store.PutLarge(ctx, upload, io.NewSectionReader(mine.body, 0, want.Size)); !errors.Is(err, s3.ErrChanged) {
				return err
			}
		}
		theirs, err := p.bucket.stored(ctx, key)
		switch {
		case err == nil && (want.SHA1 != "" && want.SHA1 != theirs.SHA1 || want.SHA512 != "" && want.SHA512 != theirs.SHA512):
			return fmt.Errorf("%s is stored with other gzip bytes: %w", key, repo.ErrConflict)
		case !errors.Is(err, fs.ErrNotExist):
			return err
		case mine.body == nil:
			return wording.Newf(repo.ErrConflict, "a manifest names the payload %s, which was removed or never stored", key)
		}
		if err := pause(ctx, race, 0); err != nil {
			return err
		}
	}
	return p.bucket.tooBusy()
}

// secureManifest stores a manifest if its key is free. It overwrites nothing, because only the
// commit decides whose the key is.
func (p *publication) secureManifest(ctx context.Context, s *state, pkg *staged) error {
	key := protocol.Manifest(pkg.FMRI)
	_, pkg.displaced = s.Files[key]
	if pkg.displaced {
		return nil
	}
	upload := s3.Upload{Key: key, ContentType: textType, CacheControl: cacheNever, Note: pkg.ManifestHash}
	for race := range maxRaces {
		if err := p.bucket.store.PutLarge(ctx, upload, io.NewSectionReader(pkg.text, 0, pkg.text.Size())); !errors.Is(err, s3.ErrChanged) {
			return err
		}
		if theirs, _, err := p.bucket.store.Read(ctx, key, textfile.MaxSize); !errors.Is(err, fs.ErrNotExist) {
			pkg.displaced = catalog.HashManifest(theirs) != pkg.ManifestHash
			return err
		}
		if err := pause(ctx, race, 0); err != nil {
			return err
		}
	}
	return p.bucket.tooBusy()
}
