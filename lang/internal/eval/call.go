package eval

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/function"
)

// builtin is a function of the language: either lib or own.
type builtin struct {
	lib      function.Function
	estimate func(args []cty.Value, at hcl.Range) size // of lib's result, where that can be far larger than its arguments
	unifies  bool                                      // lib gives the elements of an argument one type
	searches bool                                      // its arguments are a regular expression and a text

	// own is called without cty's walk through every argument, and so pays for what it reads.
	own      func(c *call, args []cty.Value) (cty.Value, error)
	params   []cty.Type // of own; DynamicPseudoType takes anything, null included
	optional int        // how many of the last params may be left out
}

// call is a function call.
type call struct {
	*hclsyntax.FunctionCallExpr
	file *File
}

func (c *call) Value(ctx *hcl.EvalContext) (cty.Value, hcl.Diagnostics) {
	if c.Name == "try" || c.Name == "can" {
		return c.attempt(ctx)
	}
	f, ok := builtins()[c.Name]
	if !ok {
		// Not for try to catch: it is a mistake whatever the values are.
		_, diags := Fail(c.NameRange, fmt.Sprintf("unknown function %q", c.Name), c.hint())
		c.file.m.ReportHCL(diags)
		return cty.DynamicVal, nil
	}
	args, diags := c.arguments(ctx)
	if diags.HasErrors() || c.file.m.Failed() && !allKnown(args, f.own == nil) {
		return cty.DynamicVal, diags
	}
	c.file.m.spend(stepsPerIteration, c.Range())
	if f.own != nil {
		return c.callOwn(f, args)
	}
	return c.callLibrary(f, args)
}

// allKnown looks inside the values only if deep is set.
func allKnown(args []cty.Value, deep bool) bool {
	return !slices.ContainsFunc(args, func(v cty.Value) bool { return !v.IsKnown() || deep && !v.IsWhollyKnown() })
}

func (c *call) hint() string {
	switch c.Name {
	case "timestamp", "plantimestamp", "uuid", "env", "getenv":
		return "Recipes have no clock, randomness or environment. Declare a variable, and set it with --var or PKGBUILD_VAR_name."
	}
	return c.file.m.Suggest(c.Name, FunctionNames, "The recipe reference lists the functions.")
}

// FunctionNames returns the names of all functions, sorted.
func FunctionNames() []string {
	return slices.Sorted(slices.Values(slices.AppendSeq([]string{"try", "can"}, maps.Keys(builtins()))))
}

// attempt implements the functions try and can.
func (c *call) attempt(ctx *hcl.EvalContext) (v cty.Value, diags hcl.Diagnostics) {
	if len(c.Args) == 0 || c.ExpandFinal || c.Name == "can" && len(c.Args) > 1 {
		return Fail(c.Range(), "wrong arguments for "+c.Name, "Write can(EXPRESSION), or try(EXPRESSION, FALLBACK).")
	}
	for _, arg := range c.Args {
		v, diags = arg.Value(ctx)
		if !diags.HasErrors() {
			break
		}
	}
	if c.Name == "can" && (diags.HasErrors() || v.IsKnown()) {
		return cty.BoolVal(!diags.HasErrors()), nil
	}
	return v, diags
}

func (c *call) arguments(ctx *hcl.EvalContext) (args []cty.Value, diags hcl.Diagnostics) {
	for i, arg := range c.Args {
		v, more := arg.Value(ctx)
		diags = append(diags, more...)
		switch {
		case !c.ExpandFinal || i < len(c.Args)-1 || !v.IsKnown():
			args = append(args, v)
		case IsSequence(v) && !v.IsNull():
			args = append(args, v.AsValueSlice()...)
		default:
			_, more = Fail(arg.Range(), "cannot expand "+Describe(v), "Only a list can come before ...")
			diags = append(diags, more...)
		}
	}
	return args, diags
}

func (c *call) argumentRange(i int) hcl.Range { return c.Args[min(i, len(c.Args)-1)].Range() }

func (c *call) callOwn(f builtin, args []cty.Value) (cty.Value, hcl.Diagnostics) {
	if least := len(f.params) - f.optional; len(args) < least || len(args) > len(f.params) {
		count := fmt.Sprint(least)
		if f.optional > 0 {
			count = fmt.Sprintf("%d to %d", least, len(f.params))
		}
		return Fail(c.Range(), "wrong number of arguments for "+c.Name, fmt.Sprintf("It takes %s, not %d.", count, len(args)))
	}
	for i, arg := range args {
		want := f.params[i]
		if want == cty.DynamicPseudoType {
			continue
		}
		converted, err := c.convert(arg, want, i)
		if err != nil || arg.IsNull() {
			return Fail(c.argumentRange(i), fmt.Sprintf("argument %d of %s is %s", i+1, c.Name, Describe(arg)),
				fmt.Sprintf("It must be a %s.", want.FriendlyNameForConstraint()))
		}
		args[i] = converted
		if !converted.IsWhollyKnown() {
			return cty.DynamicVal, nil
		}
	}
	v, err := f.own(c, args)
	if err != nil {
		return c.failure(err)
	}
	return v, nil
}

func (c *call) convert(arg cty.Value, want cty.Type, i int) (cty.Value, error) {
	c.file.m.Charge(arg, c.argumentRange(i))
	if want == cty.Number {
		requireTextInRange(arg, c.argumentRange(i))
	}
	if want.IsCollectionType() {
		arg = c.unify(arg, want.ElementType())
	}
	return Convert(arg, want)
}

// callLibrary calls a function of cty's library. HCL checks the arguments and words the errors.
func (c *call) callLibrary(f builtin, args []cty.Value) (cty.Value, hcl.Diagnostics) {
	inner := *c.FunctionCallExpr
	inner.Args = nil
	inner.ExpandFinal = false
	params := f.lib.Params()
	fit := len(args) >= len(params)
	for i, arg := range args {
		want := cty.DynamicPseudoType
		if i < len(params) {
			want = params[i].Type
		} else if rest := f.lib.VarParam(); rest != nil {
			want = rest.Type
		}
		if f.unifies {
			arg = c.unify(arg, cty.DynamicPseudoType)
		}
		converted, err := c.convert(arg, want, i)
		if err == nil {
			args[i] = converted
		}
		fit = fit && err == nil && !arg.IsNull()
		inner.Args = append(inner.Args, &hclsyntax.LiteralValueExpr{Val: args[i], SrcRange: c.argumentRange(i)})
	}
	if fit && f.searches {
		c.chargeSearch(args[0], args[1])
	}
	if fit && f.estimate != nil {
		f.estimate(args, c.Range()).require(c.Range())
	}
	v, diags := inner.Value(&hcl.EvalContext{Functions: map[string]function.Function{c.Name: f.lib}})
	for _, d := range diags {
		if extra, ok := hcl.DiagnosticExtra[hclsyntax.FunctionCallDiagExtra](d); ok {
			if crash, ok := extra.FunctionCallError().(function.PanicError); ok { //nolint:errorlint // never wrapped
				d.Detail = fmt.Sprintf("%s cannot take these arguments: %v.", c.Name, crash.Value) // without the stack
			}
		}
	}
	c.file.m.Charge(v, c.Range())
	return v, diags
}

// callError is a failure of one of this package's functions.
type callError struct {
	summary, hint string
	inside        hcl.Diagnostics // the errors of a template, which replace summary and hint
}

func (e *callError) Error() string { return e.summary }

func failCall(hint, format string, args ...any) (cty.Value, error) {
	return cty.NilVal, &callError{summary: fmt.Sprintf(format, args...), hint: hint}
}

func (c *call) failure(err error) (cty.Value, hcl.Diagnostics) {
	e, ok := errors.AsType[*callError](err)
	switch {
	case !ok:
		return Fail(c.Range(), fmt.Sprintf("%s: %v", c.Name, err), "Check its arguments.")
	case e.inside != nil:
		return cty.DynamicVal, e.inside
	}
	return Fail(c.Range(), c.Name+": "+e.summary, e.hint)
}
