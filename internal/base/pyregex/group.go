package pyregex

import (
	"strconv"
	"strings"
	"unicode"
)

// group parses what follows the ( at start.
func (p *parser) group(start int, atHead bool) (*node, error) {
	p.depth++
	defer func() { p.depth-- }()
	switch {
	case p.depth > maxNesting:
		return nil, errorAt(start, "groups are nested more than %d deep", maxNesting)
	case !p.eat("?"):
		return p.capture(start)
	case p.eat(":"):
		return p.enclose(start, &node{op: opSequence})
	case p.eat(">"):
		return p.enclose(start, &node{op: opAtomic})
	case p.eat("="), p.eat("!"):
		return p.lookaround(start, opAhead)
	case p.eat("<="), p.eat("<!"):
		return p.lookaround(start, opBehind)
	case p.eat("#"):
		_, err := p.until(start, ")")
		return nil, err
	case p.eat("P<"):
		return p.namedCapture(start)
	case p.eat("P="):
		name, err := p.until(start, ")")
		if err != nil {
			return nil, err
		}
		if p.names[name] == 0 {
			return nil, errorAt(start, "there is no group named %q", name)
		}
		return p.reference(start, p.names[name])
	case p.eat("("):
		return p.conditional(start)
	}
	return p.flagGroup(start, atHead)
}

// until consumes text up to and including end, and returns what came before it.
func (p *parser) until(start int, end string) (string, error) {
	text, _, found := strings.Cut(p.text[p.at:], end)
	if !found {
		return "", errorAt(start, "a %s is missing", end)
	}
	p.at += len(text) + len(end)
	return text, nil
}

// enclose parses the body of a group into n.
func (p *parser) enclose(start int, n *node) (*node, error) {
	body, err := p.choice()
	if err != nil {
		return nil, err
	}
	n.subs = []*node{body}
	n.width = body.width
	return n, p.close(start)
}

func (p *parser) close(start int) error {
	if !p.eat(")") {
		return errorAt(start, "a ( is never closed")
	}
	return nil
}

func (p *parser) capture(start int) (*node, error) {
	p.groups = append(p.groups, nil)
	index := len(p.groups)
	n, err := p.enclose(start, &node{op: opGroup, index: index})
	p.groups[index-1] = n
	return n, err
}

func (p *parser) namedCapture(start int) (*node, error) {
	name, err := p.until(start, ">")
	switch {
	case err != nil:
		return nil, err
	case !isIdentifier(name):
		return nil, errorAt(start, "%q cannot name a group", name)
	case p.names[name] != 0:
		return nil, errorAt(start, "two groups are named %q", name)
	case p.names == nil:
		p.names = map[string]int{}
	}
	p.names[name] = len(p.groups) + 1
	return p.capture(start)
}

func isIdentifier(name string) bool {
	for i, r := range name {
		if r != '_' && !unicode.IsLetter(r) && (i == 0 || !unicode.IsDigit(r)) {
			return false
		}
	}
	return name != ""
}

func (p *parser) lookaround(start int, direction op) (*node, error) {
	n, err := p.enclose(start, &node{op: direction, negated: p.text[p.at-1] == '!'})
	if err != nil {
		return nil, err
	}
	if direction == opBehind && (n.width.least != n.width.most || n.width.most == unbounded) {
		return nil, errorAt(start, "a lookbehind must have a fixed width")
	}
	n.width = width{}
	return n, nil
}

func (p *parser) reference(start, index int) (*node, error) {
	if index > len(p.groups) {
		return nil, errorAt(start, "there is no group %d", index)
	}
	if p.groups[index-1] == nil {
		return nil, errorAt(start, "group %d is referred to within itself", index)
	}
	return &node{op: opReference, flags: p.flags, index: index, width: p.groups[index-1].width}, nil
}

func (p *parser) conditional(start int) (*node, error) {
	name, err := p.until(start, ")")
	if err != nil {
		return nil, err
	}
	index, err := strconv.Atoi(name)
	if err != nil {
		index = p.names[name]
	}
	if index <= 0 {
		return nil, errorAt(start, "there is no group %q", name)
	}
	p.highest = max(p.highest, index)
	yes, err := p.sequence(false)
	no := &node{op: opSequence}
	if err == nil && p.eat("|") {
		no, err = p.sequence(false)
	}
	if err != nil {
		return nil, err
	}
	if p.eat("|") {
		return nil, errorAt(start, "a conditional has more than two branches")
	}
	return &node{op: opConditional, index: index, subs: []*node{yes, no}, width: yes.width.or(no.width)}, p.close(start)
}

// flagGroup parses (?i) and (?i-s:...).
func (p *parser) flagGroup(start int, atHead bool) (*node, error) {
	on := p.run("aimsxu", len(p.text))
	off := ""
	dash := p.eat("-")
	if dash {
		off = p.run("imsx", len(p.text))
	}
	outer := p.flags
	if strings.Contains(on, "u") {
		p.flags &^= ascii
	}
	p.flags = (p.flags | flagsOf(on)) &^ flagsOf(off)
	switch {
	case dash && off == "", on == "" && !dash:
	case flagsOf(on)&flagsOf(off) != 0, strings.Contains(on, "a") && strings.Contains(on, "u"):
		return nil, errorAt(start, "the flags contradict each other")
	case p.eat(":"):
		defer func() { p.flags = outer }()
		return p.enclose(start, &node{op: opSequence})
	case !dash && p.eat(")"):
		if !atHead {
			return nil, errorAt(start, "flags must stand at the start of the pattern")
		}
		return nil, nil
	}
	return nil, errorAt(start, "Python has no group that starts %.4q", p.text[start:])
}

func flagsOf(letters string) (f flags) {
	for _, letter := range letters {
		if bit := strings.IndexRune("aimsx", letter); bit >= 0 {
			f |= 1 << bit
		}
	}
	return f
}
