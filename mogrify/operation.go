package mogrify

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/pyregex"
	"pkgbuild/manifest"
)

const (
	maxCompiled = 1000 // cached patterns that were made by substitution
	maxSpare    = 32   // values that a list is given room for in advance
)

// ExitError is the end of a run by an exit or abort operation. Its Status may be 0.
type ExitError struct {
	Status   int
	Message  string
	Position diag.Position // of the operation
}

func (e *ExitError) Error() string { return e.Unwrap().Error() }

// Unwrap returns the message as a diagnostic.
func (e *ExitError) Unwrap() error {
	return diag.Errorf(e.Position, "%s", cmp.Or(e.Message, "a transform ended the run"))
}

// visit is one action's way through the rules.
type visit struct {
	*engine
	action    *manifest.Action
	rule      *Rule // the current one
	emissions []emission
	droppedBy *manifest.Origin
}

func (v *visit) applyRule() error {
	v.selected = v.selected[:0]
	for _, m := range v.rule.selector.Match {
		v.selected = append(v.selected, v.action.Values(m.Attribute))
	}
	var before string
	if v.trace != nil {
		before = v.action.String()
	}
	for i := 0; i < len(v.rule.steps) && v.droppedBy == nil; i++ {
		st := &v.rule.steps[i]
		if err := v.apply(st); err != nil {
			return v.locateError(st.origin.Position, err)
		}
	}
	if v.trace != nil {
		v.trace(v.action, before, v.rule, v.droppedBy != nil)
	}
	return nil
}

func (v *visit) apply(st *step) error {
	switch st.Kind {
	case OpSet, OpDefault, OpAdd:
		return v.assign(st)
	case OpEdit:
		return v.edit(st)
	case OpDelete:
		return v.delete(st)
	case OpDrop:
		v.droppedBy = &st.origin
		return nil
	case OpEmit, OpPrint, OpExit, OpAbort:
		return v.applyText(st)
	}
	return fmt.Errorf("unknown operation %q", st.Kind)
}

func (v *visit) assign(st *step) error {
	name, err := v.substitute(st.Attribute, false)
	if err != nil {
		return err
	}
	current, _ := v.action.Lookup(name)
	// A transform file is written for the output of pkgsend generate, in which these are always set.
	generated := v.rule.text != "" && (name == "owner" || name == "group" || name == "mode")
	if current.Tentative && !generated {
		current.Values = nil
	}
	if st.Kind == OpDefault && current.Values != nil {
		return nil
	}
	values := st.Values
	if !st.plainValues {
		values = make([]string, len(st.Values))
		for i, value := range st.Values {
			values[i], err = v.substitute(value, false)
			if err != nil {
				return err
			}
		}
	}
	if st.Kind == OpSet && name == "action.hash" {
		if v.action.Type.HasPayload() {
			v.action.Payload = strings.Join(values, " ")
		}
		return nil
	}
	if st.Kind == OpAdd {
		values = v.extend(current.Values, values)
	}
	v.action.Put(manifest.Attribute{Name: name, Values: values, By: &st.origin})
	return nil
}

// extend returns a longer list and leaves the old one, which may be shared, as it is. A run of
// rules that add to one attribute reuses one array, which starts as long as the last one grew.
func (e *engine) extend(old, more []string) []string {
	if len(old) == 0 {
		return more
	}
	if len(old) != len(e.added) || &old[0] != &e.added[0] {
		e.added = append(make([]string, 0, max(len(old)+len(more), min(len(e.added), maxSpare))), old...)
	}
	e.added = append(e.added, more...)
	return slices.Clip(e.added)
}

func (v *visit) edit(st *step) error {
	name, err := v.substitute(st.Attribute, false)
	if err != nil {
		return err
	}
	text, err := v.substitute(st.Replace, false) // pkgmogrify does this even if there is nothing to edit
	if err != nil {
		return err
	}
	attr, present := v.action.Lookup(name)
	if !present {
		return nil
	}
	re, replacement, err := v.replacement(st, text)
	if err != nil {
		return err
	}
	edited := make([]string, len(attr.Values))
	for i, value := range attr.Values {
		edited[i], err = replacement.Apply(value)
		if err != nil {
			return matchFailed(re, value, err)
		}
		if err := v.grow(len(edited[i]) - len(value)); err != nil {
			return err
		}
	}
	v.rewrite(attr, edited, st)
	return nil
}

// rewrite gives attr new values. It becomes a list even if they are the same.
func (v *visit) rewrite(attr manifest.Attribute, values []string, st *step) {
	if !slices.Equal(attr.Values, values) {
		attr.Values = values
		attr.By = &st.origin
		attr.Tentative = false
	}
	attr.List = true
	v.action.Put(attr)
}

func (v *visit) replacement(st *step, text string) (*pyregex.Regexp, *pyregex.Replacement, error) {
	if st.replacement != nil {
		return st.pattern, st.replacement, nil
	}
	re, err := v.pattern(st)
	if err != nil {
		return nil, nil, err
	}
	replacement, err := re.Replacement(text)
	if err != nil {
		return nil, nil, fmt.Errorf("invalid replacement `%.80s`: %w", text, err)
	}
	return re, replacement, nil
}

func (v *visit) pattern(st *step) (*pyregex.Regexp, error) {
	if st.pattern != nil {
		return st.pattern, nil
	}
	text, err := v.substitute(st.Pattern, false)
	if err != nil {
		return nil, err
	}
	if re := v.compiled[text]; re != nil {
		return re, nil
	}
	re, err := pyregex.Compile(text)
	if err != nil {
		return nil, badPattern(diag.Position{}, text, err)
	}
	if len(v.compiled) == maxCompiled {
		clear(v.compiled)
	}
	v.compiled[text] = re
	return re, nil
}

func (v *visit) delete(st *step) error {
	attr, present := v.action.Lookup(st.Attribute)
	if !present {
		return nil
	}
	var kept []string
	for _, value := range attr.Values {
		found, err := st.pattern.Search(value)
		if err != nil {
			return matchFailed(st.pattern, value, err)
		}
		if !found {
			kept = append(kept, value)
		}
	}
	v.rewrite(attr, slices.Clip(kept), st)
	return nil
}

// applyText runs the operations that take a text.
func (v *visit) applyText(st *step) error {
	text, err := v.substitute(st.Text, true)
	if err != nil {
		return err
	}
	stripped := strings.TrimSpace(text)
	switch {
	case st.Kind == OpPrint:
		v.printed = append(v.printed, text)
	case st.Kind != OpEmit:
		return &ExitError{Status: st.Status, Message: text, Position: st.origin.Position}
	case stripped == "" || stripped[0] == '#':
		v.emissions = append(v.emissions, emission{comment: text})
	default:
		a, err := manifest.ParseAction(text, diag.Position{})
		if err != nil {
			d := diag.From(err)[0]
			d.Summary = fmt.Sprintf("cannot emit `%.200s`: %s", text, d.Summary)
			return d
		}
		a.Origin = st.origin
		v.emissions = append(v.emissions, emission{action: a})
	}
	return nil
}
