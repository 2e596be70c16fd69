package eval

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"
)

// Resolver gives the values of references such as var.x.
type Resolver interface {
	// Roots maps each name that can start a reference to the number of keys that select one value.
	Roots() map[string]int
	// Resolve returns root[keys[0]][keys[1]]... Given too few keys, it returns all that is below them.
	// The loop variables are those of the place of the reference.
	Resolve(root string, keys []string, loops *hcl.EvalContext, at hcl.Range) (cty.Value, hcl.Diagnostics)
}

// access is a name or another expression, followed by any number of .key and [key].
type access struct {
	hclsyntax.Expression
	file   *File
	root   string
	source hclsyntax.Expression // if there is no root
	steps  []step
}

type step struct {
	fixed hcl.Traverser
	key   hclsyntax.Expression // if it is not fixed
}

func (x *Expr) access(e hclsyntax.Expression) *access {
	var a *access
	var fixed hcl.Traversal
	switch n := e.(type) {
	case *hclsyntax.ScopeTraversalExpr:
		a = &access{file: x.file, root: n.Traversal.RootName()}
		fixed = n.Traversal[1:]
	case *hclsyntax.RelativeTraversalExpr:
		a = x.access(n.Source)
		fixed = n.Traversal
	case *hclsyntax.IndexExpr:
		a = x.access(n.Collection)
		a.steps = append(a.steps, step{key: x.rewrite(n.Key)})
	default:
		a = &access{file: x.file, source: x.rewrite(e)}
	}
	for _, t := range fixed {
		if index, ok := t.(hcl.TraverseIndex); ok {
			measure(index.Key, index.SrcRange)
		}
		a.steps = append(a.steps, step{fixed: t})
	}
	a.Expression = e
	return a
}

func (a *access) Value(ctx *hcl.EvalContext) (cty.Value, hcl.Diagnostics) {
	v, rest, diags := a.start(ctx)
	for _, s := range rest {
		if diags.HasErrors() {
			break
		}
		if attr, ok := s.fixed.(hcl.TraverseAttr); ok {
			v, diags = a.attribute(v, attr)
			continue
		}
		var key cty.Value
		key, diags = s.value(ctx)
		if diags.HasErrors() {
			break
		}
		if IsSequence(v) {
			requireTextInRange(key, a.Range())
		}
		v, diags = hcl.Index(v, key, a.Range().Ptr())
	}
	if diags.HasErrors() {
		return cty.DynamicVal, diags
	}
	return v, diags
}

func (a *access) attribute(v cty.Value, attr hcl.TraverseAttr) (cty.Value, hcl.Diagnostics) {
	if t := v.Type(); t.IsObjectType() && !t.HasAttribute(attr.Name) {
		names := func() []string { return slices.Collect(maps.Keys(t.AttributeTypes())) }
		return Fail(attr.SrcRange, fmt.Sprintf("the value has no attribute %q", attr.Name),
			a.file.m.Suggest(attr.Name, names, "If it may be absent, use try or lookup."))
	}
	return attr.TraversalStep(v)
}

func (s step) value(ctx *hcl.EvalContext) (cty.Value, hcl.Diagnostics) {
	switch t := s.fixed.(type) {
	case hcl.TraverseAttr:
		return cty.StringVal(t.Name), nil
	case hcl.TraverseIndex:
		return t.Key, nil
	}
	return s.key.Value(ctx)
}

// start returns the first value of the chain, and the steps that are left to take from it.
func (a *access) start(ctx *hcl.EvalContext) (cty.Value, []step, hcl.Diagnostics) {
	if a.source != nil {
		v, diags := a.source.Value(ctx)
		return v, a.steps, diags
	}
	for scope := ctx; scope != nil; scope = scope.Parent() {
		if v, ok := scope.Variables[a.root]; ok {
			return v, a.steps, nil
		}
	}
	count := 0
	if a.file.Resolver != nil {
		count = a.file.Resolver.Roots()[a.root]
	}
	if count == 0 {
		v, diags := Fail(a.Range(), fmt.Sprintf("unknown name %q", a.root), a.hint(ctx))
		return v, nil, diags
	}
	var keys []string
	for _, s := range a.steps[:min(count, len(a.steps))] {
		key, diags := s.value(ctx)
		if diags.HasErrors() || !key.IsKnown() {
			return cty.DynamicVal, nil, diags
		}
		if key.IsNull() || key.Type() != cty.String {
			v, diags := Fail(a.Range(), fmt.Sprintf("a key of %s is %s", a.root, Describe(key)), "It must be a string.")
			return v, nil, diags
		}
		keys = append(keys, Text(key))
	}
	v, diags := a.file.Resolver.Resolve(a.root, keys, ctx, a.Range())
	return v, a.steps[len(keys):], diags
}

func (a *access) hint(ctx *hcl.EvalContext) string {
	fallback := "Put text in quotes. A variable is var.NAME, and a local is local.NAME."
	switch {
	case a.file.Isolated != "":
		return a.file.Isolated
	case a.file.Resolver == nil && a.file.Body != nil:
		fallback = "Put text in quotes. A variable file cannot refer to other values."
	case a.file.Resolver == nil:
		fallback = "A template sees only the values passed to it. For a literal ${, write $${."
	case a.root == "each":
		return "each is set only in a block with for_each. In a dynamic block, use its label: file.value."
	case a.root == strings.ToUpper(a.root):
		fallback = "For a literal ${, as in a shell script, write $${."
	}
	return a.file.m.Suggest(a.root, func() (names []string) {
		for scope := ctx; scope != nil; scope = scope.Parent() {
			names = slices.AppendSeq(names, maps.Keys(scope.Variables))
		}
		if a.file.Resolver != nil {
			names = slices.AppendSeq(names, maps.Keys(a.file.Resolver.Roots()))
		}
		return names
	}, fallback)
}
