package pyregex

import (
	"slices"
	"strings"
)

const (
	maxGlobs     = 16
	maxGlobItems = 64 // in a sequence; each one copies the globs so far

	// These two are the wildcards of a glob. Neither can occur in plain text.
	anyOne  = "\n"
	anyText = "\xff"
)

// globs match plain text against a pattern that has only literals, dots and a few choices, without
// an engine. Most selectors are like that, and building a program for one would cost more than all
// its matches. In the benchmark this saves 24% of the processor time of "mogrify 50 manifests",
// and 40% of that of "mogrify boost.p5m".
type globs struct {
	oneOf  [][]string // each split at anyText
	unless *filter    // of a negative lookahead that the pattern starts with
}

// newGlobs returns nil if the pattern needs an engine.
func newGlobs(tree *node, u use) *globs {
	g := &globs{}
	items := flatten(nil, tree)
	start := pick(u == anchored, "", anyText)
	if len(items) > 0 && (items[0].op == opStart || items[0].op == opTextStart) {
		items = items[1:]
		start = ""
	}
	if start == "" && len(items) > 0 && items[0].op == opAhead && items[0].negated {
		g.unless = new(newFilter(items[0].subs[0]))
		items = items[1:]
	}
	g.oneOf = wholeGlobs(start, items)
	if g.oneOf == nil {
		return nil
	}
	return g
}

// wholeGlobs returns globs for all the text from start to its end.
func wholeGlobs(start string, items []*node) (split [][]string) {
	end := ""
	if last := len(items) - 1; last >= 0 && (items[last].op == opEnd || items[last].op == opTextEnd) {
		items = items[:last]
	} else {
		items = withoutOptionalEnd(items)
		end = anyText
	}
	for _, glob := range sequenceGlobs(items) {
		split = append(split, strings.Split(start+glob+end, anyText))
	}
	return split
}

// sequenceGlobs returns nil if there are none, or too many.
func sequenceGlobs(items []*node) []string {
	if len(items) > maxGlobItems {
		return nil
	}
	all := []string{""}
	for _, n := range items {
		ends := nodeGlobs(n)
		if ends == nil || len(all)*len(ends) > maxGlobs {
			return nil
		}
		starts := all
		all = nil
		for _, start := range starts {
			for _, end := range ends {
				all = append(all, start+end)
			}
		}
	}
	return all
}

func nodeGlobs(n *node) (all []string) {
	switch {
	case n.op == opLiteral && n.flags&ignoreCase == 0 && isPlain(n.text):
		return []string{n.text}
	case n.op == opAny:
		return []string{anyOne}
	case n.op == opRepeat && n.subs[0].op == opAny && n.low <= 1 && n.high == unbounded:
		return []string{strings.Repeat(anyOne, n.low) + anyText}
	case isOptional(n) && n.high == 1:
		all = sequenceGlobs(flatten(nil, n.subs[0]))
		if all != nil {
			all = append(all, "")
		}
	case n.op == opChoice:
		for _, branch := range n.subs {
			more := sequenceGlobs(flatten(nil, branch))
			all = append(all, more...)
			if more == nil || len(all) > maxGlobs {
				return nil
			}
		}
	}
	return all
}

// decide says whether the pattern matches s, if it can be sure.
func (g *globs) decide(s string) (matched, sure bool) {
	if g == nil || !isPlain(s) || g.unless != nil && g.unless.admits(s, true) {
		return false, false
	}
	return slices.ContainsFunc(g.oneOf, func(pieces []string) bool { return matchPieces(pieces, s) }), true
}

// matchPieces never has to go back: the earliest place for a piece leaves the most for the rest.
func matchPieces(pieces []string, s string) bool {
	first := pieces[0]
	last := pieces[len(pieces)-1]
	if len(pieces) == 1 {
		return len(s) == len(first) && startsWith(s, first)
	}
	if len(s) < len(first)+len(last) || !startsWith(s, first) || !startsWith(s[len(s)-len(last):], last) {
		return false
	}
	s = s[len(first) : len(s)-len(last)]
	for _, piece := range pieces[1 : len(pieces)-1] {
		literal, _, _ := strings.Cut(piece, anyOne)
		for ; ; s = s[1:] {
			at := strings.Index(s, literal)
			if at < 0 || len(s)-at < len(piece) {
				return false
			}
			s = s[at:]
			if startsWith(s, piece) {
				break
			}
		}
		s = s[len(piece):]
	}
	return true
}

// startsWith needs s to be as long as piece.
func startsWith(s, piece string) bool {
	for i := range len(piece) {
		if piece[i] != s[i] && piece[i] != anyOne[0] {
			return false
		}
	}
	return true
}
