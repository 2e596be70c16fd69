package search

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"pkgbuild/manifest"
)

const (
	maxQueryLength = 8 << 10
	maxTerms       = 128
	maxNesting     = 64

	blanks = " \t\r\n\f\v"
)

// Options say how a query is read.
type Options struct {
	CaseSensitive bool
	Packages      bool // every term yields packages, as with pkg search -p
}

// Parse parses a query.
func Parse(text string, opts Options) (*Query, error) {
	if len(text) > maxQueryLength {
		return nil, fmt.Errorf("the query is longer than %d bytes", maxQueryLength)
	}
	if !utf8.ValidString(text) {
		return nil, errors.New("the query is not UTF-8")
	}
	p := &parser{Options: opts, rest: text}
	root, err := p.expression()
	if err == nil && p.peek() != "" {
		err = fmt.Errorf("unexpected %q", p.peek())
	}
	if err == nil {
		err = root.checkKinds()
	}
	if err != nil {
		return nil, fmt.Errorf("bad query %q: %w", text, err)
	}
	if opts.Packages {
		root = toPackages(root)
	}
	return &Query{root}, nil
}

type parser struct {
	Options
	rest         string
	terms, depth int
}

// peek returns the next bracket, phrase or word, or "" at the end.
func (p *parser) peek() string {
	p.rest = strings.TrimLeft(p.rest, blanks)
	switch s := p.rest; {
	case s == "":
		return ""
	case strings.HasPrefix(s, "p<"):
		return s[:2]
	case strings.IndexByte("()<>", s[0]) >= 0:
		return s[:1]
	case isQuote(s[0]):
		return s[:strings.IndexByte(s[1:], s[0])+2] // the quote alone if it is not closed
	}
	end := 1
	for end < len(p.rest) && strings.IndexByte(blanks, p.rest[end]) < 0 && (!isQuote(p.rest[end]) || p.rest[end-1] != ':') {
		end++
	}
	return strings.TrimRight(p.rest[:end], ")>") // within a word, brackets are its own
}

func (p *parser) next() string {
	word := p.peek()
	p.rest = p.rest[len(word):]
	return word
}

func isQuote(c byte) bool { return c == '"' || c == '\'' }

// expression parses runs joined by AND and OR, which group to the right.
func (p *parser) expression() (*node, error) {
	left, err := p.run()
	op, joined := map[string]operator{"AND": opAnd, "OR": opOr}[p.peek()]
	if err != nil || !joined {
		return left, err
	}
	p.next()
	right, err := p.expression()
	return &node{op: op, left: left, right: right}, err
}

// run parses operands that stand side by side.
func (p *parser) run() (*node, error) {
	left, err := p.operand()
	if err != nil {
		return nil, err
	}
	switch p.peek() {
	case "", ")", ">", "AND", "OR":
		return left, nil
	}
	right, err := p.run()
	return &node{op: opAnd, left: left, right: right}, err
}

func (p *parser) operand() (*node, error) {
	switch word := p.next(); word {
	case "":
		return nil, errors.New("a term is missing at the end")
	case ")", ">", "AND", "OR":
		return nil, fmt.Errorf("a term is missing before %q", word)
	case "(":
		return p.group(")")
	case "<", "p<":
		inner, err := p.group(">")
		return &node{op: opPackages, left: inner}, err
	default:
		p.terms++
		if p.terms > maxTerms {
			return nil, fmt.Errorf("it has more than %d terms", maxTerms)
		}
		t, err := p.term(word)
		return &node{term: t}, err
	}
}

func (p *parser) group(closer string) (*node, error) {
	p.depth++
	if p.depth > maxNesting {
		return nil, fmt.Errorf("brackets nest more than %d deep", maxNesting)
	}
	inner, err := p.expression()
	if err == nil && p.next() != closer {
		err = fmt.Errorf("%q is missing", closer)
	}
	p.depth--
	return inner, err
}

func (p *parser) term(word string) (t *term, err error) {
	t = &term{caseSensitive: p.CaseSensitive}
	var fields [4]string
	quoted := word
	if !isQuote(word[0]) {
		fields = splitFields(word)
		quoted = ""
		if next := p.peek(); fields[3] == "" && next != "" && isQuote(next[0]) {
			quoted = p.next()
		}
	}
	for i, field := range fields {
		if field == "*" {
			fields[i] = ""
		}
	}
	t.action = manifest.Type(fields[1])
	t.key = fields[2]
	pattern := t.fold(fields[3])
	if quoted != "" {
		if len(quoted) == 1 {
			return nil, fmt.Errorf("the quote %s is not closed", quoted)
		}
		words := strings.Fields(t.fold(quoted[1 : len(quoted)-1]))
		if len(words) == 0 {
			return nil, errors.New("a phrase is empty")
		}
		pattern = words[0]
		if len(words) > 1 {
			t.phrase = strings.Join(words, " ")
			pattern = words[0] + "*"
		}
	} else if pattern == "" {
		pattern = "*"
	}
	if fields[0] != "" {
		t.pkg, err = compileGlob(strings.ToLower(fields[0]) + "*")
		if err != nil {
			return nil, err
		}
	}
	t.token, err = compileGlob(pattern)
	return t, err
}

// splitFields returns package, action, key and token. Any fields before those are ignored.
func splitFields(word string) (fields [4]string) {
	var parts []string
	start := 0
	for i := 0; i < len(word); i++ {
		if word[i] == ':' && (i == 0 || word[i-1] != '\\') {
			parts = append(parts, word[start:i])
			start = i + 1
		}
	}
	parts = append(parts, word[start:])
	parts = parts[max(len(parts)-4, 0):]
	for i, part := range parts {
		fields[4-len(parts)+i] = strings.ReplaceAll(part, `\:`, ":")
	}
	return fields
}

// toPackages wraps every term that is not wrapped already.
func toPackages(n *node) *node {
	switch n.op {
	case opTerm:
		return &node{op: opPackages, left: n, packages: true}
	case opAnd, opOr:
		n.left = toPackages(n.left)
		n.right = toPackages(n.right)
		n.packages = true
	default:
	}
	return n
}

// checkKinds notes what each node yields, and refuses to join packages with actions.
func (n *node) checkKinds() error {
	if n.op == opTerm {
		return nil
	}
	if err := n.left.checkKinds(); err != nil {
		return err
	}
	if n.op == opPackages {
		if n.left.packages {
			*n = *n.left
		}
		n.packages = true
		return nil
	}
	if err := n.right.checkKinds(); err != nil {
		return err
	}
	n.packages = n.left.packages
	if n.packages != n.right.packages {
		return errors.New("one side yields packages and the other actions; put <> around both or neither")
	}
	return nil
}
