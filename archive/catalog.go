package archive

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"time"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Catalog implements [repo.Source]. It uses the catalogs in the archive. Most archives have none, and
// then it reads every manifest.
func (r *Reader) Catalog(ctx context.Context) (*repo.Catalog, error) {
	for {
		c := r.contents.Load()
		listed, err := c.cached(func() (*repo.Catalog, error) { return r.list(ctx, c.members, r.describeAll) })
		if r.contents.Load() == c {
			return listed, err
		}
		// The index proved wrong on the way, and a scan has replaced it.
	}
}

func (c *contents) cached(list func() (*repo.Catalog, error)) (_ *repo.Catalog, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.catalog == nil {
		c.catalog, err = list()
	}
	return c.catalog, err
}

// Names is Catalog without reading any manifest, so the entries may have only their FMRIs.
func (r *Reader) Names(ctx context.Context) (*repo.Catalog, error) {
	return r.list(ctx, r.contents.Load().members, nameOnly)
}

// describer makes the catalog entries of stored manifests.
type describer func(ctx context.Context, stored []manifest.FMRI) ([]catalog.Package, error)

func nameOnly(_ context.Context, stored []manifest.FMRI) ([]catalog.Package, error) {
	packages := make([]catalog.Package, len(stored))
	for i, f := range stored {
		packages[i].FMRI = f
	}
	return packages, nil
}

func (r *Reader) describeAll(ctx context.Context, stored []manifest.FMRI) ([]catalog.Package, error) {
	packages, skipped, err := catalog.DescribeAll(ctx, stored, func(f manifest.FMRI) ([]byte, error) { return r.Manifest(ctx, f) })
	if len(skipped) > 0 {
		return nil, fmt.Errorf("%s: %s; fetch or build the archive again", r.name, skipped[0].Summary)
	}
	return packages, err
}

func (r *Reader) list(ctx context.Context, all members, describe describer) (*repo.Catalog, error) {
	stored := all.packages()
	listed := &repo.Catalog{}
	for _, publisher := range slices.Sorted(maps.Keys(stored)) {
		entries, updated, err := r.readCatalog(ctx, publisher)
		if errors.Is(err, fs.ErrNotExist) {
			entries, updated, err = makeCatalog(ctx, stored[publisher], describe)
		}
		if errors.Is(err, catalog.ErrDamaged) {
			return nil, fmt.Errorf("%s: the catalog of %s: %w; fetch or build the archive again", r.name, publisher, err)
		}
		if err != nil {
			return nil, err
		}
		listed.Publishers = append(listed.Publishers, repo.Publisher{Name: publisher, Updated: updated})
		for _, e := range entries {
			if e.FMRI.Publisher == publisher {
				listed.Entries = append(listed.Entries, repo.Entry(e))
			}
		}
	}
	if name := r.defaultPublisher(ctx); listed.HasPublisher(name) {
		listed.Default = name
	}
	return listed, ctx.Err()
}

// packages returns the sorted packages of each publisher that has a folder, by the names of the members.
func (all members) packages() map[string][]manifest.FMRI {
	stored := map[string][]manifest.FMRI{}
	for name := range all {
		rest, ok := strings.CutPrefix(name, layout.Publishers+"/")
		publisher, rest, _ := strings.Cut(rest, "/")
		if !ok || manifest.CheckPublisher(publisher) != nil {
			continue
		}
		packages := stored[publisher]
		if strings.HasPrefix(rest, layout.Manifests+"/") {
			if f, err := layout.ParseManifest(publisher, rest); err == nil {
				packages = append(packages, f)
			}
		}
		stored[publisher] = packages // also if it has none
	}
	for _, packages := range stored {
		slices.SortFunc(packages, manifest.FMRI.Compare)
	}
	return stored
}

func (r *Reader) readCatalog(ctx context.Context, publisher string) (_ []catalog.Entry, updated time.Time, _ error) {
	c, err := catalog.Read(func(name string) ([]byte, error) { return r.CatalogFile(ctx, publisher, name) })
	if err != nil {
		return nil, time.Time{}, err
	}
	entries, err := c.Entries()
	return entries, c.Attrs.LastModified.Time, err
}

func makeCatalog(ctx context.Context, stored []manifest.FMRI, describe describer) (_ []catalog.Entry, updated time.Time, _ error) {
	packages, err := describe(ctx, stored)
	if err != nil {
		return nil, time.Time{}, err
	}
	entries := make([]catalog.Entry, len(packages))
	for i, p := range packages {
		entries[i] = p.Entry
	}
	return entries, catalog.Newest(packages), nil
}

// defaultPublisher returns "" if pkg5.repository is absent or bad. Nothing else is read from that file,
// so such an archive is still usable.
func (r *Reader) defaultPublisher(ctx context.Context) string {
	data, err := r.read(ctx, layout.Config, repoconfig.MaxSize)
	if err != nil {
		return ""
	}
	config, err := repoconfig.Parse(layout.Config, data, 4)
	if err != nil {
		return ""
	}
	return config.Default()
}

// CatalogFile returns a file of a publisher's catalog, which few archives have.
func (r *Reader) CatalogFile(ctx context.Context, publisher, name string) ([]byte, error) {
	return r.read(ctx, layout.Publisher(publisher)+"/"+layout.Catalog+"/"+name, catalog.MaxFileSize)
}

// PublisherFile returns the pub.p5i of a publisher, which few archives have.
func (r *Reader) PublisherFile(ctx context.Context, publisher string) ([]byte, error) {
	return r.read(ctx, layout.Publisher(publisher)+"/"+layout.Info, repoconfig.MaxSize)
}
