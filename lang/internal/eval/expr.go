package eval

import (
	"cmp"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"

	"pkgbuild/diag"
)

// Expr is an expression, ready to be evaluated any number of times.
type Expr struct {
	file    *File
	root    hclsyntax.Expression
	items   []hcl.Range          // of a list that is written out
	keys    map[string]hcl.Range // of a map that is written out
	bound   *hcl.EvalContext     // if set, the loop variables that it always has
	inexact bool                 // a number in it does not print as it is written
}

// Compile prepares e, which is a part of f, for evaluation. It rewrites e in place.
func (f *File) Compile(e hclsyntax.Expression) *Expr {
	x := &Expr{file: f}
	if list, ok := e.(*hclsyntax.TupleConsExpr); ok {
		for _, item := range list.Exprs {
			x.items = append(x.items, item.Range())
		}
	}
	x.root = x.rewrite(e)
	return x
}

// In returns x with the loop variables of scope for good, so that another block can evaluate it.
func (x *Expr) In(scope *hcl.EvalContext) *Expr {
	bound := *x
	bound.bound = cmp.Or(x.bound, scope)
	return &bound
}

// Range returns where the expression is.
func (x *Expr) Range() hcl.Range { return x.root.Range() }

// ItemRange returns where an element of the value was written, as nearly as is known.
func (x *Expr) ItemRange(i int) hcl.Range {
	if i < len(x.items) {
		return x.items[i]
	}
	return x.Range()
}

// KeyRange is [Expr.ItemRange] for a map.
func (x *Expr) KeyRange(key string) hcl.Range {
	if at, ok := x.keys[key]; ok {
		return at
	}
	return x.Range()
}

// Misprints reports whether the number n, which came from x, may not print as it was written:
// 1.10 is 1.1, 2.0 is 2 and 0644 is 644.
func (x *Expr) Misprints(n cty.Value) bool { return x.inexact || !n.AsBigFloat().IsInt() }

// Value evaluates x with the loop variables of scope, which may be nil, and reports any errors.
func (x *Expr) Value(scope *hcl.EvalContext) cty.Value {
	v, diags := x.try(cmp.Or(x.bound, scope))
	m := x.file.m
	m.ReportHCL(diags)
	if diags.HasErrors() {
		return cty.DynamicVal
	}
	if !v.IsWhollyKnown() {
		if !m.Failed() {
			m.Report(diag.Errorf(m.Position(x.Range()), "the expression has no value").Hintf("Check it for a null."))
		}
		return cty.DynamicVal
	}
	return v
}

// Check evaluates x without loop variables, and returns its first error instead of reporting it.
func (x *Expr) Check() error {
	if _, diags := x.try(nil); diags.HasErrors() {
		return x.file.m.fromHCL(diags[0])
	}
	return nil
}

// try is [Expr.Value], but returns the errors.
func (x *Expr) try(scope *hcl.EvalContext) (cty.Value, hcl.Diagnostics) {
	if scope == nil {
		scope = &hcl.EvalContext{}
	}
	v, diags := x.root.Value(scope)
	x.file.m.spend(measure(v, x.Range()).elements, x.Range())
	return v, diags
}

// rewrite puts this package's nodes into a syntax tree.
func (x *Expr) rewrite(e hclsyntax.Expression) hclsyntax.Expression {
	all := func(slots ...*hclsyntax.Expression) {
		for _, slot := range slots {
			if *slot != nil {
				*slot = x.rewrite(*slot)
			}
		}
	}
	each := func(list []hclsyntax.Expression) {
		for i := range list {
			all(&list[i])
		}
	}
	switch n := e.(type) {
	case *hclsyntax.LiteralValueExpr:
		return x.literal(n)
	case *hclsyntax.ScopeTraversalExpr, *hclsyntax.RelativeTraversalExpr, *hclsyntax.IndexExpr:
		return x.meter(x.access(e), costNothing)
	case *hclsyntax.FunctionCallExpr:
		each(n.Args)
		return x.meter(&call{FunctionCallExpr: n, file: x.file}, costNothing)
	case *hclsyntax.TemplateExpr:
		if n.IsStringLiteral() {
			return &hclsyntax.LiteralValueExpr{Val: n.Parts[0].(*hclsyntax.LiteralValueExpr).Val, SrcRange: n.SrcRange}
		}
		for i, part := range n.Parts {
			n.Parts[i] = x.meter(x.rewrite(part), costValue) // paid for before they are joined
		}
		return x.meter(e, costCheck)
	case *hclsyntax.TemplateJoinExpr:
		all(&n.Tuple)
	case *hclsyntax.TemplateWrapExpr:
		all(&n.Wrapped)
	case *hclsyntax.ParenthesesExpr:
		all(&n.Expression)
		return x.meter(e, costNothing)
	case *hclsyntax.TupleConsExpr:
		each(n.Exprs)
	case *hclsyntax.ObjectConsExpr:
		x.object(n)
	case *hclsyntax.ConditionalExpr:
		all(&n.Condition, &n.TrueResult, &n.FalseResult)
		return x.meter(&conditional{n}, costNothing)
	case *hclsyntax.BinaryOpExpr:
		x.operands(n)
	case *hclsyntax.UnaryOpExpr:
		all(&n.Val)
	case *hclsyntax.ForExpr:
		all(&n.KeyExpr, &n.ValExpr, &n.CondExpr)
		n.CollExpr = x.meter(x.rewrite(n.CollExpr), costLoop)
	case *hclsyntax.SplatExpr:
		all(&n.Each)
		n.Source = x.meter(x.rewrite(n.Source), costLoop)
	default:
		return e
	}
	return x.meter(e, costValue)
}

func (x *Expr) operands(n *hclsyntax.BinaryOpExpr) {
	cost := costOperand
	if n.Op == hclsyntax.OpEqual || n.Op == hclsyntax.OpNotEqual {
		cost = costValue
	}
	n.LHS = x.meter(x.rewrite(n.LHS), cost)
	n.RHS = x.meter(x.rewrite(n.RHS), cost)
}

func (x *Expr) literal(n *hclsyntax.LiteralValueExpr) hclsyntax.Expression {
	if n.Val.Type() == cty.Number && n.Val.IsKnown() {
		number := n.Val.AsBigFloat()
		requireInRange(number, n.SrcRange)
		x.inexact = x.inexact || string(n.SrcRange.SliceBytes(x.file.src)) != number.Text('f', -1)
	}
	return n
}

func (x *Expr) object(n *hclsyntax.ObjectConsExpr) {
	keys := make(map[string]hcl.Range, len(n.Items))
	for i := range n.Items {
		item := &n.Items[i]
		item.ValueExpr = x.rewrite(item.ValueExpr)
		key := item.KeyExpr.(*hclsyntax.ObjectConsKeyExpr)
		name := hcl.ExprAsKeyword(key.Wrapped)
		if _, bare := key.Wrapped.(*hclsyntax.ScopeTraversalExpr); !bare || key.ForceNonLiteral {
			key.Wrapped = x.rewrite(key.Wrapped)
			if literal, ok := key.Wrapped.(*hclsyntax.LiteralValueExpr); ok && literal.Val.Type() == cty.String {
				name = Text(literal.Val)
			}
		}
		if name == "" || key.ForceNonLiteral {
			continue
		}
		if first, twice := keys[name]; twice {
			x.file.m.Report(diag.Errorf(x.file.m.Position(key.Range()), "the key %q is given twice", name).
				Hintf("It is also at %s. For several values, write a list.", x.file.m.Position(first)))
		}
		keys[name] = hcl.RangeBetween(key.Range(), item.ValueExpr.Range())
	}
	x.keys = keys // the outermost map is the last to get here
}
