package pyregex

import (
	"fmt"
	"strings"
)

// translator writes a tree in the syntax that Go's regexp and regexp2 share, leaving nothing to
// either engine's idea of a flag, a class or a line end.
type translator struct {
	strings.Builder
	wide       bool // the text may hold newlines and characters beyond ASCII
	backtracks bool // Go's engine would refuse the result, or give it another meaning
}

func (t *translator) node(n *node) {
	if n.flags&ignoreCase != 0 {
		t.WriteString("(?i:")
		defer t.WriteString(")")
	}
	switch n.op {
	case opLiteral:
		for _, r := range n.text {
			t.character(r)
		}
	case opClass:
		t.class(n)
	case opAny:
		t.WriteString(pick(n.flags&dotAll != 0, "(?s:.)", "."))
	case opSequence:
		for _, sub := range n.subs {
			t.node(sub)
		}
	case opChoice:
		t.enclose("(?:", n.subs...)
	case opGroup:
		t.enclose("(", n.subs...)
	case opRepeat:
		t.repeat(n)
	case opStart, opEnd, opTextStart, opTextEnd, opBoundary:
		t.assertion(n)
	default:
		t.backtracking(n)
	}
}

func (t *translator) backtracking(n *node) {
	t.backtracks = true
	switch n.op {
	case opAtomic:
		t.enclose("(?>", n.subs...)
	case opAhead:
		t.enclose(pick(n.negated, "(?!", "(?="), n.subs...)
	case opBehind:
		t.enclose(pick(n.negated, "(?<!", "(?<="), n.subs...)
	case opConditional:
		t.enclose(fmt.Sprintf("(?(%d)", n.index), n.subs...)
	default:
		fmt.Fprintf(t, `\k<%d>`, n.index)
	}
}

func (t *translator) enclose(open string, branches ...*node) {
	for i, branch := range branches {
		t.WriteString(pick(i == 0, open, "|"))
		t.node(branch)
	}
	t.WriteString(")")
}

func (t *translator) repeat(n *node) {
	// The engines disagree on a further round that matches nothing.
	t.backtracks = t.backtracks || n.high > 1 && n.subs[0].width.least == 0
	t.WriteString("(?:")
	t.node(n.subs[0])
	if n.subs[0].contains(func(n *node) bool { return n.op == opAtomic }) {
		t.WriteString(`(?!\z.)`) // always true; keeps regexp2 from taking (?>a+)* for (?>a*)
	}
	t.WriteString(")")
	if n.high == unbounded {
		fmt.Fprintf(t, "{%d,}", n.low)
	} else {
		fmt.Fprintf(t, "{%d,%d}", n.low, n.high)
	}
	t.WriteString(pick(n.lazy, "?", ""))
}

func (t *translator) assertion(n *node) {
	switch {
	case n.flags&multiline != 0 && n.op != opBoundary:
		t.WriteString(pick(n.op == opStart, "(?m:^)", "(?m:$)"))
	case n.op == opStart, n.op == opTextStart:
		t.WriteString(`\A`)
	case n.op == opTextEnd, n.op == opEnd && !t.wide:
		t.WriteString(`\z`)
	case n.op == opEnd:
		t.backtracks = true
		t.WriteString(`(?=\n?\z)`)
	case !n.negated && !t.wide:
		t.WriteString(`\b`)
	default:
		t.backtracks = true
		word := translator{wide: t.wide}
		word.class(&node{categories: "w", flags: n.flags})
		// Python's \B does not match in empty text.
		form := pick(n.negated, `(?:(?<=W)(?=W)|(?<!W)(?!W)(?!\A\z))`, `(?:(?<=W)(?!W)|(?<!W)(?=W))`)
		t.WriteString(strings.ReplaceAll(form, "W", word.String()))
	}
}

func (t *translator) class(n *node) {
	t.WriteString(pick(n.negated, "[^", "["))
	t.ranges(n.ranges)
	for _, letter := range n.categories {
		t.ranges(category(letter, n.flags, t.wide))
	}
	t.WriteString("]")
}

func (t *translator) ranges(ranges []runeRange) {
	for _, r := range ranges {
		t.character(r.low)
		if r.high > r.low {
			t.WriteString("-")
			t.character(r.high)
		}
	}
}

func (t *translator) character(r rune) {
	if isAlphanumeric(r) {
		t.WriteRune(r)
	} else {
		fmt.Fprintf(t, `\x{%x}`, r)
	}
}

func pick(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
