package pyregex

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

const (
	octal       = "01234567"
	decimal     = octal + "89"
	hexadecimal = decimal + "abcdefABCDEF"
	categories  = "dDsSwW"
)

// escape parses what follows the backslash at start, outside a class.
func (p *parser) escape(start int) (*node, error) {
	switch {
	case p.eat("A"):
		return &node{op: opTextStart}, nil
	case p.eat("Z"):
		return &node{op: opTextEnd}, nil
	case p.eat("b"), p.eat("B"):
		return &node{op: opBoundary, flags: p.flags, negated: p.text[p.at-1] == 'B'}, nil
	}
	if category := p.run(categories, 1); category != "" {
		return &node{op: opClass, flags: p.flags, categories: category, width: width{1, 1}}, nil
	}
	if index, ok := p.groupNumber(); ok {
		return p.reference(start, index)
	}
	r, err := p.character(start)
	return p.literal(string(r)), err
}

// groupNumber consumes the digits of \1 to \99, unless they begin an octal escape.
func (p *parser) groupNumber() (int, bool) {
	start := p.at
	digits := p.run(octal, 3)
	p.at = start
	if len(digits) == 3 || strings.HasPrefix(digits, "0") {
		return 0, false
	}
	index, err := strconv.Atoi(p.run(decimal, 2))
	return index, err == nil
}

// character parses an escape that stands for one character.
func (p *parser) character(start int) (rune, error) {
	if p.at == len(p.text) {
		return 0, errorAt(start, "a backslash ends the text")
	}
	if digits := p.run(octal, 3); digits != "" {
		code, err := strconv.ParseUint(digits, 8, 8)
		if err != nil {
			return 0, errorAt(start, `\%s is above \377`, digits)
		}
		return rune(code), nil
	}
	r := p.next()
	if i := strings.IndexRune("abfnrtv", r); i >= 0 {
		return rune("\a\b\f\n\r\t\v"[i]), nil
	}
	if i := strings.IndexRune("xuU", r); i >= 0 {
		digits := p.run(hexadecimal, 2<<i)
		code, err := strconv.ParseInt(digits, 16, 32)
		if err != nil || len(digits) != 2<<i || !utf8.ValidRune(rune(code)) {
			return 0, errorAt(start, `\%c needs the %d hexadecimal digits of a character`, r, 2<<i)
		}
		return rune(code), nil
	}
	if r == 'N' {
		return 0, errorAt(start, `\N{NAME} is not supported (write the character, or \uXXXX)`)
	}
	if isAlphanumeric(r) {
		return 0, errorAt(start, `Python has no escape \%c`, r)
	}
	return r, nil
}

func isAlphanumeric(r rune) bool {
	return r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9'
}

// class parses what follows the [ at start.
func (p *parser) class(start int) (*node, error) {
	n := &node{op: opClass, flags: p.flags, negated: p.eat("^"), width: width{1, 1}}
	for first := true; first || !p.eat("]"); first = false {
		from := p.at
		low, category, err := p.member(start)
		if err != nil {
			return nil, err
		}
		high := low
		if !strings.HasPrefix(p.text[p.at:], "-]") && p.eat("-") {
			var other string
			high, other, err = p.member(start)
			if err != nil {
				return nil, err
			}
			if category != "" || other != "" || high < low {
				return nil, errorAt(from, "%s is not a range of characters", p.text[from:p.at])
			}
		}
		if category == "" {
			n.ranges = append(n.ranges, runeRange{low, high})
		} else if !strings.Contains(n.categories, category) {
			n.categories += category
		}
	}
	return n, nil
}

// member parses a character or a category of the class at start.
func (p *parser) member(start int) (r rune, category string, err error) {
	switch {
	case p.at == len(p.text):
		return 0, "", errorAt(start, "a [ is never closed")
	case !p.eat(`\`):
		return p.next(), "", nil
	}
	category = p.run(categories, 1)
	if category == "" {
		r, err = p.character(p.at - 1)
	}
	return r, category, err
}
