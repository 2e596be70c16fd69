package autodepend

import (
	"context"
	"slices"

	"pkgbuild/internal/base/location"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/store/outline"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// SourcePackage is one package of a source.
type SourcePackage struct {
	Source string
	FMRI   manifest.FMRI
	// Manifest has its paths, accounts, variants and services, without what describes payloads.
	Manifest *manifest.Manifest
}

// Packages returns the locked or else the newest version of each package in the sources. Without
// everywhere it leaves out the sources that are remote or cannot be read, so that it never needs
// the network. It does not change the lock.
func (s *Sources) Packages(ctx context.Context, everywhere bool) ([]SourcePackage, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var open []*source
	for _, src := range s.sources {
		if !everywhere && location.KindOf(src.Origin) != location.Local {
			continue
		}
		if err := s.open(ctx, src); err == nil {
			open = append(open, src)
		} else if everywhere {
			return nil, err
		}
	}
	return s.index(ctx, open, nil, map[string]bool{})
}

// index reads one version of each package of open sources. A name that is taken, by the project or
// by an earlier source, hides the package.
func (s *Sources) index(ctx context.Context, sources []*source, allowed pins, taken map[string]bool) ([]SourcePackage, error) {
	var all []SourcePackage
	for _, src := range sources {
		entries := slices.DeleteFunc(src.choose(allowed), func(e repo.Entry) bool { return taken[e.FMRI.Name] })
		packages, err := s.outlines(ctx, src, entries)
		if err != nil {
			return nil, src.failed(ctx, err)
		}
		src.indexed = map[manifest.FMRI]*manifest.Manifest{}
		for _, p := range packages {
			src.indexed[p.FMRI] = p.Manifest
			taken[p.FMRI.Name] = true
		}
		all = append(all, packages...)
	}
	return all, nil
}

// outlines returns some packages of a source. It reads only those that the last call to [Sources.index] did not.
func (s *Sources) outlines(ctx context.Context, src *source, entries []repo.Entry) ([]SourcePackage, error) {
	packages := make([]SourcePackage, len(entries))
	for i, e := range entries {
		packages[i] = SourcePackage{src.Name, e.FMRI, src.indexed[e.FMRI]}
	}
	if !slices.ContainsFunc(packages, func(p SourcePackage) bool { return p.Manifest == nil }) {
		return packages, nil
	}
	loc, err := location.Parse(src.Origin)
	if err != nil {
		return nil, err
	}
	index, err := outline.Open(ctx, src.store, entries, outline.Options{Location: loc, CacheDir: s.opts.CacheDir})
	if err != nil {
		return nil, err
	}
	return packages, parallel.Each(ctx, len(entries), outline.Workers, func(ctx context.Context, i int) (err error) {
		if packages[i].Manifest == nil {
			packages[i].Manifest, err = index.Outline(ctx, i)
		}
		return err
	})
}
