package install

import (
	"context"
	"errors"
	"maps"
	"slices"

	"pkgbuild/internal/image"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/ips/solver"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// release is a source, and what is taken for granted beside it.
type release struct {
	source  repo.Source
	catalog *repo.Catalog
	present func(name string) bool
}

func (v *verifier) openRelease(ctx context.Context, src repo.Source) (release, error) {
	c, err := src.Catalog(ctx)
	if err != nil {
		return release{}, err
	}
	own := map[string]bool{}
	for _, e := range c.Entries {
		own[e.FMRI.Name] = true
	}
	return release{src, c, func(name string) bool {
		return !own[name] && (v.platform.HasPackage(name) || v.assumed.Has(name))
	}}, nil
}

// match returns, for each name that the patterns select, the versions that fit, best first.
func (r release) match(operands []string) ([][]repo.Entry, error) {
	if len(r.catalog.Entries) == 0 {
		return nil, errors.New("the source has no packages")
	}
	if len(operands) == 0 {
		operands = []string{"*"}
	}
	matcher := image.NewOperands(solver.Filter{}, "in the source", r.catalog.Entries)
	byName := map[string][]repo.Entry{}
	for _, operand := range operands {
		// As a pattern, the version 1.2 would also match 1.2.1.
		if f, err := manifest.ParseFMRI(operand); err == nil && f.Publisher != "" && f.Version.Timestamp() != "" {
			if e, ok := r.catalog.Find(f); ok {
				byName[f.Name] = append(byName[f.Name], e)
				continue
			}
		}
		p, err := manifest.ParsePattern(operand)
		if err != nil {
			return nil, err
		}
		names, err := matcher.Names(p)
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			byName[name] = append(byName[name], slices.DeleteFunc(r.versions(name), func(e repo.Entry) bool { return !p.Match(e.FMRI) })...)
		}
	}
	var candidates [][]repo.Entry
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		candidates = append(candidates, byName[name])
	}
	return candidates, nil
}

// versions lists the versions of a package by the rank of their publishers, and then newest first.
func (r release) versions(name string) (all []repo.Entry) {
	for _, publisher := range image.RankedPublishers(r.catalog) {
		start := len(all)
		all = append(all, r.catalog.Versions(publisher, name)...)
		slices.Reverse(all[start:])
	}
	return all
}

func (r release) solve(ctx context.Context, arch string, roots []repo.Entry) ([]repo.Entry, error) {
	solution, err := solver.Solve(ctx, solver.Problem{
		Available: r.catalog.Entries, Publishers: image.RankedPublishers(r.catalog), Filter: solver.GlobalZone(arch),
		Present: r.present, Wanted: exactly(roots),
	})
	if err != nil {
		return nil, err
	}
	return solution.Packages, nil
}

func exactly(entries []repo.Entry) (wants []solver.Want) {
	for _, e := range entries {
		wants = append(wants, solver.Exactly(e.FMRI))
	}
	return wants
}

// current returns the builds of the best version, of which there may be one for each architecture.
func current(versions []repo.Entry) []repo.Entry {
	return slices.DeleteFunc(slices.Clone(versions), func(e repo.Entry) bool { return e.FMRI.Short() != versions[0].FMRI.Short() })
}

func declaredArchs(e repo.Entry) []string {
	m, _ := e.Attributes() // the solver reports what does not parse
	return m.Values(platform.ArchVariant)
}

func supports(e repo.Entry, arch string) bool {
	archs := declaredArchs(e)
	return archs == nil || slices.Contains(archs, arch)
}

func architectures(candidates [][]repo.Entry) (archs []string) {
	for _, versions := range candidates {
		for _, e := range current(versions) {
			archs = append(archs, declaredArchs(e)...)
		}
	}
	if archs == nil {
		return []string{defaultArch}
	}
	slices.Sort(archs)
	return slices.Compact(archs)
}

// newestFor returns, for each package among the candidates, the build of its best version for an architecture.
func newestFor(arch string, candidates [][]repo.Entry) (roots []repo.Entry) {
	for _, versions := range candidates {
		if e, ok := bestFor(arch, versions); ok {
			roots = append(roots, e)
		}
	}
	return roots
}

// bestFor returns the build of a package's best version for an architecture, if it has one.
func bestFor(arch string, versions []repo.Entry) (repo.Entry, bool) {
	for _, e := range current(versions) {
		if supports(e, arch) {
			return e, true
		}
	}
	return repo.Entry{}, false
}
