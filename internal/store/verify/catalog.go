package verify

import (
	"context"
	"errors"
	"io/fs"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/query"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// manifestLister is a source whose manifests can be listed without its catalogs.
type manifestLister interface {
	origin.CatalogFiler
	StoredPackages(ctx context.Context, publisher string) (packages []manifest.FMRI, strays []string, _ error)
}

// catalogs holds the entries of each publisher whose catalog can be read.
type catalogs map[string][]repo.Entry

// readCatalogs reads the catalogs of all publishers, and reports on those that are selected.
func readCatalogs(ctx context.Context, src repo.Source, selected []string, report *Report) (catalogs, error) {
	w, ok := src.(manifestLister)
	if !ok {
		c, err := src.Catalog(ctx)
		if err != nil {
			return nil, err
		}
		return query.ByPublisher(c), nil
	}
	publishers, err := origin.Publishers(ctx, src)
	if err != nil {
		return nil, err
	}
	all := catalogs{}
	for _, publisher := range publishers {
		err := all.read(ctx, w, publisher)
		if errors.Is(err, fs.ErrNotExist) {
			if stored, _, _ := w.StoredPackages(ctx, publisher); len(stored) == 0 {
				continue
			}
			err = errors.New("it is missing, so pkg sees no packages")
		}
		if err != nil && slices.Contains(selected, publisher) {
			report.addf(Finding{Kind: BadCatalog, Publisher: publisher}, "the catalog of %s: %s", publisher, diag.From(err)[0].Summary)
		}
	}
	return all, ctx.Err()
}

func (all catalogs) read(ctx context.Context, w manifestLister, publisher string) error {
	c, err := catalog.Read(func(name string) ([]byte, error) { return w.CatalogFile(ctx, publisher, name) })
	if err != nil {
		return err
	}
	entries, err := c.Entries()
	if err != nil {
		return err
	}
	listed := make([]repo.Entry, len(entries))
	for i, e := range entries {
		listed[i] = repo.Entry(e)
	}
	all[publisher] = listed
	if n := query.CountOf(listed); n.Packages != c.Attrs.Packages || n.Versions != c.Attrs.Versions {
		return errors.New("the counts in " + catalog.AttrsName + " are wrong")
	}
	return c.CheckLogs()
}

func (c *checker) checkPublisher(ctx context.Context, publisher string, all catalogs) error {
	listed, readable := all[publisher]
	w, ok := c.src.(manifestLister)
	if !ok {
		return c.checkPackages(ctx, listed, c.compareEntry)
	}
	stored, strays, err := w.StoredPackages(ctx, publisher)
	if err != nil {
		return err
	}
	for _, path := range strays {
		c.report.addf(Finding{Kind: StrayFile, Publisher: publisher, Path: path}, "%s is not named as a manifest is", path)
	}
	var present, unlisted []repo.Entry
	index := repo.Catalog{Entries: listed}
	for _, f := range stored {
		if e, ok := index.Find(f); ok && e.FMRI == f {
			present = append(present, e)
			continue
		}
		unlisted = append(unlisted, repo.Entry{FMRI: f})
		if readable { // otherwise the whole catalog has been reported
			c.report.addf(Finding{Kind: BadCatalog, Package: f}, "the manifest is stored, but the catalog does not list it")
		}
	}
	index.Entries = present
	for _, e := range listed {
		if _, ok := index.Find(e.FMRI); !ok {
			c.report.addf(Finding{Kind: BadCatalog, Package: e.FMRI}, "the catalog lists it, but its manifest is missing")
		}
	}
	return c.checkPackages(ctx, append(present, unlisted...), func(e repo.Entry, m *manifest.Manifest) {
		if _, ok := index.Find(e.FMRI); ok {
			c.compareEntry(e, m)
		}
	})
}

// compareEntry checks what the catalog says of a package, since the solver never sees the manifest.
func (c *checker) compareEntry(e repo.Entry, m *manifest.Manifest) {
	want := catalog.NewPackage(e.FMRI, m)
	if !sameLines(e.Dependencies, want.Dependencies) || !sameLines(e.Summary, want.Summary) {
		c.report.addf(Finding{Kind: BadCatalog, Package: e.FMRI}, "the catalog does not have the manifest's depend and set actions")
	}
}

func sameLines(a, b []string) bool {
	return slices.Equal(a, b) || slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}

// catalogCopier is a source that keeps a copy of its catalogs for pkg, as a bucket does.
type catalogCopier interface {
	Outdated(ctx context.Context) (names []string, _ error)
}

func checkCopies(ctx context.Context, src repo.Source, report *Report) error {
	c, ok := src.(catalogCopier)
	if !ok {
		return nil
	}
	names, err := c.Outdated(ctx)
	for _, name := range names {
		report.addf(Finding{Kind: Outdated, Path: name}, "%s, which pkg reads, is not that of the last commit", name)
	}
	return err
}
