package pkglint

import (
	"context"
	"maps"
	"runtime"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/ips/lint"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/outline"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

const workers = 8

// Selection says which packages of the repositories take part.
type Selection struct {
	Pattern string // lint only these; the others of their repositories become references
	Branch  string // leave out versions with a later branch
	Origin  origin.Options
}

// lints takes Pattern as a glob over the whole FMRI, as pkglint does, or else as a package pattern.
func (s Selection) lints(f manifest.FMRI) bool {
	if s.Pattern == "" || manifest.MatchGlob(s.Pattern, f.String()) {
		return true
	}
	pattern, err := manifest.ParsePattern(s.Pattern)
	return err == nil && pattern.Match(f)
}

// Load returns the packages to lint, which are those given and the newest of the lint
// repositories, and the packages to compare them with.
func (c *Cache) Load(ctx context.Context, cfg lint.Config, given []lint.Package, sel Selection) (linted, reference []lint.Package, err error) {
	l := loader{cache: c, Selection: sel}
	defer l.close()
	candidates, err := l.newest(ctx, c.Lint)
	if err != nil {
		return nil, nil, err
	}
	compared, err := l.newest(ctx, c.Reference)
	if err != nil {
		return nil, nil, err
	}
	var checked []located
	for _, p := range candidates {
		switch {
		case slices.ContainsFunc(given, func(g lint.Package) bool { return g.Supersedes(p.entry.FMRI) }):
		case sel.lints(p.entry.FMRI):
			checked = append(checked, p)
		default:
			compared = append(compared, p)
		}
	}
	linted, err = l.read(ctx, checked)
	if err != nil {
		return nil, nil, err
	}
	linted = append(linted, given...)
	// One that is superseded does not count, so it must not be the one that shows a directory to exist.
	compared = slices.DeleteFunc(compared, func(p located) bool {
		return slices.ContainsFunc(given, func(g lint.Package) bool { return g.Supersedes(p.entry.FMRI) })
	})
	reference, err = l.readRelevant(ctx, compared, lint.RelevantTo(cfg, linted))
	if err != nil {
		return nil, nil, err
	}
	return linted, reference, c.save()
}

type loader struct {
	Selection
	cache *Cache
	open  []repo.Source
}

type located struct {
	entry  repo.Entry
	source repo.Source
	at     location.Location
}

func (l *loader) close() {
	for _, src := range l.open {
		src.Close()
	}
}

// newest returns the newest version of each package name in the repositories.
func (l *loader) newest(ctx context.Context, locations []string) ([]located, error) {
	byName := map[string]located{}
	for _, text := range locations {
		at, err := location.Parse(text)
		if err != nil {
			return nil, err
		}
		src, err := origin.OpenAt(ctx, at, l.Origin)
		if err != nil {
			return nil, err
		}
		l.open = append(l.open, src)
		listing, err := src.Catalog(ctx)
		if err != nil {
			return nil, err
		}
		for _, e := range listing.Entries {
			if l.withinBranch(e.FMRI.Version) && e.FMRI.Version.Compare(byName[e.FMRI.Name].entry.FMRI.Version) > 0 {
				byName[e.FMRI.Name] = located{e, src, at}
			}
		}
	}
	return slices.SortedFunc(maps.Values(byName), func(a, b located) int { return a.entry.FMRI.Compare(b.entry.FMRI) }), nil
}

func (l *loader) withinBranch(v manifest.Version) bool {
	if l.Branch == "" || v.Branch() == "" {
		return true
	}
	// A branch is a dotted list, as a release is.
	branch, branchErr := manifest.ParseVersion(v.Branch())
	limit, limitErr := manifest.ParseVersion(l.Branch)
	return branchErr == nil && limitErr == nil && branch.Compare(limit) <= 0
}

// readRelevant returns the packages with only those of their paths that matter, which the index of each source finds.
func (l *loader) readRelevant(ctx context.Context, chosen []located, relevant lint.Relevance) ([]lint.Package, error) {
	packages := make([]lint.Package, len(chosen))
	for _, src := range l.open {
		var places []int
		var entries []repo.Entry
		for i, p := range chosen {
			if p.source == src {
				places = append(places, i)
				entries = append(entries, p.entry)
			}
		}
		if entries == nil {
			continue
		}
		index, err := outline.Open(ctx, src, entries, outline.Options{Location: chosen[places[0]].at, CacheDir: l.cache.dir})
		if err != nil {
			return nil, err
		}
		found, err := index.Find(outline.Query{Paths: relevant.Paths, Holders: relevant.Holders})
		if err != nil {
			return nil, err
		}
		err = parallel.Each(ctx, len(entries), runtime.GOMAXPROCS(0), func(_ context.Context, n int) error {
			m, err := index.Head(n)
			if err != nil {
				return err
			}
			m.Actions = append(m.Actions, found[n]...)
			packages[places[n]] = lint.Package{FMRI: entries[n].FMRI, Manifest: m}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return packages, nil
}

// read reads whole manifests.
func (l *loader) read(ctx context.Context, chosen []located) ([]lint.Package, error) {
	packages := make([]lint.Package, len(chosen))
	return packages, parallel.Each(ctx, len(chosen), workers, func(ctx context.Context, i int) error {
		fetch := repo.ReadManifestText
		p := chosen[i]
		if p.at.IsRemote() {
			fetch = l.cache.fetch
		}
		text, err := fetch(ctx, p.source, p.entry)
		if err != nil {
			return err
		}
		m, err := manifest.Parse(p.entry.FMRI.String(), string(text))
		for _, a := range m.Actions {
			a.Origin.Position = diag.Position{} // there is no file to open
		}
		packages[i] = lint.Package{FMRI: p.entry.FMRI, Manifest: m}
		return err
	})
}
