package diff

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

// Report is what would change for the users of a package.
type Report struct {
	Changes       []Change      `json:"changes"`
	LostFiles     []string      `json:"lost_files,omitempty"` // files and links no longer delivered, LostLibraries apart
	LostLibraries []LostLibrary `json:"lost_libraries,omitempty"`
	Moves         []Move        `json:"moves,omitempty"` // see [Report.FindMoves]
}

// Change is an action that was added, changed or removed.
type Change struct {
	Kind       Kind              `json:"change"`
	Type       manifest.Type     `json:"type"`
	Key        string            `json:"key"`
	Action     string            `json:"action"`            // without hashes; of a changed action, only what identifies it
	Content    bool              `json:"content,omitempty"` // the payload differs
	Attributes []AttributeChange `json:"attributes,omitempty"`
}

// Review compares two builds of a package; before may be nil. It takes no notice of signatures,
// of how payloads are compressed, or of the publisher and timestamp in pkg.fmri.
func Review(before, after *manifest.Manifest) Report {
	if before == nil {
		before = &manifest.Manifest{}
	}
	variants := declaredByEither(before, after)
	pairs := differingPairs(reviewed(before), reviewed(after), func(a *manifest.Action) string {
		if a.Type == manifest.Depend {
			a = unversioned(a)
			return identity(a, variants) + "\x00" + a.Get("type") + "\x00" + a.Get("predicate")
		}
		return identity(a, variants)
	})
	r := Report{Changes: []Change{}}
	for _, p := range pairs {
		r.Changes = append(r.Changes, p.change())
	}
	r.LostFiles, r.LostLibraries = losses(pairs, after)
	return r
}

// reviewed returns the actions without what a review takes no notice of.
func reviewed(m *manifest.Manifest) []*manifest.Action {
	actions := slices.DeleteFunc(m.Clone().Actions, func(a *manifest.Action) bool { return a.Type == manifest.Signature })
	for _, a := range actions {
		a.DeleteFunc(func(name string) bool { return name == "pkg.csize" || slices.Contains(hashAttributes, name) })
		if a.NamesPackage() {
			if f, err := manifest.ParseFMRI(a.Get("value")); err == nil {
				a.Set("value", strings.TrimSuffix(f.Name+"@"+f.Version.Short(), "@"))
			}
		}
	}
	return actions
}

// unversioned lets a dependency whose version moves count as changed, not as two.
func unversioned(depend *manifest.Action) *manifest.Action {
	a := depend.Clone()
	for _, attribute := range []string{"fmri", "predicate"} {
		names := slices.Clone(a.Values(attribute))
		for i, text := range names {
			if f, err := manifest.ParseFMRI(text); err == nil {
				names[i] = f.Name
			}
		}
		a.Set(attribute, sorted(names)...)
	}
	return a
}

func (p pair) change() Change {
	a := p.action()
	c := Change{Kind: p.kind(), Type: a.Type, Key: strings.Join(keys(a), " ")}
	label := []string{string(a.Type)}
	for _, key := range keys(a) {
		label = append(label, manifest.Quote(key))
	}
	for _, attr := range a.Attributes() {
		identifies := strings.HasPrefix(attr.Name, manifest.VariantPrefix) || strings.HasPrefix(attr.Name, "mediator") ||
			a.Type == manifest.Depend && attr.Name == "type"
		if attr.Name != a.Type.KeyName() && attr.Name != "pkg.size" && (identifies || c.Kind != Changed) {
			label = append(label, strings.TrimSpace(formatAttribute(attr.Name, attr.Values)))
		}
	}
	c.Action = strings.Join(label, " ")
	if c.Kind == Changed {
		c.Content = p.before.Payload != p.after.Payload
		_, c.Attributes = p.attributes()
	}
	return c
}

// Empty reports whether nothing changes.
func (r Report) Empty() bool { return len(r.Changes) == 0 }

// Write prints a line for each change, marked +, ~ or -, and then one marked > for each move and ! for each loss.
func (r Report) Write(w io.Writer) error {
	out := bufio.NewWriter(w)
	marks := map[Kind]string{Added: "+", Changed: "~", Removed: "-"}
	for _, c := range r.Changes {
		fmt.Fprintf(out, "%s %s", marks[c.Kind], c.Action)
		if details := c.Details(); details != "" {
			fmt.Fprint(out, ": ", details)
		}
		fmt.Fprintln(out)
	}
	for _, move := range r.Moves {
		fmt.Fprintf(out, "> %s moves to %s\n", manifest.Quote(move.Path), move.To)
	}
	for _, library := range r.LostLibraries {
		fmt.Fprintf(out, "! library %s disappears", manifest.Quote(library.Path))
		if len(library.Remaining) > 0 {
			fmt.Fprintf(out, " (now %s)", strings.Join(library.Remaining, ", "))
		}
		fmt.Fprintln(out, ": programs linked to it will not start")
	}
	for _, path := range r.LostFiles {
		fmt.Fprintf(out, "! %s disappears\n", manifest.Quote(path))
	}
	return out.Flush()
}

// Details says how a changed action differs, as in "new content, mode 0644 -> 0600".
func (c Change) Details() string {
	var parts []string
	if c.Content {
		parts = append(parts, "new content")
	}
	for _, change := range c.Attributes {
		change = change.withoutShared()
		parts = append(parts, fmt.Sprintf("%s %s -> %s", change.Name, listed(change.Old), listed(change.New)))
	}
	return strings.Join(parts, ", ")
}

func listed(values []string) string {
	if len(values) == 0 {
		return "(none)"
	}
	quoted := make([]string, len(values))
	for i, value := range values {
		quoted[i] = manifest.Quote(value)
	}
	return strings.Join(quoted, " ")
}
