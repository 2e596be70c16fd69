package eval

import (
	"fmt"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"
)

// cost says what a node's value is charged as.
type cost int

const (
	costNothing cost = iota // the value existed already, as that of a reference does
	costCheck               // its parts are paid for, so only its size is checked
	costValue               // it is new, and is paid for in full
	costOperand             // it will be read as a number or a bool
	costLoop                // each of its elements is one iteration
)

// metered counts the work of the node that it wraps.
type metered struct {
	hclsyntax.Expression
	m    *Machine
	cost cost
}

func (x *Expr) meter(e hclsyntax.Expression, c cost) hclsyntax.Expression {
	if inner, ok := e.(*metered); ok && inner.cost == costNothing {
		inner.cost = c
		return inner
	}
	return &metered{Expression: e, m: x.file.m, cost: c}
}

func (n *metered) Value(ctx *hcl.EvalContext) (cty.Value, hcl.Diagnostics) {
	m, at := n.m, n.Range()
	m.depth++
	if m.depth > maxDepth {
		panic(haltAt(at, "Refer to the first value of the chain directly.",
			"the chain of references is too long"))
	}
	defer func() { m.depth-- }()
	v, diags := n.Expression.Value(ctx)
	m.spend(1+len(diags)*stepsPerIteration, at)
	if len(diags) > maxSyntaxErrors {
		diags = diags[:maxSyntaxErrors] // a loop repeats them
	}
	if !v.IsKnown() || v.IsNull() {
		return v, diags
	}
	switch n.cost {
	case costCheck:
		measure(v, at)
	case costValue:
		m.Charge(v, at)
	case costOperand:
		requireTextInRange(v, at)
	case costLoop:
		if v.CanIterateElements() {
			m.spend(v.LengthInt()*stepsPerIteration, at)
		}
	case costNothing:
	}
	return v, diags
}

// requireTextInRange is [requireInRange] for a string that will be converted to a number.
func requireTextInRange(v cty.Value, at hcl.Range) {
	if v.Type() != cty.String || !v.IsKnown() || v.IsNull() {
		return
	}
	if len(v.AsString()) > maxNumberLength {
		panic(haltAt(at, "Check what is meant here.",
			"the text is too long to be a number"))
	}
	if n, err := cty.ParseNumberVal(v.AsString()); err == nil {
		requireInRange(n.AsBigFloat(), at)
	}
}

// conditional is a ? b : c, which evaluates only the branch that it takes. HCL evaluates both to
// give them one type, which would read files and find cycles in the branch that is not taken.
type conditional struct{ *hclsyntax.ConditionalExpr }

func (n *conditional) Value(ctx *hcl.EvalContext) (cty.Value, hcl.Diagnostics) {
	condition, diags := n.Condition.Value(ctx)
	if diags.HasErrors() || !condition.IsKnown() {
		return cty.DynamicVal, diags
	}
	truth, ok := Bool(condition)
	if !ok {
		return Fail(n.Condition.Range(), fmt.Sprintf("the condition is %s, not true or false", Describe(condition)),
			`Compare it with something, as in x != "".`)
	}
	if truth {
		return n.TrueResult.Value(ctx)
	}
	return n.FalseResult.Value(ctx)
}
