package diff

import (
	"fmt"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

// payloadName stands for the payload in Options.Ignore and Options.Only.
const payloadName = "hash"

var (
	hashAttributes = []string{"chash", "elfhash", "pkg.content-hash"}
	sizeAttributes = []string{"pkg.size", "pkg.csize"}
)

// Options narrow a comparison, as pkgdiff's flags do.
type Options struct {
	Types    []manifest.Type      // compare only these; none means all
	Variants manifest.Combination // compare only what these values select
	Ignore   []string             // hide these attributes; "hash" and "size" stand for families
	Only     []string             // or show only these
	Unsigned bool                 // ELF files that differ only in their signatures are the same
}

// Entry is an action that was added, changed or removed.
type Entry struct {
	Kind       Kind              `json:"change"`
	Type       manifest.Type     `json:"type"`
	Key        []string          `json:"key"`
	Action     string            `json:"action"` // of a changed action, the part that is the same
	Payload    *AttributeChange  `json:"payload,omitempty"`
	Attributes []AttributeChange `json:"attributes,omitempty"`
}

// Compare returns the differences in pkgdiff's order.
func Compare(before, after *manifest.Manifest, opts Options) ([]Entry, error) {
	before, err := opts.Select(before)
	if err != nil {
		return nil, err
	}
	after, err = opts.Select(after)
	if err != nil {
		return nil, err
	}
	if err := checkVariants(before, after); err != nil {
		return nil, err
	}
	variants := declaredByEither(before, after)
	entries := []Entry{}
	for _, p := range differingPairs(before.Actions, after.Actions, func(a *manifest.Action) string { return identity(a, variants) }) {
		if entry, shown := opts.entry(p); shown {
			entries = append(entries, entry)
		}
	}
	return entries, nil
}

// Select returns the part of m that Types and Variants choose.
func (o Options) Select(m *manifest.Manifest) (*manifest.Manifest, error) {
	if len(o.Types) > 0 {
		m = &manifest.Manifest{Actions: slices.Collect(m.OfType(o.Types...))}
	}
	declared := m.Variants()
	chosen := manifest.Combination{}
	for name, value := range o.Variants {
		if slices.Contains(declared[name], value) {
			chosen[name] = value
		} else if declared[name] != nil {
			return nil, diag.Errorf(m.Find(name).Origin.Position, "the manifest does not declare %s=%s", name, value).
				Hintf("Its values are: %s", strings.Join(declared[name], ", "))
		}
	}
	if len(chosen) == 0 {
		return m, nil
	}
	m = m.Clone()
	m.Actions = slices.DeleteFunc(m.Actions, func(a *manifest.Action) bool { return !a.AgreesWith(chosen) })
	for _, a := range m.Actions {
		for name, value := range chosen {
			a.Delete(name)
			if a.Type == manifest.Set && a.Key() == name {
				a.Set("value", value)
			}
		}
	}
	return m, nil
}

func checkVariants(before, after *manifest.Manifest) error {
	var problems diag.List
	now := after.Variants()
	for name, values := range before.Variants() {
		if now[name] != nil && !slices.Equal(sorted(values), sorted(now[name])) {
			problems.Add(diag.Errorf(after.Find(name).Origin.Position, "the manifests declare different values of %s: %s, and %s",
				name, strings.Join(values, ", "), strings.Join(now[name], ", ")).Hintf("Compare one that both have, with -v %s=VALUE.", name))
		}
	}
	return problems.Err()
}

func (o Options) shows(name string) bool {
	ignores := func(name string) bool { return slices.Contains(o.Ignore, name) }
	switch {
	case len(o.Only) > 0:
		return slices.Contains(o.Only, name)
	case len(o.Ignore) == 0:
		return true
	}
	return !ignores(name) && name != "timestamp" &&
		(!ignores(payloadName) || !slices.Contains(hashAttributes, name)) &&
		(!ignores("size") || !slices.Contains(sizeAttributes, name))
}

func (o Options) entry(p pair) (_ Entry, shown bool) {
	a := p.action()
	e := Entry{Kind: p.kind(), Type: a.Type, Key: keys(a)}
	if e.Kind != Changed {
		e.Action = a.String()
		return e, slices.ContainsFunc(a.Attributes(), func(attr manifest.Attribute) bool { return o.shows(attr.Name) })
	}
	same, changes := p.attributes()
	if p.isNoChange(changes, o.Unsigned) {
		return e, false
	}
	if p.before.Payload != p.after.Payload && o.shows(payloadName) {
		e.Payload = &AttributeChange{payloadName, []string{p.before.Payload}, []string{p.after.Payload}}
	}
	for _, change := range changes {
		change = change.withoutShared()
		if o.shows(change.Name) && len(change.Old)+len(change.New) > 0 {
			e.Attributes = append(e.Attributes, change)
		}
	}
	e.Action = string(a.Type) + formatAttribute(a.Type.KeyName(), sorted(e.Key))
	for _, attr := range same {
		if attr.Name != a.Type.KeyName() {
			e.Action += formatAttribute(attr.Name, attr.Values)
		}
	}
	return e, e.Payload != nil || len(e.Attributes) > 0
}

// formatAttribute returns " name=value" for each value, in pkgdiff's own quoting, which escapes nothing.
func formatAttribute(name string, values []string) string {
	var out strings.Builder
	for _, value := range values {
		if value == "" || strings.Contains(value, " ") {
			value = `"` + value + `"`
		}
		fmt.Fprintf(&out, " %s=%s", name, value)
	}
	return out.String()
}

// String returns the entry's lines as pkgdiff prints them, without the last newline.
func (e Entry) String() string {
	switch e.Kind {
	case Added:
		return "+ " + e.Action
	case Removed:
		return "- " + e.Action
	default:
	}
	lines := []string{e.Action}
	if e.Payload != nil {
		lines = append(lines, "  - "+e.Payload.Old[0], "  + "+e.Payload.New[0])
	}
	for _, change := range e.Attributes {
		if len(change.Old) > 0 {
			lines = append(lines, "  -"+formatAttribute(change.Name, change.Old))
		}
		if len(change.New) > 0 {
			lines = append(lines, "  +"+formatAttribute(change.Name, change.New))
		}
	}
	return strings.Join(lines, "\n")
}
