package mogrify

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"

	"pkgbuild/diag"
	"pkgbuild/internal/base/pyregex"
	"pkgbuild/manifest"
)

// sink receives what comes out of the rules, in order.
type sink interface {
	// action takes an action that was kept. An emitted one may repeat an earlier one.
	action(a *manifest.Action, emitted bool)
	comment(text string) // an emitted comment or blank line
	dropped(a *manifest.Action, by manifest.Origin)
}

// engine is the state of one run.
type engine struct {
	ctx     context.Context
	rules   []*Rule
	sink    sink
	trace   func(a *manifest.Action, before string, r *Rule, dropped bool) // nil unless tracing
	byType  map[manifest.Type][]int                                        // the rules that take a type
	matched []bool                                                         // for each rule
	printed []string

	attributes map[string][]string // the package attributes so far
	pkg        *manifest.Action    // takes the place of attributes at the end of a package
	file       string              // where the current action of the input was read
	line       int

	selected [][]string // the values that the current rule's patterns matched
	added    []string   // the list that was last added to, with its spare capacity
	compiled map[string]*pyregex.Regexp
	emitted  int           // by the current action of the input
	growth   *atomic.Int64 // shared by the engines of one run
}

// emission is an emitted action, or else a comment.
type emission struct {
	action  *manifest.Action
	comment string
}

func newEngine(ctx context.Context, rules []*Rule, out sink) *engine {
	return &engine{
		ctx: ctx, rules: rules, sink: out, matched: make([]bool, len(rules)), growth: new(atomic.Int64),
		byType: map[manifest.Type][]int{}, attributes: map[string][]string{}, compiled: map[string]*pyregex.Regexp{},
	}
}

// input transforms an action of the input, whose last line was the given one.
func (e *engine) input(a *manifest.Action, line int) error {
	e.file = a.Origin.File
	e.line = line
	e.emitted = 0
	if a.Type != manifest.Set {
		return e.transform(a, 0)
	}
	name := a.Get("name")
	values := a.Values("value")
	e.attributes[name] = append(e.attributes[name], values...)
	err := e.transform(a, 0)
	if name == "pkg.fmri" && len(values) == 1 {
		if f, invalid := manifest.ParseFMRI(values[0]); invalid == nil {
			e.attributes["pkg.fmri.name"] = append(e.attributes["pkg.fmri.name"], f.Name)
		}
	}
	return err
}

// endPackage passes the package attributes through the rules, and forgets them.
func (e *engine) endPackage() error {
	defer func() {
		e.pkg = nil
		e.attributes = map[string][]string{}
	}()
	if e.attributes["pkg.fmri"] == nil {
		return nil
	}
	e.pkg = &manifest.Action{Type: Package}
	e.emitted = 0
	for _, name := range slices.Sorted(maps.Keys(e.attributes)) {
		e.pkg.Put(manifest.Attribute{Name: name, Values: slices.Clip(e.attributes[name]), List: true})
	}
	return e.transform(e.pkg, 0)
}

// transform passes an action through the rules, and then all that it emitted.
func (e *engine) transform(a *manifest.Action, depth int) error {
	if err := e.ctx.Err(); err != nil {
		return err
	}
	v := visit{engine: e, action: a}
	for _, i := range e.rulesFor(a.Type) {
		v.rule = e.rules[i]
		selected, err := v.rule.selects(a)
		if err != nil {
			return v.locateError(v.rule.Position(), err)
		}
		if !selected {
			continue
		}
		e.matched[i] = true
		if err := v.applyRule(); err != nil {
			return err
		}
		if v.droppedBy != nil {
			break
		}
	}
	switch {
	case a.Type == Package:
	case v.droppedBy != nil:
		e.sink.dropped(a, *v.droppedBy)
	default:
		e.sink.action(a, depth > 0)
	}
	return e.follow(v.emissions, depth+1)
}

// follow passes what an action emitted through the rules.
func (e *engine) follow(emissions []emission, depth int) error {
	for _, next := range emissions {
		e.emitted++
		if next.action == nil {
			e.sink.comment(next.comment)
			continue
		}
		if depth > maxEmitDepth || e.emitted > maxEmitted {
			return diag.Errorf(next.action.Origin.Position,
				"emit does not end: the action at %s:%d leads to more than %d generations or %d lines", e.file, e.line, maxEmitDepth, maxEmitted).
				Hintf("An emitted action passes through all rules again. Narrow the selector so that it does not match:\n  %.200s", next.action)
		}
		if err := e.transform(next.action, depth); err != nil {
			return err
		}
	}
	return nil
}

func (e *engine) rulesFor(t manifest.Type) []int {
	indexes, known := e.byType[t]
	if !known {
		for i, r := range e.rules {
			if r.takes(t) {
				indexes = append(indexes, i)
			}
		}
		e.byType[t] = indexes
	}
	return indexes
}

// locateError places err at a rule, and says which action the rule was working on.
func (v *visit) locateError(pos diag.Position, err error) error {
	if _, isExit := errors.AsType[*ExitError](err); isExit {
		return err
	}
	d := *diag.From(err)[0]
	d.Position = pos
	d.Hint = strings.TrimSpace(fmt.Sprintf("%s\nThe action, from %s:%d, is:\n  %.200s", d.Hint, v.file, v.line, v.action))
	return &d
}
