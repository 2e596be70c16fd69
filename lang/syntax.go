package lang

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"pkgbuild/diag"
	"pkgbuild/internal/format/schema"
	"pkgbuild/lang/internal/eval"
)

// node is a block as it is written, checked against its schema. It is checked once, however many
// blocks for_each or dynamic make of it, and even if they make none.
type node struct {
	kind       string
	label      string
	at         hcl.Range
	extent     hcl.Range // with its body
	schema     *schema.Block
	scope      *scope
	attributes map[string]*eval.Expr
	// fallbacks are what defaults give for an attribute, the strongest first, in case it turns out to be null.
	fallbacks  map[string][]*eval.Expr
	children   []*node
	typeExpr   hcl.Expression // of a variable, which is read and not evaluated
	dynamic    *dynamic
	hasUnknown bool // it holds something unknown, which may be what seems to be missing
}

// dynamic is how a dynamic block repeats its content.
type dynamic struct {
	forEach, labels *eval.Expr
	iterator        string
}

func (s *scope) errorf(at hcl.Range, hint, format string, args ...any) {
	s.l.Report(diag.Errorf(s.l.Position(at), format, args...).Hintf("%s", hint))
}

func (s *scope) readBody(kind string, sc *schema.Block, body *hclsyntax.Body) *node {
	n := &node{kind: kind, schema: sc, scope: s, attributes: make(map[string]*eval.Expr, len(body.Attributes))}
	for _, name := range slices.Sorted(maps.Keys(body.Attributes)) {
		switch attr := body.Attributes[name]; {
		case !sc.Has(name):
			n.unknown("attribute", name, attr.NameRange)
		case kind == "variable" && name == "type":
			n.typeExpr = attr.Expr
		default:
			n.attributes[name] = s.file.Compile(attr.Expr)
		}
	}
	for _, b := range body.Blocks {
		var child *node
		switch {
		case b.Type == "dynamic" && kind != "" && sc.Blocks != nil:
			child = n.readDynamic(b)
		case sc.Block(b.Type) == nil:
			n.unknown("block", b.Type, b.TypeRange)
		default:
			child = n.readBlock(b)
		}
		if child != nil {
			n.children = append(n.children, child)
		}
	}
	return n
}

func (n *node) readBlock(b *hclsyntax.Block) *node {
	sc := n.schema.Block(b.Type)
	child := n.scope.readBody(b.Type, sc, b.Body)
	child.at = b.DefRange()
	child.extent = b.Range()
	switch {
	case sc.Label == "" && len(b.Labels) > 0:
		n.scope.errorf(b.LabelRanges[0], fmt.Sprintf("Write %s { ... }.", b.Type), "a %s block has no label", b.Type)
	case sc.Label != "" && len(b.Labels) != 1:
		n.scope.errorf(child.at, fmt.Sprintf(`Write %s "%s" { ... }.`, b.Type, strings.ToUpper(sc.Label)),
			"a %s block has one label, not %d", b.Type, len(b.Labels))
		return nil
	case sc.Label != "":
		child.label = eval.Restore(b.Labels[0])
	}
	child.requireAttributes()
	return child
}

func (n *node) requireAttributes() {
	for _, a := range n.schema.Attributes {
		if a.Required && n.attributes[a.Name] == nil && !n.hasUnknown {
			n.scope.errorf(n.at, fmt.Sprintf("Add %s = ... to it.", a.Name), "the %s block has no %s", n.kind, a.Name)
		}
	}
}

func (n *node) readDynamic(b *hclsyntax.Block) *node {
	const form = `Write dynamic "TYPE" { for_each = ..., labels = [...], content { ... } }, each on its own line.`
	s := n.scope
	if len(b.Labels) != 1 {
		s.errorf(b.DefRange(), form, "a dynamic block has one label, the type of block that it makes")
		return nil
	}
	kind := b.Labels[0]
	sc := n.schema.Block(kind)
	if sc == nil {
		n.unknown("block", kind, b.LabelRanges[0])
		return nil
	}
	d := &dynamic{iterator: kind}
	if attr := b.Body.Attributes["iterator"]; attr != nil {
		d.iterator = hcl.ExprAsKeyword(attr.Expr)
		if d.iterator == "" {
			s.errorf(attr.Expr.Range(), "Write a name without quotes.", "the iterator is not a name")
			return nil
		}
	}
	outer := s.readBody("dynamic", schema.Dynamic(), &hclsyntax.Body{Attributes: b.Body.Attributes})
	d.forEach = outer.attributes["for_each"]
	d.labels = outer.attributes["labels"]
	inner := b.Body.Blocks
	if d.forEach == nil || len(inner) != 1 || inner[0].Type != "content" || len(inner[0].Labels) > 0 {
		if !outer.hasUnknown {
			s.errorf(b.DefRange(), form, "a dynamic block has for_each and one content block")
		}
		return nil
	}
	child := s.readBody(kind, sc, inner[0].Body)
	child.at = b.DefRange()
	child.dynamic = d
	child.requireAttributes()
	switch {
	case sc.Label == "" && d.labels != nil:
		d.labels = nil
		s.errorf(child.at, "Remove labels.", "a %s block has no label", kind)
	case sc.Label != "" && d.labels == nil && child.attributes[sc.Label] == nil && child.attributes["name"] == nil:
		s.errorf(child.at, fmt.Sprintf("Add labels = [%s.value], or set %s in its content.", d.iterator, sc.Label),
			"the %s blocks that this makes have no %s", kind, sc.Label)
		return nil
	}
	return child
}
