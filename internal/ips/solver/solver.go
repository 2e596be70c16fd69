// Package solver chooses the package versions that an image should hold.
//
// The search is complete: it finds a solution whenever there is one, and the best by the order
// that [Solve] states. It learns from conflicts, and reads only the catalog entries that it comes
// to, so its cost follows the size of the answer rather than of the catalog. Without a solution it
// returns a [*Conflict]. It does no I/O and knows nothing of files.
package solver

import (
	"context"
	"maps"
	"slices"

	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Problem is an image, what is on offer, and the change asked for. Only Available and Wanted are
// needed to find what some packages depend on.
type Problem struct {
	Available  []repo.Entry // in any order; of two with the same FMRI the first counts
	Publishers []string     // by rank; the others follow in the order in which Available has them
	NonSticky  []string     // publishers whose installed packages may pass to one that ranks higher
	Installed  []repo.Entry
	Filter     Filter
	// Present says which names count as installed, at a version that suits everyone. Unless they
	// are wanted or installed they are not part of the solution. It may be nil.
	Present func(name string) bool
	Avoid   []string // names that group dependencies do not bring in

	Wanted    []Want
	Uninstall []string // to remove; refused while a package that remains requires one
	Reject    []string // to be absent, which may move the packages that require them
	UpdateAll bool
}

// Want asks for one package.
type Want struct {
	name    string
	pattern manifest.Pattern // its Name is "" if there is none
	exact   manifest.FMRI    // likewise
}

// Exactly asks for the very version that f names in full.
func Exactly(f manifest.FMRI) Want { return Want{name: f.Name, exact: f} }

// Matching asks for a version of the named package that fits the pattern.
func Matching(name string, p manifest.Pattern) Want { return Want{name: name, pattern: p} }

// Name returns the full name of the package.
func (w Want) Name() string { return w.name }

func (w Want) matches(f manifest.FMRI) bool {
	if w.exact.Name != "" {
		return f.Compare(w.exact) == 0
	}
	return w.pattern.Name == "" || w.pattern.Match(f)
}

// Solution is the state that the image should reach.
type Solution struct {
	Packages []repo.Entry // sorted by name; none is obsolete
	Avoid    []string     // the new avoid list, sorted
}

// Solve meets every dependency, and prefers, in this order: the newest versions of the wanted
// packages; leaving the installed ones as they are (with UpdateAll, their newest versions); the
// newest version of whatever must move or be added. It adds nothing that could be left out.
func Solve(ctx context.Context, p Problem) (*Solution, error) {
	s := newSolver(p)
	chosen, err := s.solve(ctx)
	if err != nil {
		return nil, err
	}
	chosen = s.withoutUnusedRenames(chosen)
	if s.err != nil {
		return nil, s.err
	}
	if p.UpdateAll && len(chosen) == len(p.Installed) && !slices.ContainsFunc(chosen, (*version).isNew) {
		if err := s.checkHoldsAreCurrent(ctx); err != nil {
			return nil, err
		}
	}
	solution := &Solution{Avoid: s.avoidList(chosen)}
	for _, v := range chosen {
		solution.Packages = append(solution.Packages, *v.entry)
	}
	return solution, nil
}

// solver turns a problem into clauses for the search, as the search comes to need them.
type solver struct {
	search
	problem Problem

	entries   map[string][]*repo.Entry
	installed map[string]*repo.Entry
	wanted    map[string][]Want
	removed   map[string]string // why each name must be absent
	avoided   map[string]bool
	rank      map[string]int

	packages map[string]*pkg
	parsed   map[string]*dependency // by the text of the action; nil if it is filtered out
	viable   map[*version]bool      // see installable
	sealed   bool                   // no package may be added to those met so far
	err      error                  // the first catalog entry that could not be read
}

func newSolver(p Problem) *solver {
	s := &solver{
		problem: p, entries: map[string][]*repo.Entry{}, installed: map[string]*repo.Entry{},
		wanted: map[string][]Want{}, removed: map[string]string{}, avoided: map[string]bool{},
		rank: map[string]int{}, packages: map[string]*pkg{}, parsed: map[string]*dependency{}, viable: map[*version]bool{},
	}
	s.clausesOf = s.dependencyClauses
	addPublisher := func(name string) {
		if _, ok := s.rank[name]; !ok {
			s.rank[name] = len(s.rank)
		}
	}
	for _, name := range p.Publishers {
		addPublisher(name)
	}
	for i := range p.Available {
		e := &p.Available[i]
		s.entries[e.FMRI.Name] = append(s.entries[e.FMRI.Name], e)
		addPublisher(e.FMRI.Publisher)
	}
	for i := range p.Installed {
		s.installed[p.Installed[i].FMRI.Name] = &p.Installed[i]
	}
	for _, name := range p.Avoid {
		s.avoided[name] = true
	}
	for _, w := range p.Wanted {
		s.wanted[w.name] = append(s.wanted[w.name], w)
		delete(s.avoided, w.name)
	}
	for _, name := range p.Reject {
		s.removed[name] = "is rejected"
	}
	for _, name := range p.Uninstall {
		s.removed[name] = "is being uninstalled"
	}
	return s
}

// solve returns the chosen versions that are not obsolete, by name.
func (s *solver) solve(ctx context.Context) ([]*version, error) {
	roots, goals, err := s.request()
	if err != nil {
		return nil, err
	}
	refutation, err := s.run(ctx, roots, goals)
	if err == nil && refutation == nil && s.guessed {
		refutation, err = s.dropNeedless(ctx)
	}
	switch {
	case s.err != nil:
		return nil, s.err
	case err != nil:
		return nil, err
	case refutation != nil:
		return nil, explain(refutation)
	}
	var chosen []*version
	for _, name := range slices.Sorted(maps.Keys(s.packages)) {
		if v := s.packages[name].chosen(); v != nil && !v.Obsolete {
			chosen = append(chosen, v)
		}
	}
	return chosen, nil
}

// dropNeedless searches again among the chosen versions alone, now preferring absence: an
// alternative that was picked early may have been made needless by a later one.
func (s *solver) dropNeedless(ctx context.Context) (*clause, error) {
	var limits []*clause
	var goals []goal
	for _, name := range slices.Sorted(maps.Keys(s.packages)) {
		p := s.packages[name]
		values := p.only(p.absent())
		if v := p.chosen(); v != nil {
			goals = append(goals, goal{p, p.absent()})
			values = values.or(p.only(v.index))
			if p.installed != nil {
				values = p.only(v.index)
			}
		}
		limits = append(limits, &clause{terms: []term{{p, values}}})
	}
	s.sealed = true
	s.backjump(0)
	return s.run(ctx, limits, goals)
}

// avoidList adds the removed names that a group dependency would bring back. One that a
// requirement has brought back stays on the list.
func (s *solver) avoidList(chosen []*version) []string {
	avoid := maps.Clone(s.avoided)
	if len(s.removed) == 0 {
		return slices.Sorted(maps.Keys(avoid))
	}
	for _, v := range chosen {
		for _, d := range s.dependencies(v) {
			for _, f := range d.FMRIs {
				if d.isGroup() && s.removed[f.Name] != "" {
					avoid[f.Name] = true
				}
			}
		}
	}
	return slices.Sorted(maps.Keys(avoid))
}

// withoutUnusedRenames drops the renamed packages that no ordinary package depends on.
func (s *solver) withoutUnusedRenames(versions []*version) []*version {
	unused := map[string]*version{}
	var users []*version
	for _, v := range versions {
		if v.Renamed {
			unused[v.pkg.name] = v
		} else {
			users = append(users, v)
		}
	}
	for i := 0; i < len(users) && len(unused) > 0; i++ {
		for _, d := range s.dependencies(users[i]) {
			if d.Type == manifest.Incorporate || d.Type == manifest.Optional || d.Type == manifest.OriginOf {
				continue
			}
			for _, f := range d.FMRIs {
				if v := unused[f.Name]; v != nil {
					delete(unused, f.Name)
					users = append(users, v)
				}
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(versions), func(v *version) bool { return unused[v.pkg.name] != nil })
}
