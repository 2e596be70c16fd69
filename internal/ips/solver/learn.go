package solver

import "slices"

// learn resolves a violated clause with the reasons for its terms until one term alone became
// false at the deepest level, and goes back to where that term is forced.
func (s *search) learn(conflict *clause) *clause {
	learnt := &clause{terms: slices.Clone(conflict.terms), parents: []*clause{conflict}}
	for {
		learnt.terms = slices.DeleteFunc(learnt.terms, func(t term) bool { return s.falsifier(t) < 0 })
		if len(learnt.terms) == 0 {
			return learnt
		}
		var pivot term
		last, second := -1, -1
		for _, t := range learnt.terms {
			if at := s.falsifier(t); at > last {
				pivot = t
				second = last
				last = at
			} else {
				second = max(second, at)
			}
		}
		back := 0
		if second >= 0 {
			back = s.trail[second].level
		}
		if s.trail[last].level > back {
			s.backjump(back)
			attach(learnt)
			return learnt
		}
		reason := s.trail[last].reason
		learnt.parents = append(learnt.parents, reason)
		learnt.terms = slices.DeleteFunc(learnt.terms, func(t term) bool { return t.pkg == pivot.pkg })
		for _, t := range reason.terms {
			if t.pkg == pivot.pkg {
				t.values = t.values.and(pivot.values)
			}
			learnt.with(t.pkg, t.values)
		}
	}
}

// falsifier returns the step that made a false term so, or -1 if it never could hold.
func (s *search) falsifier(t term) int {
	at := t.pkg.lastStep
	for at >= 0 && !s.trail[at].before.meets(t.values) {
		at = s.trail[at].previous
	}
	return at
}

func (s *search) backjump(level int) {
	n := len(s.trail)
	for ; n > 0 && s.trail[n-1].level > level; n-- {
		undone := s.trail[n-1]
		undone.pkg.domain = undone.before
		undone.pkg.lastStep = undone.previous
	}
	s.trail = s.trail[:n]
	s.level = level
	s.propagated = min(s.propagated, n)
	s.nextGoal = 0
	s.nextRequired = 0
	s.nextChoice = 0
}
