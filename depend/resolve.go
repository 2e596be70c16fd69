package depend

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

// Resolver turns needs into dependencies on a fixed set of packages. It is safe for concurrent use.
type Resolver struct {
	dialect  Dialect
	index    *index
	base     Base // may be nil
	members  map[*Package]*member
	ranks    []int
	variants manifest.Variants // all that any package declares
}

// Request is one package to resolve.
type Request struct {
	Package *Package // one of the resolver's
	Needs   []Need
	// Written is the depend actions that the package already has. The classic dialect simplifies
	// them and returns them with the rest. A recipe's stay as they are, and only spare others.
	Written []*manifest.Action
	// Name returns the FMRI that a dependency on a package has. By default that is its own,
	// without the timestamp.
	Name func(*Package) manifest.FMRI
	// Verbose keeps the pkg.debug.depend attributes, which then tell what was found.
	Verbose bool
	// Among, if not nil, says which of the resolver's packages count. It lets one resolver serve
	// many subsets.
	Among func(*Package) bool
}

// Resolution is the answer to a [Request].
type Resolution struct {
	Actions  []*manifest.Action // sorted
	Outcomes []Outcome          // one for each need
	Problems diag.List          // all but the needs that nothing meets, which are in Outcomes
}

// Outcome says how one need is met.
type Outcome struct {
	Routes   []Route                // under any variants
	Unmet    []manifest.Combination // the variants under which nothing meets it; an empty one is all
	Rejected []Rejection            // what was found instead, where nothing meets it
}

// NewResolver indexes the files and links of the packages, which must not change afterwards.
func NewResolver(dialect Dialect, packages []*Package) *Resolver {
	r := &Resolver{dialect: dialect, members: make(map[*Package]*member, len(packages))}
	var declared []manifest.Variants
	members := make([]*member, len(packages))
	for i, p := range packages {
		members[i] = &member{p, declaredVariants(p.Manifest)}
		r.members[p] = members[i]
		r.ranks = append(r.ranks, p.Rank)
		declared = append(declared, members[i].variants)
	}
	r.variants = unite(declared...)
	slices.Sort(r.ranks)
	r.ranks = slices.Compact(r.ranks)
	r.index = newIndex(members, dialect)
	return r
}

// found is what a need comes to under one combination.
type found struct {
	applies  bool
	routes   []Route
	rejected []Rejection
	err      error
}

// resolution is the state of one request.
type resolution struct {
	*Resolver
	Request
	Resolution
	space   *space
	written []item
	targets map[*Package]*target
}

// Resolve resolves the needs of one package, for each combination of variants on its own.
func (r *Resolver) Resolve(req Request) *Resolution {
	s := &resolution{Resolver: r, Request: req, targets: map[*Package]*target{}}
	s.space = &space{declared: r.members[req.Package].variants, others: r.variants}
	s.Outcomes = make([]Outcome, len(req.Needs))
	usable := make([]bool, len(req.Needs))
	for i := range req.Needs {
		need := &req.Needs[i]
		if err := need.CheckSize(); err != nil {
			s.Problems = append(s.Problems, need.errorf(err))
			continue
		}
		usable[i] = s.checkTags(need.Action, need.Tags)
	}
	for _, a := range req.Written {
		s.addWritten(a)
	}
	combinations, table, err := each(s.space, func(c manifest.Combination) []found { return s.findAll(c, usable) })
	if err != nil {
		s.Problems = append(s.Problems, diag.Errorf(diag.Position{}, "%s: %v", req.Package.FMRI.Name, err))
		return &s.Resolution
	}
	if r.dialect == Recipe {
		s.spreadOverUndeclared(combinations, table)
	}
	merged := newMerger(s)
	for i, c := range combinations {
		merged.add(i+1, c, s.simplify(s.items(c, table[i])))
	}
	s.Actions = merged.actions()
	for n := range req.Needs {
		s.summarise(n, combinations, table)
	}
	s.Problems = s.Problems.Sorted()
	return &s.Resolution
}

// checkTags reports whether an action's tags are ones that the package can have.
func (s *resolution) checkTags(a *manifest.Action, tags manifest.Combination) bool {
	if s.dialect == Recipe {
		return true
	}
	for _, name := range slices.Sorted(maps.Keys(tags)) {
		if !slices.Contains(s.space.values(name), tags[name]) {
			s.Problems = append(s.Problems, diag.Errorf(a.Origin.Position,
				"the dependency is tagged %s=%s, which the package does not declare", name, tags[name]).
				Hintf("Add the value to the package attribute %s, or remove the tag.", name))
			return false
		}
	}
	return true
}

func (s *resolution) findAll(c manifest.Combination, usable []bool) []found {
	for _, it := range s.written {
		s.space.allowsTags(c, it.written.Tags())
	}
	w := &walker{index: s.index, base: s.base, space: s.space, under: c, dialect: s.dialect, among: s.Among}
	row := make([]found, len(s.Needs))
	known := map[string]found{} // the programs of a package mostly need the same few libraries
	for i := range s.Needs {
		if !usable[i] || !s.space.allowsTags(c, s.Needs[i].Tags) {
			continue
		}
		candidates := s.Needs[i].Candidates()
		w.object = nil
		key := strings.Join(candidates, "\x00")
		if object := s.Needs[i].Object; object != nil && s.dialect == Recipe {
			w.object = object
			key += fmt.Sprint(" ", object.Arch, object.Bits)
		}
		row[i] = known[key]
		if !row[i].applies {
			row[i] = s.findBest(w, candidates)
			known[key] = row[i]
		}
		if s.dialect == Recipe {
			if refused := checkContent(&s.Needs[i], row[i].routes); refused != nil {
				row[i] = found{applies: true, rejected: []Rejection{*refused}}
			}
		}
	}
	return row
}

func (s *resolution) findBest(w *walker, candidates []string) found {
	f := found{applies: true}
	w.rejected = nil
	if s.dialect == Recipe {
		f.routes, f.err = w.find(candidates, func(p *Package) bool { return p == s.Package })
	}
	for _, rank := range s.ranks {
		if len(f.routes) > 0 || f.err != nil {
			break
		}
		f.routes, f.err = w.find(candidates, func(p *Package) bool { return p.Rank == rank })
	}
	f.rejected = w.rejected
	return f
}

// spreadOverUndeclared serves a package that is the same for every value of a variant, such as a
// script, when its provider is made for only some. What meets the need for those stands for all.
func (s *resolution) spreadOverUndeclared(combinations []manifest.Combination, table [][]found) {
	groups := map[string][]int{}
	for i, c := range combinations {
		own := maps.Clone(c)
		maps.DeleteFunc(own, func(name, _ string) bool { return s.space.declared[name] == nil })
		groups[own.String()] = append(groups[own.String()], i)
	}
	// Any package is better than the base system, and that is better than nothing.
	worth := func(f found) int {
		switch {
		case len(f.routes) == 0:
			return 0
		case f.routes[0].Provider.Rank == BaseRank:
			return 1
		}
		return 2
	}
	for _, group := range groups {
		for n := range s.Needs {
			best := table[slices.MaxFunc(group, func(i, j int) int { return worth(table[i][n]) - worth(table[j][n]) })][n]
			for _, i := range group {
				if table[i][n].applies && worth(table[i][n]) < worth(best) {
					table[i][n] = best
				}
			}
		}
	}
}

func (s *resolution) summarise(n int, combinations []manifest.Combination, table [][]found) {
	out := &s.Outcomes[n]
	for i, c := range combinations {
		switch f := table[i][n]; {
		case f.err != nil:
			s.Problems = append(s.Problems, s.Needs[n].errorf(f.err))
		case f.applies && len(f.routes) == 0:
			out.Unmet = append(out.Unmet, c)
			out.Rejected = append(out.Rejected, f.rejected...)
		case out.Routes == nil:
			out.Routes = slices.Clip(f.routes)
		default:
			for _, route := range f.routes {
				same := func(r Route) bool {
					return r.Provider == route.Provider && r.Action == route.Action && r.Path == route.Path && slices.Equal(r.Links, route.Links)
				}
				if !slices.ContainsFunc(out.Routes, same) {
					out.Routes = append(out.Routes, route)
				}
			}
		}
	}
	out.Unmet = s.space.reduce(out.Unmet)
}
