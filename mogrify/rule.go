package mogrify

import (
	"cmp"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"pkgbuild/diag"
	"pkgbuild/internal/base/pyregex"
	"pkgbuild/manifest"
)

// Package is the type of the action that holds a package's attributes. It passes through the
// rules after all other actions, and is never part of the result.
const Package manifest.Type = "pkg"

// Selector says which actions a rule applies to: those that pass all three tests.
type Selector struct {
	Types []manifest.Type // any of these; none means every type
	Paths []string        // doublestar globs, of which the path must match one, if there are any
	Match []Match         // in the order in which their groups are numbered
}

// Match requires an attribute, each of whose values matches a Python pattern at its start.
type Match struct{ Attribute, Pattern string }

// OperationKind names an operation as a transform file does.
type OperationKind string

// The operations, with the fields of [Operation] that each uses.
const (
	OpDefault OperationKind = "default" // Attribute, Values
	OpSet     OperationKind = "set"     // Attribute, Values
	OpAdd     OperationKind = "add"     // Attribute, Values
	OpDelete  OperationKind = "delete"  // Attribute, Pattern
	OpEdit    OperationKind = "edit"    // Attribute, Pattern, Replace
	OpEmit    OperationKind = "emit"    // Text
	OpPrint   OperationKind = "print"   // Text
	OpExit    OperationKind = "exit"    // Status, Text
	OpAbort   OperationKind = "abort"
	OpDrop    OperationKind = "drop"
)

// Operation is one thing that a rule does. Its texts may hold %(attribute), %{package attribute}
// and %<group>, except in a delete.
type Operation struct {
	Kind                   OperationKind
	Attribute              string
	Values                 []string
	Pattern, Replace, Text string
	Status                 int
	Position               diag.Position // if unset, the rule's
}

// Rule is a selector with operations. It is safe for concurrent use.
type Rule struct {
	origin   manifest.Origin
	text     string // the directive, if it came from one
	selector Selector
	patterns []*pyregex.Regexp // of selector.Match
	steps    []step
}

// step is an operation made ready to run.
type step struct {
	Operation
	origin      manifest.Origin
	plainValues bool                 // nothing is substituted in Values
	pattern     *pyregex.Regexp      // nil if Pattern has substitutions
	replacement *pyregex.Replacement // nil if Pattern or Replace has, or Replace is wrong
}

// NewRule returns the rule written at pos, after checking its patterns. The selector is tested
// once, and the operations then apply in order.
func NewRule(pos diag.Position, s Selector, ops ...Operation) (*Rule, error) {
	r, problems := newRule(pos, s, ops, nil)
	if len(problems) > 0 {
		return nil, problems
	}
	return r, nil
}

// newRule places a bad pattern with locate, if that is set.
func newRule(pos diag.Position, s Selector, ops []Operation, locate func(pattern string) diag.Position) (*Rule, diag.List) {
	r := &Rule{origin: manifest.Origin{Position: pos, What: "transform"}, selector: s}
	var problems diag.List
	compile := func(pattern string, pos diag.Position) *pyregex.Regexp {
		re, err := pyregex.Compile(pattern)
		if err != nil {
			if locate != nil {
				pos = locate(pattern)
			}
			problems.Add(badPattern(pos, pattern, err))
		}
		return re
	}
	for _, glob := range s.Paths {
		if !doublestar.ValidatePattern(glob) {
			problems.Add(diag.Errorf(pos, "invalid glob %q", glob).Hintf(`Close each [ and {, or put \ before it.`))
		}
	}
	for _, m := range s.Match {
		r.patterns = append(r.patterns, compile(m.Pattern, pos))
	}
	for _, op := range ops {
		st := step{Operation: op, origin: manifest.Origin{Position: cmp.Or(op.Position, pos), What: r.origin.What}}
		st.Values = slices.Clip(op.Values)
		st.plainValues = !slices.ContainsFunc(op.Values, hasReference)
		if op.Kind == OpDelete || op.Kind == OpEdit && !hasReference(op.Pattern) {
			st.pattern = compile(op.Pattern, st.origin.Position)
		}
		if op.Kind == OpEdit && st.pattern != nil && !hasReference(op.Replace) {
			// Like pkgmogrify, complain of a bad replacement only when the edit runs.
			st.replacement, _ = st.pattern.Replacement(op.Replace)
		}
		r.steps = append(r.steps, st)
	}
	return r, problems
}

func badPattern(pos diag.Position, pattern string, err error) *diag.Diagnostic {
	hint := `Patterns are Python regular expressions: put \ before a special character to mean itself.`
	if strings.HasPrefix(pattern, "*") {
		hint = "Patterns are regular expressions, not globs: write .* for any text."
	}
	return diag.Errorf(pos, "invalid pattern `%.80s`: %v", pattern, err).Hintf("%s", hint)
}

// Position returns where the rule was written.
func (r *Rule) Position() diag.Position { return r.origin.Position }

// Selector returns the rule's selector. Its slices are the rule's own: read only.
func (r *Rule) Selector() Selector { return r.selector }

// Operations returns the rule's operations.
func (r *Rule) Operations() []Operation {
	ops := make([]Operation, len(r.steps))
	for i, st := range r.steps {
		ops[i] = st.Operation
	}
	return ops
}

func (r *Rule) takes(t manifest.Type) bool {
	return len(r.selector.Types) == 0 || slices.Contains(r.selector.Types, t)
}

// selects tests all of the selector but the types.
func (r *Rule) selects(a *manifest.Action) (bool, error) {
	for i, re := range r.patterns {
		values := a.Values(r.selector.Match[i].Attribute)
		if values == nil {
			return false, nil
		}
		for _, value := range values {
			ok, err := re.Match(value)
			if err != nil {
				return false, matchFailed(re, value, err)
			}
			if !ok {
				return false, nil
			}
		}
	}
	if len(r.selector.Paths) == 0 {
		return true, nil
	}
	path := a.Get("path")
	return path != "" && slices.ContainsFunc(r.selector.Paths, func(glob string) bool {
		return doublestar.MatchUnvalidated(strings.TrimLeft(glob, "/"), path)
	}), nil
}

func matchFailed(re *pyregex.Regexp, value string, err error) error {
	return diag.Errorf(diag.Position{}, "cannot apply `%.80s` to %.80q: %v", re, value, err).
		Hintf("Simplify the pattern; a repeat within a repeat, as in (a+)+, is the usual cause.")
}
