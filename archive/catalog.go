package archive

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Catalog implements [repo.Source]. It uses the catalogs in the archive or, as is usual, there being
// none, reads every manifest.
func (r *Reader) Catalog(ctx context.Context) (*repo.Catalog, error) {
	for {
		c := r.contents.Load()
		listed, err := c.cached(func() (*repo.Catalog, error) { return r.list(ctx, c.members, true) })
		if r.contents.Load() == c { // or else the index proved wrong on the way
			return listed, err
		}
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
	return r.list(ctx, r.contents.Load().members, false)
}

func (r *Reader) list(ctx context.Context, all members, describe bool) (*repo.Catalog, error) {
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
		stored[publisher] = packages
	}
	listed := &repo.Catalog{}
	for _, publisher := range slices.Sorted(maps.Keys(stored)) {
		slices.SortFunc(stored[publisher], manifest.FMRI.Compare)
		if err := r.listPublisher(ctx, listed, publisher, stored[publisher], describe); err != nil {
			return nil, err
		}
	}
	// Readers ignore pkg5.repository otherwise, so a bad one does no harm.
	if data, err := r.read(ctx, layout.Config, repoconfig.MaxSize); err == nil {
		if config, err := repoconfig.Parse(layout.Config, data, 4); err == nil && listed.HasPublisher(config.Default()) {
			listed.Default = config.Default()
		}
	}
	return listed, ctx.Err()
}

func (r *Reader) listPublisher(ctx context.Context, into *repo.Catalog, publisher string, stored []manifest.FMRI, describe bool) error {
	var entries []catalog.Entry
	c, err := catalog.Read(func(name string) ([]byte, error) { return r.CatalogFile(ctx, publisher, name) })
	if err == nil {
		entries, err = c.Entries()
		into.Publishers = append(into.Publishers, repo.Publisher{Name: publisher, Updated: c.Attrs.LastModified.Time})
	} else if errors.Is(err, fs.ErrNotExist) {
		var packages []catalog.Package
		packages, err = r.packages(ctx, stored, describe)
		for _, p := range packages {
			entries = append(entries, p.Entry)
		}
		into.Publishers = append(into.Publishers, repo.Publisher{Name: publisher, Updated: catalog.Newest(packages)})
	}
	if errors.Is(err, catalog.ErrDamaged) {
		return fmt.Errorf("%s: the catalog of %s: %w; fetch or build the archive again", r.name, publisher, err)
	}
	for _, e := range entries {
		if e.FMRI.Publisher == publisher {
			into.Entries = append(into.Entries, repo.Entry(e))
		}
	}
	return err
}

func (r *Reader) packages(ctx context.Context, stored []manifest.FMRI, describe bool) ([]catalog.Package, error) {
	if !describe {
		packages := make([]catalog.Package, len(stored))
		for i, f := range stored {
			packages[i].FMRI = f
		}
		return packages, nil
	}
	packages, skipped, err := catalog.DescribeAll(ctx, stored, func(f manifest.FMRI) ([]byte, error) { return r.Manifest(ctx, f) })
	if len(skipped) > 0 {
		return nil, fmt.Errorf("%s: %s; fetch or build the archive again", r.name, skipped[0].Summary)
	}
	return packages, err
}

// CatalogFile returns a file of a publisher's catalog, which few archives have.
func (r *Reader) CatalogFile(ctx context.Context, publisher, name string) ([]byte, error) {
	return r.read(ctx, layout.Publisher(publisher)+"/"+layout.Catalog+"/"+name, catalog.MaxFileSize)
}

// PublisherFile returns the pub.p5i of a publisher, which few archives have.
func (r *Reader) PublisherFile(ctx context.Context, publisher string) ([]byte, error) {
	return r.read(ctx, layout.Publisher(publisher)+"/"+layout.Info, repoconfig.MaxSize)
}
