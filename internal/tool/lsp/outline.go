package lsp

import (
	"iter"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
)

const (
	maxDepth     = 64  // of blocks; a valid recipe has far fewer
	maxAbandoned = 256 // tokens in a statement that may have been left open; each line searches them again
	maxRepairs   = 20  // strings without an end, each of which costs another pass over the rest
)

// item is a block, an attribute, or the start of either. It is made from tokens and not by the parser, since
// what is being typed seldom parses.
type item struct {
	span
	tokens   []token // of a block, those up to its brace
	parent   *item
	isBlock  bool
	body     span // of a block, between its braces
	children []*item
}

type token struct {
	span
	kind hclsyntax.TokenType
	text string
}

// name returns the word with which the item starts.
func (it *item) name() string {
	if len(it.tokens) == 0 || it.tokens[0].kind != hclsyntax.TokenIdent {
		return ""
	}
	return it.tokens[0].text
}

func (it *item) isAttribute() bool {
	return it.name() != "" && len(it.tokens) > 1 && it.tokens[1].kind == hclsyntax.TokenEqual
}

// label returns the label of a block, or "".
func (it *item) label() string {
	if len(it.tokens) > 1 && it.tokens[1].kind == hclsyntax.TokenIdent {
		return it.tokens[1].text
	}
	return strings.Join(it.literals(), " ")
}

// literals returns the strings of the item that have no interpolation.
func (it *item) literals() []string {
	var texts []string
	for i := 1; i+1 < len(it.tokens); i++ {
		if it.tokens[i-1].kind == hclsyntax.TokenOQuote && it.tokens[i+1].kind == hclsyntax.TokenCQuote {
			texts = append(texts, it.tokens[i].text)
		}
	}
	return texts
}

// each yields the children of a name.
func (it *item) each(name string) iter.Seq[*item] {
	return func(yield func(*item) bool) {
		for _, child := range it.children {
			if child.name() == name && !yield(child) {
				return
			}
		}
	}
}

// attribute returns a block's attribute of a name, or nil.
func (it *item) attribute(name string) *item {
	for child := range it.each(name) {
		if child.isAttribute() {
			return child
		}
	}
	return nil
}

// lex returns the tokens of a text. To HCL a string without an end takes in the lines after it. Here it ends with its line.
func lex(text string) []token {
	var tokens []token
	for from, repairs := 0, 0; ; repairs++ {
		lexed, _ := hclsyntax.LexConfig([]byte(text[from:]), "", hcl.Pos{Byte: from}) // the analysis reports mistakes
		broken := slices.IndexFunc(lexed, func(t hclsyntax.Token) bool { return t.Type == hclsyntax.TokenQuotedNewline })
		if broken < 0 || repairs == maxRepairs {
			broken = len(lexed)
		}
		for _, t := range lexed[:broken] {
			tokens = append(tokens, token{span{t.Range.Start.Byte, t.Range.End.Byte}, t.Type, string(t.Bytes)})
		}
		if broken == len(lexed) {
			return tokens
		}
		at := lexed[broken].Range
		tokens = append(tokens, token{span{at.Start.Byte, at.End.Byte}, hclsyntax.TokenQuotedNewline, "\n"})
		from = at.End.Byte
	}
}

// outliner builds the items of a text.
type outliner struct {
	block    *item // the innermost that is open
	depth    int
	current  *item // the statement being read, or nil
	brackets int   // open in it
}

// readOutline returns the text as one block.
func readOutline(text string) *item {
	whole := span{0, len(text)}
	root := &item{span: whole, body: whole, isBlock: true}
	o := outliner{block: root}
	tokens := lex(text)
	for i, t := range tokens {
		endsLine := t.kind == hclsyntax.TokenNewline || t.kind == hclsyntax.TokenComment && strings.HasSuffix(t.text, "\n")
		switch {
		case t.kind == hclsyntax.TokenQuotedNewline, t.kind == hclsyntax.TokenEOF:
			o.endStatement(t.start)
		case endsLine && (o.brackets == 0 || o.isAbandoned(tokens[i+1:])):
			o.endStatement(t.start)
		case endsLine, t.kind == hclsyntax.TokenComment:
		case t.kind == hclsyntax.TokenCBrace && o.brackets == 0:
			o.endStatement(t.start)
			o.closeBlock(t)
		case t.kind == hclsyntax.TokenOBrace && o.current != nil && o.brackets == 0 && !o.current.isAttribute() && o.depth < maxDepth:
			o.openBlock(t, len(text))
		default:
			o.add(t)
		}
	}
	return root
}

// isAbandoned reports whether the bracket of a list or a call is left open, since the next line starts another statement.
func (o *outliner) isAbandoned(next []token) bool {
	if len(next) < 2 || len(o.current.tokens) > maxAbandoned {
		return false
	}
	// The items of a map look like statements.
	if slices.ContainsFunc(o.current.tokens, func(t token) bool { return t.kind == hclsyntax.TokenOBrace }) {
		return false
	}
	starts := []hclsyntax.TokenType{hclsyntax.TokenEqual, hclsyntax.TokenOQuote, hclsyntax.TokenOBrace}
	return next[0].kind == hclsyntax.TokenCBrace || next[0].kind == hclsyntax.TokenIdent && slices.Contains(starts, next[1].kind)
}

func (o *outliner) add(t token) {
	if o.current == nil {
		o.current = &item{span: t.span, parent: o.block}
		o.block.children = append(o.block.children, o.current)
	}
	o.current.tokens = append(o.current.tokens, t)
	switch t.kind {
	case hclsyntax.TokenOBrace, hclsyntax.TokenOBrack, hclsyntax.TokenOParen, hclsyntax.TokenTemplateInterp, hclsyntax.TokenTemplateControl:
		o.brackets++
	case hclsyntax.TokenCBrace, hclsyntax.TokenCBrack, hclsyntax.TokenCParen, hclsyntax.TokenTemplateSeqEnd:
		o.brackets = max(0, o.brackets-1)
	default:
	}
}

func (o *outliner) endStatement(at int) {
	if o.current != nil {
		o.current.end = at
	}
	o.current = nil
	o.brackets = 0
}

// openBlock takes the block to last to the end of the text, until it is closed.
func (o *outliner) openBlock(brace token, end int) {
	o.block = o.current
	o.block.isBlock = true
	o.block.end = end
	o.block.body = span{brace.end, end}
	o.current = nil
	o.depth++
}

func (o *outliner) closeBlock(brace token) {
	if o.block.parent != nil {
		o.block.body.end = brace.start
		o.block.end = brace.end
		o.block = o.block.parent
		o.depth--
	}
}
