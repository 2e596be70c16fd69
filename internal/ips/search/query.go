// Package search is the query language of pkg search, and an index that answers it.
//
// Every operator works within one package, so a [Query] is evaluated a manifest at a time:
// [Query.Match] needs no index. An [Index] only spares reading the manifests that cannot match.
// The package does no I/O of its own.
package search

import (
	"slices"
	"strings"

	"pkgbuild/manifest"
)

// Query is a parsed query. It is safe for concurrent use.
type Query struct{ root *node }

// Hit is one result. Only FMRI is set when the query yields packages.
type Hit struct {
	FMRI   manifest.FMRI
	Action *manifest.Action
	Match  string // the kind of token that matched; for a set action, the value
	Line   string // the action as the manifest has it
}

// Index returns what pkg search shows in the column INDEX.
func (h Hit) Index() string {
	if h.Action.Type == manifest.Set {
		return h.Action.Get("name")
	}
	return h.Match
}

// Value returns what pkg search shows in the column VALUE.
func (h Hit) Value() string {
	switch {
	case h.Action.Type == manifest.Set:
		return h.Match
	case h.Action.Has(h.Match):
		return strings.Join(h.Action.Values(h.Match), " ")
	}
	return strings.Join(h.Action.Values(h.Action.Type.KeyName()), " ")
}

type operator int

const (
	opTerm operator = iota
	opAnd
	opOr
	opPackages // turns the actions of left into their package
)

type node struct {
	op          operator
	term        *term
	left, right *node
	packages    bool // it yields packages, not actions
}

// found is a token of the action at some place in a manifest.
type found struct {
	action int
	match  string
}

// Packages reports whether the query yields packages rather than actions.
func (q *Query) Packages() bool { return q.root.packages }

// Match returns the hits in the manifest of the package f.
func (q *Query) Match(f manifest.FMRI, m *manifest.Manifest) []Hit {
	return q.match(&document{fmri: f, actions: m.Actions})
}

func (q *Query) match(d *document) []Hit {
	if q.root.packages {
		if q.root.holds(d) {
			return []Hit{{FMRI: d.fmri}}
		}
		return nil
	}
	var hits []Hit
	for _, f := range q.root.find(d) {
		hits = append(hits, Hit{FMRI: d.fmri, Action: d.actions[f.action], Match: f.match, Line: d.line(f.action)})
	}
	return hits
}

// holds evaluates a node that yields packages.
func (n *node) holds(d *document) bool {
	switch n.op {
	case opAnd:
		return n.left.holds(d) && n.right.holds(d)
	case opOr:
		return n.left.holds(d) || n.right.holds(d)
	default:
		return len(n.left.find(d)) > 0
	}
}

// find evaluates a node that yields actions.
func (n *node) find(d *document) []found {
	switch n.op {
	case opAnd:
		left := n.left.find(d)
		if len(left) == 0 {
			return nil
		}
		inRight := map[int]bool{}
		for _, f := range n.right.find(d) {
			inRight[f.action] = true
		}
		return slices.DeleteFunc(left, func(f found) bool { return !inRight[f.action] })
	case opOr:
		return append(n.left.find(d), n.right.find(d)...)
	default:
		return n.term.find(d)
	}
}

// document is one package's manifest.
type document struct {
	fmri    manifest.FMRI
	actions []*manifest.Action
	lines   []string // as written; nil to print the actions
}

func (d *document) line(i int) string {
	if d.lines == nil {
		return d.actions[i].String()
	}
	return d.lines[i]
}
