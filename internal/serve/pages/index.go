package pages

import (
	"context"
	"errors"
	"io/fs"
	"runtime"
	"slices"
	"strings"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/serve/finder"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Index is a catalog with what the pages work out from it and from its manifests, each thing when it is
// first needed. It is safe for concurrent use.
type Index struct {
	*repo.Catalog

	newest     func() []repo.Entry // the last version of each package
	byTime     func() []*repo.Entry
	listing    func() []finder.Package
	dependents func() map[manifest.FMRI][]dependent
	nodes      parallel.Once[manifest.FMRI, *node]
	paths      *memo[[]string]
	terms      *memo[terms]
}

// NewIndex returns the index of a catalog. It takes over what an earlier one, which may be nil, has read
// of the manifests that are still listed.
func NewIndex(c *repo.Catalog, earlier *Index) *Index {
	x := &Index{Catalog: c, paths: &memo[[]string]{}, terms: &memo[terms]{}}
	x.newest = sync.OnceValue(x.findNewest)
	x.byTime = sync.OnceValue(x.sortByTime)
	x.listing = sync.OnceValue(x.listPackages)
	x.dependents = sync.OnceValue(x.findDependents)
	if earlier != nil {
		x.paths = earlier.paths.only(x.newest())
		x.terms = earlier.terms.only(c.Entries)
	}
	return x
}

func (x *Index) findNewest() []repo.Entry {
	var newest []repo.Entry
	for i, e := range x.Entries {
		if i+1 == len(x.Entries) || !x.Entries[i+1].FMRI.SamePackage(e.FMRI) {
			newest = append(newest, e)
		}
	}
	return newest
}

func (x *Index) listPackages() []finder.Package {
	var packages []finder.Package
	for _, e := range x.newest() {
		packages = append(packages, summarize(e))
	}
	return packages
}

// summarize describes a package from the catalog alone, and so without its paths.
func summarize(e repo.Entry) finder.Package {
	about := catalog.ParseLines(slices.Concat(e.Summary, e.Dependencies), "set name=pkg.")
	return finder.Package{
		Publisher: e.FMRI.Publisher, Name: e.FMRI.Name, Version: e.FMRI.Version.Short(),
		Summary: about.Get("pkg.summary"), State: catalog.State(about),
	}
}

// searchable returns the newest version of each package, with its paths.
func (s *Site) searchable(ctx context.Context) ([]finder.Package, error) {
	entries := s.Index.newest()
	packages := slices.Clone(s.Index.listing())
	err := parallel.Each(ctx, len(entries), max(runtime.GOMAXPROCS(0), requests), func(ctx context.Context, i int) (err error) {
		packages[i].Paths, err = s.Index.paths.get(entries[i], func() ([]string, error) { return s.readPaths(ctx, entries[i]) })
		return err
	})
	return packages, err
}

func (s *Site) readPaths(ctx context.Context, e repo.Entry) ([]string, error) {
	m, err := s.readOther(ctx, e, manifest.File, manifest.Link, manifest.Hardlink)
	if err != nil {
		return nil, err
	}
	var paths []string
	for _, a := range m.Actions {
		paths = append(paths, strings.Clone(a.Key())) // a part of the manifest's text would keep all of it
	}
	slices.Sort(paths)
	return slices.Compact(paths), nil
}

// readOther returns some actions of a package that a page is not about. That it has just been removed, or
// has a line that does not parse, is no reason to refuse the page.
func (s *Site) readOther(ctx context.Context, e repo.Entry, types ...manifest.Type) (*manifest.Manifest, error) {
	text, err := s.Source.Manifest(ctx, e.FMRI)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	m := &manifest.Manifest{}
	for line := range manifest.Lines(string(text)) {
		isWanted := func(t manifest.Type) bool { return strings.HasPrefix(line.Text, string(t)) }
		if !slices.ContainsFunc(types, isWanted) {
			continue
		}
		if a, err := manifest.ParseAction(line.Text, diag.Position{}); err == nil {
			m.Actions = append(m.Actions, a)
		}
	}
	return m, nil
}
