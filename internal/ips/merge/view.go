package merge

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"sync"

	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// view is the merged packages of some builds. It merges each when its manifest is asked for.
type view struct {
	catalog repo.Catalog
	parts   map[manifest.FMRI][]part

	mu       sync.Mutex
	payloads map[payloadKey]payloadSource
}

type payloadKey struct {
	publisher string
	digest    repo.Digest
}

// payloadSource is the one gzip file that stands for a payload, whichever builds have it.
type payloadSource struct {
	source repo.Source
	stored repo.Stored
}

// Sources returns a source of the merged packages, to copy from. Each has the newest FMRI of its
// builds. A payload can be read once a manifest that names it has been. The builds' sources must
// stay open, and are the caller's to close.
func Sources(ctx context.Context, builds []Build, selection Selection) (repo.Source, error) {
	catalogs := make([]*repo.Catalog, len(builds))
	for i, b := range builds {
		var err error
		catalogs[i], err = b.Source.Catalog(ctx)
		if err != nil {
			return nil, err
		}
	}
	packages, err := selection.choose(builds, catalogs)
	if err != nil {
		return nil, err
	}
	v := &view{parts: map[manifest.FMRI][]part{}, payloads: map[payloadKey]payloadSource{}}
	for _, parts := range packages {
		f := slices.MaxFunc(parts, func(a, b part) int { return a.entry.FMRI.Compare(b.entry.FMRI) }).entry.FMRI
		v.parts[f] = parts
		v.catalog.Entries = append(v.catalog.Entries, repo.Entry{FMRI: f})
	}
	return v, nil
}

func (v *view) Catalog(context.Context) (*repo.Catalog, error) { return &v.catalog, nil }

func (v *view) Manifest(ctx context.Context, f manifest.FMRI) ([]byte, error) {
	var inputs []Input
	for _, p := range v.parts[f] {
		m, err := repo.ReadManifest(ctx, p.build.Source, p.entry)
		if err != nil {
			return nil, err
		}
		v.adoptPayloads(p, m)
		inputs = append(inputs, Input{p.build.Values, m})
	}
	if inputs == nil {
		return nil, fmt.Errorf("%s: %w", f, fs.ErrNotExist)
	}
	merged, err := Manifests(inputs)
	if err != nil {
		return nil, err
	}
	merged.Actions = append(merged.Actions, manifest.NewSet("pkg.fmri", f.String()))
	merged.Sort()
	return merged.Bytes(), nil
}

// adoptPayloads makes m describe the gzip files that will be copied. Files that two builds only
// compressed differently then count as the same.
func (v *view) adoptPayloads(p part, m *manifest.Manifest) {
	v.mu.Lock()
	defer v.mu.Unlock()
	for a := range m.OfType(manifest.File, manifest.License) {
		key := payloadKey{p.entry.FMRI.Publisher, repo.Digest(a.Payload)}
		stored := repo.StoredOf(a)
		if first, known := v.payloads[key]; !known {
			v.payloads[key] = payloadSource{p.build.Source, stored}
		} else if first.stored.SHA1 != stored.SHA1 {
			describe(a, first.stored)
		}
	}
}

// describe is [repo.Stored.Apply] for a description that may lack parts, as an old manifest's does.
func describe(a *manifest.Action, s repo.Stored) {
	s.Apply(a)
	if s.SHA512 == "" {
		hashes := a.Values("pkg.content-hash")
		a.Set("pkg.content-hash", hashes[:len(hashes)-1]...)
	}
	a.DeleteFunc(func(name string) bool { return name == "chash" && s.SHA1 == "" || name == "pkg.csize" && s.Size == 0 })
}

func (v *view) Payload(ctx context.Context, publisher string, d repo.Digest) (io.ReadCloser, error) {
	v.mu.Lock()
	from, known := v.payloads[payloadKey{publisher, d}]
	v.mu.Unlock()
	if !known {
		return nil, fmt.Errorf("payload %s: %w", d, fs.ErrNotExist)
	}
	return from.source.Payload(ctx, publisher, d)
}

func (*view) Close() error { return nil }
