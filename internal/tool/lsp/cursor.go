package lsp

import (
	"slices"
	"strings"
	"unicode"

	"github.com/hashicorp/hcl/v2/hclsyntax"

	"pkgbuild/internal/format/schema"
)

// cursor is a place in a document, with what surrounds it.
type cursor struct {
	*document
	offset    int
	block     *item // the innermost whose body holds it
	statement *item // the attribute, or the head of a block, that holds it; may be nil
}

func newCursor(d *document, offset int) *cursor {
	c := &cursor{document: d, offset: offset, block: d.outline()}
	for {
		i := slices.IndexFunc(c.block.children, func(child *item) bool { return child.holds(offset) })
		if i < 0 {
			return c
		}
		child := c.block.children[i]
		if !child.isBlock || !child.body.holds(offset) {
			c.statement = child
			return c
		}
		c.block = child
	}
}

// schemaOf returns what a block may hold, or nil if it is unknown.
func schemaOf(block *item) *schema.Block {
	if block.parent == nil {
		return schema.Recipe()
	}
	switch outer := block.parent; {
	case block.name() == "dynamic":
		return schema.Dynamic()
	case block.name() == "content" && outer.name() == "dynamic":
		return nested(schemaOf(outer.parent), outer.label())
	default:
		return nested(schemaOf(outer), block.name())
	}
}

func nested(outer *schema.Block, name string) *schema.Block {
	if outer == nil {
		return nil
	}
	return outer.Block(name)
}

// top returns the top-level block that the cursor is in or on, or nil.
func (c *cursor) top() *item {
	for _, child := range c.outline().children {
		if child.isBlock && child.holds(c.offset) {
			return child
		}
	}
	return nil
}

// onName reports whether the cursor is where the first word of a statement is, or would be.
func (c *cursor) onName() bool {
	return c.statement == nil || c.statement.name() != "" && c.statement.tokens[0].holds(c.offset)
}

// attribute returns the attribute whose value the cursor is in. A label is the value of the attribute that it stands for.
func (c *cursor) attribute() schema.Attribute {
	if c.statement == nil {
		return schema.Attribute{}
	}
	holder := schemaOf(c.block)
	name := c.statement.name()
	switch {
	case holder == nil:
		return schema.Attribute{}
	case c.statement.isAttribute():
	case name == "dynamic":
		return schema.Attribute{Values: holder.BlockNames()}
	default:
		holder = holder.Block(name)
		if holder == nil {
			return schema.Attribute{}
		}
		name = holder.Label
	}
	a, _ := holder.Attribute(name)
	return a
}

// literal returns the text between the quotes around the cursor. It is not in one if it is in an interpolation.
func (c *cursor) literal() (_ span, ok bool) {
	if c.statement == nil {
		return span{}, false
	}
	var open []token
	for _, t := range c.statement.tokens {
		isInside := len(open) > 0 && open[len(open)-1].kind == hclsyntax.TokenOQuote
		switch {
		case t.end > c.offset && !isInside:
			return span{}, false
		case t.end > c.offset && t.kind != hclsyntax.TokenQuotedLit:
			return span{open[len(open)-1].end, max(t.start, c.offset)}, true
		case t.kind == hclsyntax.TokenOQuote, t.kind == hclsyntax.TokenTemplateInterp, t.kind == hclsyntax.TokenTemplateControl:
			open = append(open, t)
		case len(open) > 0 && (t.kind == hclsyntax.TokenCQuote || t.kind == hclsyntax.TokenTemplateSeqEnd):
			open = open[:len(open)-1]
		}
	}
	if len(open) == 0 || open[len(open)-1].kind != hclsyntax.TokenOQuote {
		return span{}, false
	}
	return span{open[len(open)-1].end, c.statement.end}, true
}

// inProse reports whether the cursor is in a comment, or in the text of a heredoc.
func (c *cursor) inProse() bool {
	start, _ := c.line(int(c.position(c.offset).Line))
	if c.statement != nil {
		if slices.ContainsFunc(c.statement.tokens, func(t token) bool {
			return t.kind == hclsyntax.TokenStringLit && t.start <= c.offset && c.offset < t.end
		}) {
			return true
		}
		start = c.statement.start
	}
	tokens := lex(c.text[start:c.offset])
	if len(tokens) < 2 {
		return false
	}
	last := tokens[len(tokens)-2] // The very last one marks the end of the text.
	return last.kind == hclsyntax.TokenComment && !strings.HasSuffix(last.text, "\n")
}

// word returns the name around the cursor, with its dots, as in var.version.
func (c *cursor) word() span {
	isInWord := func(r rune) bool {
		return unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("_-.", r)
	}
	before := strings.TrimRightFunc(c.text[:c.offset], isInWord)
	after := strings.TrimLeftFunc(c.text[c.offset:], isInWord)
	return span{len(before), len(c.text) - len(after)}
}

func (c *cursor) textOf(s span) string { return c.text[s.start:s.end] }
