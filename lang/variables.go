package lang

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2/ext/typeexpr"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"

	"pkgbuild/diag"
	"pkgbuild/lang/internal/eval"
)

const envPrefix = "PKGBUILD_VAR_"

// setting is a value given to a variable from outside the recipes: text, or an expression.
type setting struct {
	from string // such as "--var"
	text string
	expr *eval.Expr
}

func (l *loader) declareVariables(opts Options) {
	settings := map[string]setting{}
	seen := names{}
	for _, b := range l.top("variable") {
		if !hclsyntax.ValidIdentifier(b.label) {
			b.errorf(b.at, "Use letters, digits, _ and -, and start with a letter.", "%q cannot be the name of a variable", b.label)
		}
		if !seen.add(b, b.label) {
			continue
		}
		l.variables[b.label] = &cell{name: "var." + b.label, at: b.at, compute: func() cty.Value { return b.variable(settings[b.label]) }}
		if name := envPrefix + b.label; opts.Getenv != nil && opts.Getenv(name) != "" {
			settings[b.label] = setting{from: name, text: opts.Getenv(name)}
		}
	}
	set := func(name string, at diag.Position, s setting) {
		settings[name] = s
		if l.variables[name] == nil {
			declared := func() []string { return slices.Sorted(maps.Keys(l.variables)) }
			l.Report(diag.Errorf(at, "%s sets the unknown variable %q", s.from, name).
				Hintf("%s", l.Suggest(name, declared, fmt.Sprintf("Declare it with a variable %q block.", name))))
		}
	}
	for _, name := range opts.VarFiles {
		file := l.ParseFile(name, true)
		if file == nil {
			continue
		}
		for _, b := range file.Body.Blocks {
			l.Report(diag.Errorf(l.Position(b.TypeRange), "a variable file cannot hold blocks").Hintf("Write lines of name = value."))
		}
		for _, key := range slices.Sorted(maps.Keys(file.Body.Attributes)) {
			attr := file.Body.Attributes[key]
			set(key, l.Position(attr.NameRange), setting{from: name, expr: file.Compile(attr.Expr)})
		}
	}
	for _, flag := range opts.Vars {
		if name, text, ok := strings.Cut(flag, "="); ok {
			set(name, diag.Position{}, setting{from: "--var", text: text})
		} else {
			l.Report(diag.Errorf(diag.Position{}, "--var %s gives no value", flag).Hintf("Write --var %s=VALUE.", flag))
		}
	}
}

// variable returns the value of a variable block.
func (b *block) variable(given setting) cty.Value {
	b.text("description") // The description is only for readers, so it is checked and not kept.
	want := cty.DynamicPseudoType
	var defaults *typeexpr.Defaults
	if b.typeExpr != nil {
		t, d, diags := typeexpr.TypeConstraintWithDefaults(b.typeExpr)
		if diags.HasErrors() {
			b.l.ReportHCL(diags)
			return cty.DynamicVal
		}
		want, defaults = t, d
	}
	v := cty.DynamicVal
	switch x := b.attributes["default"]; {
	case given.from != "" && want != cty.DynamicPseudoType:
		// The default has nothing to add, and may need a file that is not there.
	case x != nil:
		v = b.typed(setting{from: "the default", expr: x}, want, defaults)
	case given.from == "" && !b.hasUnknown:
		b.errorf(b.at, fmt.Sprintf("Pass --var %[1]s=VALUE, set %[2]s%[1]s, or give it a default.", b.label, envPrefix),
			"variable %q is not set", b.label)
	}
	if given.from == "" {
		return v
	}
	// Text is taken as it stands, unless the type, or failing that the default, is not text.
	like := want
	if want == cty.DynamicPseudoType && v.IsKnown() && !v.IsNull() {
		like = v.Type()
	}
	switch {
	case like.IsPrimitiveType():
		want = like
	case given.expr != nil || like == cty.DynamicPseudoType:
	default:
		var err error
		given.expr, err = b.l.ParseExpression(given.text)
		if err == nil {
			err = given.expr.Check()
		}
		if err != nil {
			kind := "map"
			if eval.IsSequence(cty.NullVal(like)) {
				kind = "list"
			}
			b.errorf(b.at, `Write it as in a recipe, such as '["a", "b"]' or '{ a = "b" }'.`,
				"%s gives variable %q the value %q, which is not a %s: %s", given.from, b.label, given.text, kind, diag.From(err)[0].Summary)
			return cty.DynamicVal
		}
	}
	return b.typed(given, want, defaults)
}

// typed returns the value of a setting as the type that the variable has.
func (b *block) typed(s setting, want cty.Type, defaults *typeexpr.Defaults) cty.Value {
	v := eval.String(s.text)
	at := b.at
	if s.expr != nil {
		v = s.expr.Value(nil)
		if s.expr.Range().Filename != "" {
			at = s.expr.Range()
		}
	}
	if !v.IsKnown() {
		return v
	}
	if defaults != nil && !v.IsNull() {
		v = defaults.Apply(v)
	}
	converted, err := eval.Convert(v, want)
	switch {
	case err != nil:
		b.errorf(at, fmt.Sprintf("Its type is %s.", typeexpr.TypeString(want)), "%s does not suit variable %q: %v", s.from, b.label, err)
	case s.expr != nil && misprinted(s.expr, v, want):
		b.errorf(at, "Write it in quotes. As numbers, 1.10 would be 1.1 and 0644 would be 644.",
			"variable %q takes a string, but %s gives a number", b.label, s.from)
	default:
		b.l.Charge(converted, at)
		return converted
	}
	return cty.DynamicVal
}

// misprinted reports whether converting v makes a string of a number that would not read as written.
func misprinted(x *eval.Expr, v cty.Value, want cty.Type) bool {
	if v.IsNull() || !v.CanIterateElements() {
		return !v.IsNull() && v.Type() == cty.Number && want == cty.String && x.Misprints(v)
	}
	for i, it := 0, v.ElementIterator(); it.Next(); i++ {
		key, element := it.Element()
		inner := cty.DynamicPseudoType
		switch {
		case want.IsCollectionType():
			inner = want.ElementType()
		case want.IsTupleType():
			inner = want.TupleElementType(i)
		case want.IsObjectType() && want.HasAttribute(key.AsString()):
			inner = want.AttributeType(key.AsString())
		}
		if misprinted(x, element, inner) {
			return true
		}
	}
	return false
}

// validateVariables runs before the rest, so that a refused value causes no further errors.
func (l *loader) validateVariables() {
	for _, b := range l.top("variable") {
		c := l.variables[b.label]
		v := l.force(c)
		valid := true
		for rule := range b.nested() {
			if rule.flag("condition", true) || rule.failed || !v.IsKnown() {
				continue
			}
			valid = false
			rule.errorf(rule.where("condition"), rule.text("error_message"), "variable %q cannot be %s", b.label, show(v))
		}
		if !valid {
			c.value = cty.DynamicVal
		}
	}
}

func show(v cty.Value) string {
	if v.IsNull() {
		return "null"
	}
	text, err := eval.Convert(v, cty.String)
	if err != nil {
		return "this " + strings.TrimPrefix(eval.Describe(v), "a ")
	}
	return fmt.Sprintf("%.80q", eval.Text(text))
}
