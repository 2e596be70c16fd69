package pkgdepend

import (
	"context"
	"maps"
	"slices"

	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/store/outline"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// System is packages to resolve against: an image's, a repository's or a platform's.
type System interface {
	// Packages lists them. Where a name has several versions, the preferred one is first.
	Packages(ctx context.Context) ([]manifest.FMRI, error)
	// Manifest reads one that Packages listed, whose list of actions the caller may replace.
	// It is safe for concurrent use.
	Manifest(ctx context.Context, f manifest.FMRI) (*manifest.Manifest, error)
}

// sourceSystem is too large to read for each manifest that make resolves, so it is asked through its index.
type sourceSystem struct {
	source  repo.Source
	cache   outline.Options
	entries map[manifest.FMRI]repo.Entry
}

// FromSource returns the newest versions in a source as a system.
func FromSource(source repo.Source, cache outline.Options) System {
	return &sourceSystem{source, cache, map[manifest.FMRI]repo.Entry{}}
}

func (s *sourceSystem) Packages(ctx context.Context) ([]manifest.FMRI, error) {
	catalog, err := s.source.Catalog(ctx)
	if err != nil {
		return nil, err
	}
	var fmris []manifest.FMRI
	for _, e := range catalog.Entries {
		s.entries[e.FMRI] = e
		fmris = append(fmris, e.FMRI)
	}
	slices.SortStableFunc(fmris, func(a, b manifest.FMRI) int { return b.Version.Compare(a.Version) })
	return fmris, nil
}

func (s *sourceSystem) Manifest(ctx context.Context, f manifest.FMRI) (*manifest.Manifest, error) {
	return repo.ReadManifest(ctx, s.source, s.entries[f])
}

func (s *sourceSystem) index(ctx context.Context, fmris []manifest.FMRI) (*outline.Index, error) {
	entries := make([]repo.Entry, len(fmris))
	for i, f := range fmris {
		entries[i] = s.entries[f]
	}
	return outline.Open(ctx, s.source, entries, s.cache)
}

type platformSystem struct {
	manifests map[manifest.FMRI]*manifest.Manifest
}

// FromPlatform returns the base system of a platform.
func FromPlatform(facts *platform.Facts) (System, error) {
	s := platformSystem{map[manifest.FMRI]*manifest.Manifest{}}
	for _, m := range facts.Manifests() {
		f, err := m.FMRI()
		if err != nil {
			return nil, err
		}
		s.manifests[f] = m
	}
	return s, nil
}

func (s platformSystem) Packages(context.Context) ([]manifest.FMRI, error) {
	return slices.SortedFunc(maps.Keys(s.manifests), manifest.FMRI.Compare), nil
}

func (s platformSystem) Manifest(_ context.Context, f manifest.FMRI) (*manifest.Manifest, error) {
	return &manifest.Manifest{Actions: s.manifests[f].Actions}, nil
}
