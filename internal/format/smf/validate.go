package smf

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"pkgbuild/internal/base/wording"
)

const maxFaults = 20

// Fault is a reason for which svccfg would not import a bundle.
type Fault struct {
	Line       int
	Text, Hint string
}

// Faults returns the first few reasons for which svccfg would not import the bundle, in the order of their lines.
func (d *Document) Faults(dialect Dialect) []Fault {
	v := validator{dialect: dialect, grammar: grammars[dialect](), faults: slices.Clone(d.syntax)}
	const doctypeHint = `After the <?xml line, write: <!DOCTYPE service_bundle SYSTEM "` + DTD + `">`
	switch {
	case d.doctype == nil:
		v.addf(d.Root.Line, doctypeHint, "it has no DOCTYPE")
	case !d.NamesDTD || d.doctype.Name != d.Root.Name:
		v.addf(d.doctype.Line, doctypeHint, "its DOCTYPE is not that of a service bundle")
	}
	if kind, found := d.Root.Lookup("type"); found && !d.IsManifest() {
		v.addf(kind.Line, `Write type="manifest". A profile belongs in etc/svc/profile/site.`, "the bundle's type is %.40q", kind.Value)
		return v.faults
	}
	v.element(d.Root)
	slices.SortStableFunc(v.faults, func(a, b Fault) int { return cmp.Compare(a.Line, b.Line) })
	return v.faults
}

type validator struct {
	dialect Dialect
	grammar map[string]*rule
	faults  []Fault
}

func (v *validator) addf(line int, hint, format string, args ...any) {
	if len(v.faults) < maxFaults {
		v.faults = append(v.faults, Fault{Line: line, Text: fmt.Sprintf(format, args...), Hint: hint})
	}
}

func (v *validator) element(e *Element) {
	r := v.grammar[e.Name]
	if r == nil || len(v.faults) == maxFaults {
		return // its parent has reported it
	}
	v.attributes(e, r)
	v.values(e)
	switch {
	case e.hasText && !r.hasText:
		v.addf(e.Line, "Remove it, or make it a <!-- comment -->.", "%s holds text", e.Name)
	case e.hasBlank && !r.hasText && r.steps == nil:
		v.addf(e.Line, fmt.Sprintf("Write it as one tag: <%s ... />", e.Name), "%s must be empty, without even a space or a comment", e.Name)
	}
	v.children(e, r)
	for _, child := range e.Children {
		v.element(child)
	}
}

func (v *validator) attributes(e *Element, r *rule) {
	var names, meant []string
	for _, a := range r.attributes {
		names = append(names, a.name)
	}
	for _, a := range e.Attributes {
		i := slices.Index(names, a.Name)
		switch {
		case i < 0 && a.Name == "xmlns:xi": // for the inclusion of other files
		case i < 0:
			near, _ := wording.Closest(a.Name, names)
			meant = append(meant, near)
			v.addf(a.Line, wording.Hint(a.Name, names, "It takes "+listOrNone(names)+"."), "%s has no attribute %.40s", e.Name, a.Name)
		case r.attributes[i].values != nil && !slices.Contains(r.attributes[i].values, a.Value):
			values := r.attributes[i].values
			v.addf(a.Line, wording.Hint(a.Value, values, "The values are "+wording.List(values)+"."), "%s cannot have %s=%.40q", e.Name, a.Name, a.Value)
		}
	}
	for _, a := range r.attributes {
		if _, found := e.Lookup(a.name); a.required && !found && !slices.Contains(meant, a.name) {
			v.addf(e.Line, fmt.Sprintf("Add %s=%q.", a.name, a.example()), "%s lacks the attribute %s", e.Name, a.name)
		}
	}
}

func (a attributeRule) example() string {
	if a.values != nil {
		return a.values[0]
	}
	usual := map[string]string{"timeout_seconds": "60", "version": "1", "xml:lang": "C"}
	return cmp.Or(usual[a.name], "...")
}

func listOrNone(names []string) string {
	if len(names) == 0 {
		return "none"
	}
	return wording.List(names)
}

// children compares the children of an element with its steps. No name is in two steps, so each child has one.
func (v *validator) children(e *Element, r *rule) {
	var allowed []string
	for _, s := range r.steps {
		allowed = append(allowed, s.names...)
	}
	counts := make([]int, len(r.steps))
	complete := true
	var last *Element
	reached := 0
	for _, child := range e.Children {
		i := slices.IndexFunc(r.steps, func(s step) bool { return slices.Contains(s.names, child.Name) })
		switch {
		case child.Name == "xi:include":
			complete = false // svccfg replaces it first, with a file of the target
			continue
		case i < 0:
			complete = false
			v.addf(child.Line, wording.Hint(child.Name, allowed, "It holds "+listOrNone(allowed)+"."), "%s cannot hold %.40s", e.Name, child.Name)
			continue
		case i < reached:
			v.addf(child.Line, "The order is "+strings.Join(allowed, ", ")+".", "%s must come before the %s of line %d", child.Name, last.Name, last.Line)
		case counts[i] > 0 && !r.steps[i].repeats, counts[i] > 0 && e.Name == "service_bundle" && child.Name != last.Name:
			v.addf(child.Line, "Keep one of them.", "%s cannot have %s as well as the %s of line %d", e.Name, child.Name, last.Name, last.Line)
		default:
			reached = i
			last = child
		}
		counts[i]++
	}
	for i, s := range r.steps {
		if s.required && counts[i] == 0 && complete {
			v.addf(e.Line, "Add one, or remove the "+e.Name+".", "%s has no %s", e.Name, s.names[0])
		}
	}
}
