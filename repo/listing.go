package repo

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/manifest"
)

// listing is the decoded catalog of one publisher, which stays good while its catalog.attrs does.
type listing struct {
	attrs   []byte
	updated time.Time
	entries []Entry
	// outOfStep means that the stored catalog needs mending, and the entries are from the manifests.
	outOfStep bool
}

// Catalog implements [Source]. For a publisher without a catalog it reads the manifests.
func (r *Repository) Catalog(ctx context.Context) (*Catalog, error) {
	f, err := r.reload()
	if err != nil {
		return nil, err
	}
	names, err := r.publishers(f)
	if err != nil {
		return nil, err
	}
	c := &Catalog{Default: f.config.Default()}
	for _, name := range names {
		l, err := r.list(ctx, name)
		if err != nil {
			return nil, err
		}
		c.Publishers = append(c.Publishers, Publisher{name, l.updated})
		if c.Entries == nil {
			c.Entries = slices.Clip(l.entries) // shared with the listing, so an append must copy it
		} else {
			c.Entries = append(c.Entries, l.entries...)
		}
	}
	return c, ctx.Err()
}

// Publishers returns the names of the publishers, sorted. Unlike Catalog it works whatever the
// state of their catalogs.
func (r *Repository) Publishers(context.Context) ([]string, error) {
	f, err := r.reload()
	if err != nil {
		return nil, err
	}
	return r.publishers(f)
}

// list returns the packages of a publisher, and decodes its catalog only if that has changed.
func (r *Repository) list(ctx context.Context, publisher string) (*listing, error) {
	s, err := r.store(publisher)
	if err != nil {
		return nil, err
	}
	attrs, _ := s.catalogFile(catalog.AttrsName)
	if known, ok := r.listings.Load(publisher); ok && attrs != nil && bytes.Equal(known.(*listing).attrs, attrs) {
		return known.(*listing), nil
	}
	c, outOfStep, err := r.catalogToList(ctx, s)
	if err != nil {
		return nil, err
	}
	entries, err := c.Entries()
	if err != nil {
		return nil, s.explain(err)
	}
	l := &listing{attrs: attrs, updated: c.Attrs.LastModified.Time, entries: make([]Entry, 0, len(entries)), outOfStep: outOfStep}
	for _, e := range entries {
		if e.FMRI.Publisher == publisher {
			l.entries = append(l.entries, Entry(e))
		}
	}
	r.listings.Store(publisher, l)
	return l, nil
}

// CatalogFile returns a file of a publisher's catalog as it is stored.
func (r *Repository) CatalogFile(ctx context.Context, publisher, name string) ([]byte, error) {
	s, err := r.store(publisher)
	if err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if !catalog.IsFileName(name) {
		return nil, absent(fmt.Sprintf("a catalog has no file named %.60q", name))
	}
	return s.catalogFile(name)
}

func (s store) catalogFile(name string) (data []byte, err error) {
	// Where folders cannot be exchanged, the catalog is parked while its successor moves in. The
	// last look is for a move that ended between the two before it.
	for _, dir := range []string{nextCatalog, layout.Catalog, parkedCatalog, layout.Catalog} {
		data, err = readFile(filepath.Join(s.dir, dir, name), catalog.MaxFileSize)
		if !errors.Is(err, fs.ErrNotExist) {
			break
		}
	}
	return data, err
}

func (s store) readCatalog() (*catalog.Catalog, error) {
	c, err := catalog.Read(s.catalogFile)
	return c, s.explain(err)
}

// loadCatalog reads the catalog or, if there is none, makes one from the manifests. That one is
// dated now or, if now is zero, as its newest package.
func (s store) loadCatalog(ctx context.Context, now time.Time) (*catalog.Catalog, error) {
	c, err := s.readCatalog()
	if errors.Is(err, fs.ErrNotExist) {
		return s.catalogOfManifests(ctx, now)
	}
	if err != nil {
		return nil, err
	}
	return c, s.explain(s.checkNoted(c))
}

func (s store) catalogOfManifests(ctx context.Context, now time.Time) (*catalog.Catalog, error) {
	stored, _, err := s.storedPackages(ctx)
	if err != nil {
		return nil, err
	}
	packages, _, err := s.describe(ctx, stored)
	if err != nil {
		return nil, err
	}
	if now.IsZero() {
		now = catalog.Newest(packages)
	}
	return catalog.New(now, packages...), nil
}

func (s store) describe(ctx context.Context, stored []manifest.FMRI) ([]catalog.Package, diag.List, error) {
	return catalog.DescribeAll(ctx, stored, s.readManifest)
}

// explain adds the folder to an error about the catalog and, if that is damaged, how to mend it.
func (s store) explain(err error) error {
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if _, isIO := errors.AsType[*fs.PathError](err); isIO {
		return err
	}
	if !errors.Is(err, catalog.ErrDamaged) {
		return fmt.Errorf("%s: %w", s.path(layout.Catalog), err)
	}
	return wording.WithHint(fmt.Errorf("%s/%w", s.path(layout.Catalog), err),
		"Make the catalog again from the manifests: pkgbuild repo rebuild -s %s", s.top())
}
