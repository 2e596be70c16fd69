package pyregex

import (
	"slices"
	"strings"
)

// filter is the literal text that every match holds. Most rules do not apply to most actions,
// and the filter rejects those without running an engine.
type filter struct {
	head   string   // what a match starts with
	parts  []string // what follows, in order
	choice []string // of which one is somewhere, if there are any
	tail   string   // what the text ends with, if the pattern ends in $
}

func newFilter(tree *node) filter {
	var b filterBuilder
	items := withoutOptionalEnd(flatten(nil, tree))
	for i, n := range items {
		if i == len(items)-1 && (n.op == opEnd && n.flags&multiline == 0 || n.op == opTextEnd) {
			b.tail = string(b.current)
		}
		b.node(n)
	}
	b.gap()
	b.head = b.parts[0]
	b.parts = b.parts[1:]
	return b.filter
}

// flatten appends the nodes that match one after the other.
func flatten(items []*node, n *node) []*node {
	if n.op != opSequence && n.op != opGroup {
		return append(items, n)
	}
	for _, sub := range n.subs {
		items = flatten(items, sub)
	}
	return items
}

func isOptional(n *node) bool { return n.op == opRepeat && n.low == 0 }

// withoutOptionalEnd drops the last items as far as they cannot make a match fail.
func withoutOptionalEnd(items []*node) []*node {
	for len(items) > 0 && isOptional(items[len(items)-1]) {
		items = items[:len(items)-1]
	}
	return items
}

// admits reports whether s may match, at its start or anywhere.
func (f *filter) admits(s string, atStart bool) bool {
	if f.tail != "" && !strings.HasSuffix(s, f.tail) && !strings.HasSuffix(s, "\n") {
		return false
	}
	whole, found := s, false
	if atStart {
		s, found = strings.CutPrefix(s, f.head)
	} else {
		_, s, found = strings.Cut(s, f.head)
	}
	for i := 0; found && i < len(f.parts); i++ {
		_, s, found = strings.Cut(s, f.parts[i])
	}
	return found && (f.choice == nil || slices.ContainsFunc(f.choice, func(literal string) bool { return strings.Contains(whole, literal) }))
}

// filterBuilder gathers the head as the first of its parts.
type filterBuilder struct {
	filter
	current []byte
}

func (b *filterBuilder) node(n *node) {
	switch {
	case n.op == opLiteral && n.flags&ignoreCase == 0 && n.text != "\ufffd": // which also matches bad UTF-8
		b.current = append(b.current, n.text...)
	case n.op == opAtomic, n.op == opRepeat && n.low > 0:
		for _, sub := range flatten(nil, n.subs[0]) {
			b.node(sub)
		}
		b.gap()
	case n.op == opChoice:
		b.choice = nil
		for _, branch := range n.subs {
			f := newFilter(branch)
			b.choice = append(b.choice, slices.MaxFunc(append(f.parts, f.head), func(x, y string) int { return len(x) - len(y) }))
		}
		b.gap()
	default:
		b.gap()
	}
}

// gap ends the current run of literal text, because something that is not literal follows.
func (b *filterBuilder) gap() {
	if len(b.current) > 0 || len(b.parts) == 0 {
		b.parts = append(b.parts, string(b.current))
		b.current = b.current[:0]
	}
}
