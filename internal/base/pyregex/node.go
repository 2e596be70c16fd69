package pyregex

import "slices"

type op uint8

const (
	opLiteral     op = iota // text
	opClass                 // ranges and categories; may be negated
	opAny                   // .
	opStart                 // ^
	opEnd                   // $
	opTextStart             // \A
	opTextEnd               // \Z
	opBoundary              // \b, or \B if negated
	opSequence              // subs
	opChoice                // subs
	opGroup                 // captures subs[0] as group index
	opAtomic                // subs[0]
	opAhead                 // subs[0]; may be negated
	opBehind                // subs[0]; may be negated
	opRepeat                // subs[0], from low to high times
	opReference             // to group index
	opConditional           // subs[0] if group index has matched, else subs[1]
)

// flags are the inline flags in force at a node.
type flags uint8

const (
	ascii flags = 1 << iota
	ignoreCase
	multiline
	dotAll
	verbose
)

// unbounded is a repeat without an upper limit, and a width beyond any text.
const unbounded = maxRepeat + 1

type node struct {
	op         op
	flags      flags
	negated    bool
	lazy       bool
	text       string
	ranges     []runeRange
	categories string // the letters of \d, \W and the like
	subs       []*node
	index      int
	low, high  int
	width      width
}

// width is the least and the most characters that a node can match.
type width struct{ least, most int64 }

func (w width) plus(v width) width {
	return width{min(w.least+v.least, unbounded), min(w.most+v.most, unbounded)}
}

func (w width) or(v width) width { return width{min(w.least, v.least), max(w.most, v.most)} }

func (w width) times(low, high int) width {
	return width{min(w.least*int64(low), unbounded), min(w.most*int64(high), unbounded)}
}

func (n *node) contains(match func(*node) bool) bool {
	return match(n) || slices.ContainsFunc(n.subs, func(sub *node) bool { return sub.contains(match) })
}

func (n *node) isAssertion() bool { return n.op >= opStart && n.op <= opBoundary }
