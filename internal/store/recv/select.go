// Package recv copies packages from any source to a repository, an archive, a static tree or plain
// folders.
//
// It copies gzip files as they are stored, and checks each against its manifest on the way. Where
// the destination already keeps other gzip bytes for a payload, it corrects the manifest, so that
// the copy can be installed over HTTP. What one call copies to a repository or an archive becomes
// visible whole or not at all.
package recv

import (
	"context"
	"errors"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/query"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// requests is how many manifests or payloads are asked for at once, which hides a server's delay.
const requests = 8

// Match says which of the matching versions are wanted. It is a pflag.Value.
type Match string

// The ways to match.
const (
	AllTimestamps Match = "all-timestamps"
	AllVersions   Match = "all-versions" // the newest timestamp of each version
	Latest        Match = "latest"       // the newest match of each package
)

func (m *Match) String() string { return string(*m) }

// Type names the value in help.
func (*Match) Type() string { return "MODE" }

// Set checks the name of a way to match.
func (m *Match) Set(name string) error {
	if !slices.Contains([]Match{AllTimestamps, AllVersions, Latest}, Match(name)) {
		return errors.New("use all-timestamps, all-versions or latest")
	}
	*m = Match(name)
	return nil
}

// Keep returns those of the entries, which are in a catalog's order, that m wants.
func (m Match) Keep(entries []repo.Entry) []repo.Entry {
	var kept []repo.Entry
	for i, e := range entries {
		superseded := i+1 < len(entries) && e.FMRI.SamePackage(entries[i+1].FMRI) &&
			(m == Latest || m == AllVersions && e.FMRI.Version.Short() == entries[i+1].FMRI.Version.Short())
		if !superseded {
			kept = append(kept, e)
		}
	}
	return kept
}

// Selection is what patterns mean in a source.
type Selection struct {
	Entries   []repo.Entry
	Unmatched error // explains the patterns that match nothing, or is nil
	Warnings  diag.List
}

// Select finds the packages that the patterns name and, if recursive, all that they depend on.
func Select(ctx context.Context, src repo.Source, patterns []manifest.Pattern, match Match, recursive bool) (Selection, error) {
	c, err := origin.Names(ctx, src)
	if err != nil {
		return Selection{}, err
	}
	entries, unmatched, err := query.MatchExactly(c, patterns)
	if err != nil {
		return Selection{}, err
	}
	entries = match.Keep(entries)
	var warnings diag.List
	if recursive {
		named := entries
		entries, err = withDependencies(ctx, src, c, entries)
		if err != nil {
			return Selection{}, err
		}
		entries = match.Keep(entries)
		warnings = warnOfSnapshots(named, entries)
	}
	return Selection{Entries: entries, Unmatched: query.Unmatched(c, unmatched), Warnings: warnings}, nil
}

// warnOfSnapshots speaks up if the newest matches of a release's dependencies are snapshots, which the
// destination's users would then install.
func warnOfSnapshots(named, all []repo.Entry) diag.List {
	isSnapshot := func(e repo.Entry) bool { return e.FMRI.Version.IsSnapshot() }
	at := slices.IndexFunc(all, isSnapshot)
	if at < 0 || slices.ContainsFunc(named, isSnapshot) {
		return nil
	}
	return diag.List{diag.Warningf(diag.Position{}, "the dependencies include snapshots or pre-releases, such as %s", all[at].FMRI.Short()).
		Hintf("pkgbuild promote copies a release with the versions that were published with it.")}
}

func withDependencies(ctx context.Context, src repo.Source, c *repo.Catalog, level []repo.Entry) ([]repo.Entry, error) {
	chosen := map[manifest.FMRI]bool{}
	for _, e := range level {
		chosen[e.FMRI] = true
	}
	for len(level) > 0 {
		named := make([][]manifest.FMRI, len(level))
		err := parallel.Each(ctx, len(level), requests, func(ctx context.Context, i int) (err error) {
			named[i], err = dependenciesOf(ctx, src, level[i])
			return err
		})
		if err != nil {
			return nil, err
		}
		level = nil
		for _, f := range slices.Concat(named...) {
			if e, ok := c.NewestMatch(f); ok && !chosen[e.FMRI] {
				chosen[e.FMRI] = true
				level = append(level, e)
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(c.Entries), func(e repo.Entry) bool { return !chosen[e.FMRI] }), nil
}

// dependenciesOf returns every FMRI that a package depends on, under the package's own publisher.
func dependenciesOf(ctx context.Context, src repo.Source, e repo.Entry) ([]manifest.FMRI, error) {
	if _, onlyNames := src.(origin.Namer); onlyNames {
		m, err := repo.ReadManifest(ctx, src, e)
		if err != nil {
			return nil, err
		}
		e = repo.NewEntry(e.FMRI, m)
	}
	depends, err := e.Depends()
	if err != nil {
		return nil, err
	}
	var named []manifest.FMRI
	for _, d := range depends {
		for _, f := range d.FMRIs {
			f.Publisher = e.FMRI.Publisher
			named = append(named, f)
		}
	}
	return named, nil
}
