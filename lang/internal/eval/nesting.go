package eval

import (
	"bytes"

	"github.com/hashicorp/hcl/v2/hclsyntax"

	"pkgbuild/diag"
)

// nesting bounds the depth of the tree that tokens will parse to. Each open bracket is a level,
// and so is each operator until its expression ends.
type nesting struct {
	open  []bracket
	top   bracket
	total int
}

type bracket struct {
	operators int
	oneLine   bool // a newline does not end an expression
}

// checkNesting returns an error at the first token that lies too deep, or nil.
func (m *Machine) checkNesting(tokens hclsyntax.Tokens) *diag.Diagnostic {
	var n nesting
	for i := range tokens {
		if n.advance(tokens, i) > maxNesting {
			return m.explainHalt(tooDeep(tokens[i].Range))
		}
	}
	return nil
}

func (n *nesting) advance(tokens hclsyntax.Tokens, i int) int {
	switch kind := tokens[i].Type; kind {
	case hclsyntax.TokenTemplateControl:
		keyword := wordAfter(tokens, i)
		if keyword == "if" || keyword == "for" {
			n.operator(1)
		} else if n.top.operators > 0 && (keyword == "endif" || keyword == "endfor") {
			n.operator(-1)
		}
		n.push(true)
	case hclsyntax.TokenOBrace:
		n.push(wordAfter(tokens, i) == "for")
	case hclsyntax.TokenOBrack, hclsyntax.TokenOParen, hclsyntax.TokenOQuote, hclsyntax.TokenOHeredoc, hclsyntax.TokenTemplateInterp:
		n.push(true)
	case hclsyntax.TokenCBrace, hclsyntax.TokenCParen, hclsyntax.TokenCQuote, hclsyntax.TokenCHeredoc, hclsyntax.TokenTemplateSeqEnd:
		n.pop()
	case hclsyntax.TokenCBrack:
		n.pop()
		n.operator(1) // a[x][y]
	case hclsyntax.TokenComma:
		n.operator(-n.top.operators)
	case hclsyntax.TokenNewline, hclsyntax.TokenComment:
		if !n.top.oneLine && bytes.HasSuffix(tokens[i].Bytes, []byte("\n")) {
			n.operator(-n.top.operators)
		}
	case hclsyntax.TokenStar, hclsyntax.TokenSlash, hclsyntax.TokenPlus, hclsyntax.TokenMinus, hclsyntax.TokenPercent,
		hclsyntax.TokenEqualOp, hclsyntax.TokenNotEqual, hclsyntax.TokenLessThan, hclsyntax.TokenLessThanEq,
		hclsyntax.TokenGreaterThan, hclsyntax.TokenGreaterThanEq, hclsyntax.TokenAnd, hclsyntax.TokenOr,
		hclsyntax.TokenBang, hclsyntax.TokenQuestion:
		n.operator(1)
	default:
	}
	return n.total
}

func wordAfter(tokens hclsyntax.Tokens, i int) string {
	for _, token := range tokens[i+1:] {
		if token.Type == hclsyntax.TokenIdent {
			return string(token.Bytes)
		}
		if token.Type != hclsyntax.TokenNewline && token.Type != hclsyntax.TokenComment {
			break
		}
	}
	return ""
}

func (n *nesting) operator(count int) {
	n.top.operators += count
	n.total += count
}

func (n *nesting) push(oneLine bool) {
	n.open = append(n.open, n.top)
	n.top = bracket{oneLine: oneLine}
	n.total++
}

func (n *nesting) pop() {
	if last := len(n.open) - 1; last >= 0 {
		n.total -= n.top.operators + 1
		n.top = n.open[last]
		n.open = n.open[:last]
	}
}
