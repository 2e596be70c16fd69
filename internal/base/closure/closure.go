// Package closure finds all that can be reached by following dependencies.
package closure

import "slices"

// Set holds some roots and all that they lead to. It explores only as far as it is asked, since
// most questions are answered by a near dependency, while a closure can be a whole distribution.
// It is not safe for concurrent use.
type Set[T comparable] struct {
	next     func(T) []T
	members  []T // nearest first
	seen     map[T]bool
	explored int // how many of members have been given to next
}

// New returns the closure of the roots. The function next gives the direct dependencies of a
// member, and is called at most once for each.
func New[T comparable](next func(T) []T, roots ...T) *Set[T] {
	s := &Set[T]{next: next, seen: map[T]bool{}}
	s.add(roots)
	return s
}

// Has reports whether the value is a root, or one that a root leads to.
func (s *Set[T]) Has(value T) bool {
	for !s.seen[value] && s.explored < len(s.members) {
		s.exploreOne()
	}
	return s.seen[value]
}

// All returns each member once, in breadth-first order from the roots.
func (s *Set[T]) All() []T {
	for s.explored < len(s.members) {
		s.exploreOne()
	}
	return slices.Clone(s.members)
}

func (s *Set[T]) exploreOne() {
	member := s.members[s.explored]
	s.explored++
	s.add(s.next(member))
}

func (s *Set[T]) add(values []T) {
	for _, value := range values {
		if !s.seen[value] {
			s.seen[value] = true
			s.members = append(s.members, value)
		}
	}
}
