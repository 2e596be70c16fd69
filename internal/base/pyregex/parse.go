package pyregex

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
)

type parser struct {
	text    string
	at      int
	flags   flags
	depth   int
	groups  []*node // nil while a group is open
	names   map[string]int
	highest int // the highest group that a conditional names
}

func errorAt(offset int, format string, args ...any) error {
	return &SyntaxError{Offset: offset, Reason: fmt.Sprintf(format, args...)}
}

func (p *parser) parse() (*node, error) {
	if len(p.text) > maxPattern {
		return nil, errorAt(maxPattern, "the pattern is longer than %d KiB", maxPattern>>10)
	}
	if !utf8.ValidString(p.text) {
		return nil, errorAt(0, "the pattern is not UTF-8")
	}
	tree, err := p.choice()
	switch {
	case err != nil:
		return nil, err
	case p.at < len(p.text):
		return nil, errorAt(p.at, "a ) closes nothing")
	case p.highest > len(p.groups):
		return nil, errorAt(0, "there is no group %d", p.highest)
	}
	return tree, nil
}

// eat consumes prefix if it is next, and reports whether it was.
func (p *parser) eat(prefix string) bool {
	found := strings.HasPrefix(p.text[p.at:], prefix)
	if found {
		p.at += len(prefix)
	}
	return found
}

func (p *parser) next() rune {
	r, size := utf8.DecodeRuneInString(p.text[p.at:])
	p.at += size
	return r
}

// run consumes up to limit characters of the set.
func (p *parser) run(set string, limit int) string {
	start := p.at
	for p.at < len(p.text) && p.at-start < limit && strings.IndexByte(set, p.text[p.at]) >= 0 {
		p.at++
	}
	return p.text[start:p.at]
}

func (p *parser) choice() (*node, error) {
	first, err := p.sequence(p.depth == 0)
	if err != nil || !strings.HasPrefix(p.text[p.at:], "|") {
		return first, err
	}
	n := &node{op: opChoice, subs: []*node{first}, width: first.width}
	for p.eat("|") {
		branch, err := p.sequence(false)
		if err != nil {
			return nil, err
		}
		n.subs = append(n.subs, branch)
		n.width = n.width.or(branch.width)
	}
	return n, nil
}

// sequence parses up to a | or ). Global flags may stand at the head of the opening one.
func (p *parser) sequence(opening bool) (*node, error) {
	n := &node{op: opSequence}
	repeated := false
	for {
		p.skipIgnored()
		if p.at == len(p.text) || p.text[p.at] == '|' || p.text[p.at] == ')' {
			break
		}
		start := p.at
		last := len(n.subs) - 1
		low, high, isRepeat, err := p.bounds()
		switch {
		case err != nil:
			return nil, err
		case isRepeat && (last < 0 || n.subs[last].isAssertion()):
			return nil, errorAt(start, "there is nothing to repeat")
		case isRepeat && repeated:
			return nil, errorAt(start, "a repeat is repeated")
		case isRepeat:
			n.subs[last] = p.repeat(n.subs[last], low, high)
			repeated = true
			continue
		}
		item, err := p.atom(opening && last < 0)
		if err != nil {
			return nil, err
		}
		if item != nil {
			n.subs = append(n.subs, item)
			repeated = false
		}
	}
	for _, sub := range n.subs {
		n.width = n.width.plus(sub.width)
	}
	return n, nil
}

func (p *parser) skipIgnored() {
	for p.flags&verbose != 0 {
		p.run(" \t\n\r\v\f", len(p.text))
		if !p.eat("#") {
			return
		}
		comment, _, _ := strings.Cut(p.text[p.at:], "\n")
		p.at += len(comment)
	}
}

// bounds consumes a repeat operator, if one is next. A { that starts none is a literal.
func (p *parser) bounds() (low, high int, found bool, err error) {
	start := p.at
	switch {
	case p.eat("*"):
		return 0, unbounded, true, nil
	case p.eat("+"):
		return 1, unbounded, true, nil
	case p.eat("?"):
		return 0, 1, true, nil
	case !p.eat("{"):
		return 0, 0, false, nil
	}
	from := p.run(decimal, len(p.text))
	to := from
	if p.eat(",") {
		to = p.run(decimal, len(p.text))
	}
	if p.at == start+1 || !p.eat("}") {
		p.at = start
		return 0, 0, false, nil
	}
	low, lowFits := count(from, 0)
	high, highFits := count(to, unbounded)
	if !lowFits || !highFits {
		err = errorAt(start, "the repeat count is too large")
	} else if high < low {
		err = errorAt(start, "the least repeat count is above the most")
	}
	return low, high, true, err
}

func count(digits string, absent int) (n int, fits bool) {
	if digits == "" {
		return absent, true
	}
	n, err := strconv.Atoi(digits)
	return n, err == nil && n <= maxRepeat
}

func (p *parser) repeat(sub *node, low, high int) *node {
	n := &node{op: opRepeat, subs: []*node{sub}, low: low, high: high, width: sub.width.times(low, high), lazy: p.eat("?")}
	if !n.lazy && p.eat("+") {
		return &node{op: opAtomic, subs: []*node{n}, width: n.width}
	}
	return n
}

// atom parses one item. A comment or global flags give nil.
func (p *parser) atom(atHead bool) (*node, error) {
	start := p.at
	switch p.next() {
	case '.':
		return &node{op: opAny, flags: p.flags, width: width{1, 1}}, nil
	case '^':
		return &node{op: opStart, flags: p.flags}, nil
	case '$':
		return &node{op: opEnd, flags: p.flags}, nil
	case '[':
		return p.class(start)
	case '\\':
		return p.escape(start)
	case '(':
		return p.group(start, atHead)
	}
	p.ordinary()
	return p.literal(p.text[start:p.at]), nil
}

// ordinary consumes the rest of a run of letters and the like. If a repeat may follow, its last
// one is left to stand alone.
func (p *parser) ordinary() {
	if p.text[p.at-1] >= utf8.RuneSelf || p.flags&verbose != 0 {
		return
	}
	start := p.at
	for p.at < len(p.text) && (isAlphanumeric(rune(p.text[p.at])) || strings.IndexByte("/-_", p.text[p.at]) >= 0) {
		p.at++
	}
	if p.at > start && p.at < len(p.text) && strings.IndexByte("*+?{(", p.text[p.at]) >= 0 {
		p.at--
	}
}

func (p *parser) literal(text string) *node {
	length := int64(utf8.RuneCountInString(text))
	return &node{op: opLiteral, flags: p.flags, text: text, width: width{length, length}}
}
