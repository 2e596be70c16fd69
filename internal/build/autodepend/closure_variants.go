package autodepend

import (
	"context"
	"maps"
	"slices"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/ips/solver"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// solve returns the union of the solutions for each combination of variants.
func (c *closure) solve(ctx context.Context, available []repo.Entry) ([]repo.Entry, error) {
	declared := manifest.Variants{}
	for _, e := range c.Roots {
		for name, values := range variantsOf(e) {
			declared[name] = slices.Compact(slices.Sorted(slices.Values(slices.Concat(declared[name], values))))
		}
	}
	if declared.Exceeds(depend.MaxCombinations) {
		return nil, diag.Errorf(c.Position, "the variants of the archive's packages have more than %d combinations", depend.MaxCombinations)
	}
	union := slices.Clone(c.Roots)
	for _, combination := range declared.Combinations() {
		entries, err := c.solveForArchitectures(ctx, available, combination)
		if err != nil {
			return nil, err
		}
		union = append(union, entries...)
	}
	slices.SortStableFunc(union, func(a, b repo.Entry) int { return a.FMRI.Compare(b.FMRI) })
	return slices.CompactFunc(union, func(a, b repo.Entry) bool { return a.FMRI.Compare(b.FMRI) == 0 }), nil
}

// solveForArchitectures returns the union of the solutions for every architecture, unless the variants name one.
// A failure is excused on an architecture for which one of the packages that the others need is not built.
func (c *closure) solveForArchitectures(ctx context.Context, available []repo.Entry, variants manifest.Combination) ([]repo.Entry, error) {
	arches := platform.Architectures()
	if arch, ok := variants[platform.ArchVariant]; ok {
		arches = []string{arch}
	}
	var union []repo.Entry
	failures := make([]error, len(arches))
	for i, arch := range arches {
		filter := solver.GlobalZone(arch)
		maps.Copy(filter.Variants, variants)
		entries, err := c.solveUnder(ctx, available, filter)
		if err != nil && !isConflict(err) {
			return nil, err
		}
		union = append(union, entries...)
		failures[i] = err
	}
	for i, arch := range arches {
		notMadeForIt := func(e repo.Entry) bool {
			values := variantsOf(e)[platform.ArchVariant]
			return len(values) > 0 && !slices.Contains(values, arch)
		}
		if failures[i] != nil && !slices.ContainsFunc(union, notMadeForIt) {
			return nil, failures[i]
		}
	}
	return union, nil
}

func (c *closure) solveUnder(ctx context.Context, available []repo.Entry, filter solver.Filter) ([]repo.Entry, error) {
	var roots []repo.Entry
	for i := range c.Roots {
		traits, err := filter.Traits(&c.Roots[i])
		if err != nil {
			return nil, err
		}
		if !traits.Obsolete && traits.Unsupported == "" {
			roots = append(roots, c.Roots[i])
		}
	}
	var entries []repo.Entry
	for _, together := range separateAlternatives(roots) {
		problem := solver.Problem{Available: available, Filter: filter, Present: c.present}
		for _, e := range together {
			problem.Wanted = append(problem.Wanted, solver.Exactly(e.FMRI))
		}
		solution, err := solver.Solve(ctx, problem)
		if err != nil {
			return nil, err
		}
		entries = append(entries, solution.Packages...)
	}
	return entries, nil
}

// separateAlternatives returns the sets of roots to solve for. An archive may offer packages that
// exclude each other; each of those is solved alone, under the incorporations among the roots.
func separateAlternatives(roots []repo.Entry) [][]repo.Entry {
	names := map[string]bool{}
	apart := map[string]bool{}
	for _, e := range roots {
		names[e.FMRI.Name] = true
	}
	var incorporations []repo.Entry
	for _, e := range roots {
		all := dependenciesOf(e)
		for _, d := range all {
			if d.Type == manifest.Exclude && names[d.FMRIs[0].Name] {
				apart[e.FMRI.Name] = true
			}
		}
		if len(all) > 0 && !slices.ContainsFunc(all, func(d repo.Depend) bool { return d.Type != manifest.Incorporate }) {
			incorporations = append(incorporations, e)
		}
	}
	sets := [][]repo.Entry{nil}
	for _, e := range roots {
		if apart[e.FMRI.Name] {
			sets = append(sets, append(slices.Clip(incorporations), e))
		} else {
			sets[0] = append(sets[0], e)
		}
	}
	return sets
}
