package lang

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/zclconf/go-cty/cty"

	"pkgbuild/diag"
	"pkgbuild/lang/internal/eval"
)

// cell is a value that is worked out once, when it is first needed. So references resolve in
// any order.
type cell struct {
	name    string // as a cycle shows it
	at      hcl.Range
	compute func() cty.Value // nil once value is set
	value   cty.Value
	busy    bool
	// tentative marks a cell that is being evaluated only to see if it has what another seeks.
	tentative bool
}

// blocked is the panic that abandons a tentative cell, once that cell turns out to depend on one
// that is still being evaluated. [loader.attempt] recovers it.
type blocked struct{ cycle *diag.Diagnostic }

// force returns a cell's value, which is unknown if there is an error in it.
func (l *loader) force(c *cell) cty.Value {
	switch {
	case c.compute == nil:
		return c.value
	case c.busy:
		cycle := l.stack[slices.Index(l.stack, c):]
		if slices.ContainsFunc(cycle[1:], func(c *cell) bool { return c.tentative }) {
			panic(blocked{l.cycleError(cycle)})
		}
		l.Report(l.cycleError(cycle))
		return cty.DynamicVal
	}
	c.busy = true
	l.stack = append(l.stack, c)
	defer func() {
		c.busy = false
		l.stack = l.stack[:len(l.stack)-1]
	}()
	c.value = c.compute()
	c.compute = nil
	return c.value
}

// attempt forces c unless it needs a cell that is waiting for this call; it then returns that cycle.
func (l *loader) attempt(c *cell) (cycle *diag.Diagnostic) {
	if c.busy {
		return l.cycleError(l.stack[slices.Index(l.stack, c):])
	}
	c.tentative = true
	defer func() {
		c.tentative = false
		switch r := recover().(type) {
		case nil:
		case blocked:
			cycle = r.cycle
		default:
			panic(r)
		}
	}()
	l.force(c)
	return nil
}

func (l *loader) cycleError(cycle []*cell) *diag.Diagnostic {
	const shown = 12
	var steps, places []string
	for _, c := range cycle[:min(len(cycle), shown)] {
		steps = append(steps, c.name)
		places = append(places, fmt.Sprintf("%s is at %s\n", c.name, l.Position(c.at)))
	}
	if len(cycle) > shown {
		steps = append(steps, fmt.Sprintf("(%d more)", len(cycle)-shown))
	}
	return diag.Errorf(l.Position(cycle[0].at), "the references form a cycle: %s -> %s", strings.Join(steps, " -> "), steps[0]).
		Hintf("%sGive one of them a value that does not need the others.", strings.Join(places[1:], ""))
}

// scope is what the expressions of one recipe can refer to.
type scope struct {
	l      *loader
	file   *eval.File
	locals map[string]*cell
}

var roots = map[string]int{"var": 1, "local": 1, "package": 2, "platform": 1, "self": 1, "path": 1}

// Roots is part of [eval.Resolver].
func (s *scope) Roots() map[string]int { return roots }

// Resolve is part of [eval.Resolver].
func (s *scope) Resolve(root string, keys []string, loops *hcl.EvalContext, at hcl.Range) (cty.Value, hcl.Diagnostics) {
	switch root {
	case "package":
		return s.l.resolvePackage(keys, at)
	case "platform":
		return s.l.resolvePlatform(keys, at)
	case "self":
		return s.l.resolveSelf(keys, loops, at)
	case "path":
		return s.resolvePath(keys, loops, at)
	}
	cells := s.locals
	if root == "var" {
		cells = s.l.variables
	}
	declared := func() []string { return slices.Sorted(maps.Keys(cells)) }
	if len(keys) == 0 {
		return s.l.object(declared(), at, func(name string) cty.Value { return s.l.force(cells[name]) }), nil
	}
	name := keys[0]
	if c := cells[name]; c != nil {
		return s.l.force(c), nil
	}
	if root == "var" {
		return eval.Fail(at, fmt.Sprintf("unknown variable %q", name),
			s.l.Suggest(name, declared, fmt.Sprintf("Declare it with a variable %q block.", name)))
	}
	hint := s.l.Suggest(name, declared, "Declare it in a locals block of this file.")
	for _, n := range s.l.blocks["locals"] {
		if x := n.attributes[name]; x != nil {
			hint = fmt.Sprintf("There is one at %s, but locals belong to their file. A variable belongs to the project.", s.l.Position(x.Range()))
		}
	}
	return eval.Fail(at, fmt.Sprintf("unknown local %q", name), hint)
}

// object makes the value of a reference that stops short, such as a bare "var".
func (l *loader) object(keys []string, at hcl.Range, get func(key string) cty.Value) cty.Value {
	members := make(map[string]cty.Value, len(keys))
	for _, key := range keys {
		l.CountBlock(at)
		members[key] = get(key)
	}
	return cty.ObjectVal(members)
}

func (l *loader) declareLocals() {
	for _, n := range l.blocks["locals"] {
		for _, name := range slices.Sorted(maps.Keys(n.attributes)) {
			x := n.attributes[name]
			if first := n.scope.locals[name]; first != nil {
				l.reportTwice("local."+name, l.Position(x.Range()), l.Position(first.at), "Rename or remove one of them.")
				continue
			}
			n.scope.locals[name] = &cell{name: "local." + name, at: x.Range(), compute: func() cty.Value { return x.Value(nil) }}
		}
	}
}
