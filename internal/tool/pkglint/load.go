package pkglint

import (
	"context"
	"maps"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/ips/lint"
	"pkgbuild/internal/store/origin"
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
	linted, err = l.read(ctx, checked, nil)
	if err != nil {
		return nil, nil, err
	}
	linted = append(linted, given...)
	reference, err = l.read(ctx, compared, lint.RelevantTo(cfg, linted).Trim)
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
	remote bool
}

func (l *loader) close() {
	for _, src := range l.open {
		src.Close()
	}
}

// newest returns the newest version of each package name in the repositories.
func (l *loader) newest(ctx context.Context, locations []string) ([]located, error) {
	byName := map[string]located{}
	for _, location := range locations {
		src, err := origin.Open(ctx, location, l.Origin)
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
				byName[e.FMRI.Name] = located{e, src, origin.IsRemote(location)}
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

// read reads the manifests, and passes each to trim, if that is set.
func (l *loader) read(ctx context.Context, chosen []located, trim func(*manifest.Manifest)) ([]lint.Package, error) {
	packages := make([]lint.Package, len(chosen))
	return packages, parallel.Each(ctx, len(chosen), workers, func(ctx context.Context, i int) error {
		fetch := repo.ReadManifestText
		p := chosen[i]
		if p.remote {
			fetch = l.cache.fetch
		}
		text, err := fetch(ctx, p.source, p.entry)
		if err != nil {
			return err
		}
		m, err := manifest.Parse(p.entry.FMRI.String(), string(text))
		if err == nil && trim != nil {
			// Parsed anew, the few that stay do not keep the whole text in memory.
			trim(m)
			m, err = manifest.Parse("", string(m.Bytes()))
		}
		for _, a := range m.Actions {
			a.Origin.Position = diag.Position{} // there is no file to open
		}
		packages[i] = lint.Package{FMRI: p.entry.FMRI, Manifest: m}
		return err
	})
}
