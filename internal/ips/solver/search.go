package solver

import (
	"context"
	"fmt"
	"slices"
)

// maxConflicts ends a search that a contrived catalog has made exponential.
const maxConflicts = 100_000

// term says that a package takes one of some values.
type term struct {
	pkg    *pkg
	values set
}

// clause says that at least one of its terms holds. No package is in two of them.
type clause struct {
	terms   []term
	cause   cause     // of a clause that the problem states
	parents []*clause // of one that was learnt
}

// with adds a term.
func (c *clause) with(p *pkg, values set) *clause {
	if i := slices.IndexFunc(c.terms, func(t term) bool { return t.pkg == p }); i >= 0 {
		c.terms[i].values = c.terms[i].values.or(values)
	} else {
		c.terms = append(c.terms, term{p, values})
	}
	return c
}

// step is one narrowing of a package's domain.
type step struct {
	pkg      *pkg
	before   set
	previous int // the package's step before this one, or -1
	level    int
	reason   *clause // nil for a decision
}

// goal is a preference: this value for the package, if it is still possible.
type goal struct {
	pkg   *pkg
	value int // or newest
}

const newest = -1

// search is conflict-driven clause learning over packages whose values are versions. Decisions
// follow the order of preference, and a value is ruled out only by proof, so the first solution is
// the best. Clauses are listed under all their packages, not watched, since they arrive in the
// middle of the search.
type search struct {
	clausesOf func(*version) []*clause

	trail   []step
	level   int
	guessed bool // some alternative was picked without being forced

	// How far the trail has been propagated, and how far each kind of decision has got.
	propagated, nextGoal, nextRequired, nextChoice int
}

// run leaves every package at one version, or free to be absent. If that cannot be, it returns
// the empty clause, whose ancestors prove it.
func (s *search) run(ctx context.Context, roots []*clause, goals []goal) (*clause, error) {
	for _, c := range roots {
		attach(c)
	}
	conflict := s.checkAll(roots)
	for conflicts := 0; ctx.Err() == nil; {
		if conflict == nil {
			conflict = s.propagate()
		}
		if conflict == nil {
			p, values := s.next(goals)
			if p == nil {
				return nil, nil
			}
			conflict = s.decide(p, values)
			continue
		}
		conflicts++
		if conflicts > maxConflicts {
			return nil, fmt.Errorf("the dependencies are too tangled: no answer after %d dead ends; name the versions that you want", maxConflicts)
		}
		learnt := s.learn(conflict)
		if len(learnt.terms) == 0 {
			return learnt, nil
		}
		conflict = s.check(learnt)
	}
	return nil, ctx.Err()
}

func attach(c *clause) {
	for _, t := range c.terms {
		t.pkg.clauses = append(t.pkg.clauses, c)
	}
}

// load returns the clauses of a version's dependencies, which join the search on first use.
func (s *search) load(v *version) []*clause {
	if !v.loaded {
		v.clauses = s.clausesOf(v)
		v.loaded = true
		for _, c := range v.clauses {
			attach(c)
		}
	}
	return v.clauses
}

func (s *search) narrow(p *pkg, values set, reason *clause) {
	s.trail = append(s.trail, step{p, p.domain, p.lastStep, s.level, reason})
	p.domain = p.domain.and(values)
	p.lastStep = len(s.trail) - 1
}

// check enforces a clause that has one term left, and returns it if it has none.
func (s *search) check(c *clause) (conflict *clause) {
	var open *term
	for i := range c.terms {
		if t := &c.terms[i]; t.pkg.domain.meets(t.values) {
			if open != nil || t.pkg.domain.within(t.values) {
				return nil
			}
			open = t
		}
	}
	if open == nil {
		return c
	}
	s.narrow(open.pkg, open.values, c)
	return nil
}

func (s *search) checkAll(clauses []*clause) (conflict *clause) {
	for _, c := range clauses {
		if s.check(c) != nil {
			return c
		}
	}
	return nil
}

func (s *search) propagate() (conflict *clause) {
	for ; s.propagated < len(s.trail); s.propagated++ {
		p := s.trail[s.propagated].pkg
		if p.lastStep != s.propagated {
			continue // a later step will do the same work
		}
		if v := p.chosen(); v != nil {
			s.load(v)
		}
		if conflict := s.checkAll(p.clauses); conflict != nil {
			return conflict
		}
	}
	return nil
}

// decide narrows a package by choice. A version that plainly cannot work is ruled out instead,
// which spares undoing all the decisions since the one that it clashes with.
func (s *search) decide(p *pkg, values set) (conflict *clause) {
	if i := values.first(); values.count() == 1 && i != p.absent() {
		before := len(s.trail)
		clauses := s.load(p.versions[i])
		conflict = s.checkAll(clauses)
		if conflict != nil || len(s.trail) > before {
			return conflict
		}
	}
	s.level++
	s.narrow(p, values, nil)
	return nil
}

// next returns the next decision: a goal, else the newest version of a package that must be
// present, else an alternative for a dependency that has several.
func (s *search) next(goals []goal) (*pkg, set) {
	for ; s.nextGoal < len(goals); s.nextGoal++ {
		p, value := goals[s.nextGoal].pkg, goals[s.nextGoal].value
		if value == newest {
			value = p.domain.first()
		}
		if p.domain.count() > 1 && p.domain.has(value) {
			return p, p.only(value)
		}
	}
	for ; s.nextRequired < len(s.trail); s.nextRequired++ {
		if p := s.trail[s.nextRequired].pkg; !p.domain.has(p.absent()) && p.domain.count() > 1 {
			return p, p.only(p.domain.first())
		}
	}
	for ; s.nextChoice < len(s.trail); s.nextChoice++ {
		if v := s.trail[s.nextChoice].pkg.chosen(); v != nil {
			for _, c := range v.clauses {
				if t := alternative(c); t != nil {
					s.guessed = true
					return t.pkg, t.values
				}
			}
		}
	}
	return nil, nil
}

// alternative returns the term to make true, or nil if the clause holds with all the undecided
// packages absent. One that leads to an obsolete version is the last resort.
func alternative(c *clause) (best *term) {
	live := false
	for i := range c.terms {
		t := &c.terms[i]
		p := t.pkg
		if !p.domain.meets(t.values) {
			continue
		}
		if p.domain.within(t.values) || p.domain.has(p.absent()) && t.values.has(p.absent()) {
			return nil
		}
		if obsolete := p.versions[p.domain.and(t.values).first()].Obsolete; best == nil || !live && !obsolete {
			best = t
			live = !obsolete
		}
	}
	return best
}
