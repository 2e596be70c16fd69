package manifest

import (
	"cmp"
	"iter"
	"slices"
	"strings"
	"unicode"

	"pkgbuild/diag"
)

// maxErrors ends the parsing of a file that is plainly no manifest.
const maxErrors = 100

// Manifest is the actions of one package, in the order written.
type Manifest struct {
	Actions []*Action
}

// Line is an action's text with its continuation lines joined.
type Line struct {
	Text        string
	First, Last int // the physical lines, counted from 1
	indent      int
}

// Lines yields the action lines of a manifest, leaving out comments and blank lines.
func Lines(text string) iter.Seq[Line] {
	return func(yield func(Line) bool) {
		var line Line
		var pending []byte
		number := 0
		for physical := range strings.Lines(text) {
			number++
			physical = strings.TrimSuffix(strings.TrimSuffix(physical, "\n"), "\r")
			line.Text = strings.TrimLeftFunc(physical, unicode.IsSpace)
			line.Last = number
			if len(pending) == 0 {
				line.First = number
				line.indent = len(physical) - len(line.Text)
			}
			if head, continued := cutContinuation(line.Text); continued {
				pending = append(pending, head...)
				continue
			}
			if len(pending) > 0 {
				line.Text = string(pending) + line.Text
				pending = pending[:0]
			}
			if line.Text != "" && line.Text[0] != '#' && !yield(line) {
				return
			}
		}
		// The text may end after a continuation mark. pkg5 drops that action silently; we keep it.
		line.Text = string(pending)
		if line.Text != "" && line.Text[0] != '#' {
			yield(line)
		}
	}
}

// cutContinuation removes the backslash that continues a line. It allows blanks after a backslash
// that stands alone, because no valid action can end that way.
func cutContinuation(text string) (head string, continued bool) {
	head, continued = strings.CutSuffix(strings.TrimRight(text, " \t"), `\`)
	if continued && text[0] != '#' && strings.TrimRight(head, " \t") != head {
		return head, true
	}
	return strings.CutSuffix(text, `\`)
}

// Parse parses the text of the named file. On failure the error is a [diag.List], and the
// manifest holds the actions that did parse.
func Parse(file, text string) (*Manifest, error) {
	m := &Manifest{}
	var problems diag.List
	for line := range Lines(text) {
		a, err := ParseAction(line.Text, diag.Position{File: file, Line: line.First, Column: line.indent + 1})
		if err != nil {
			problems.Add(err)
			if len(problems) >= maxErrors {
				break
			}
			continue
		}
		modernize(a)
		m.Actions = append(m.Actions, a)
	}
	return m, problems.Err()
}

// modernize renames what early OpenSolaris manifests spelt differently.
func modernize(a *Action) {
	if zone := a.Values("opensolaris.zone"); zone != nil && !a.Has("variant.opensolaris.zone") {
		a.Set("variant.opensolaris.zone", zone...)
	}
	if a.Type == Set && a.Get("name") == "authority" {
		a.Set("name", "publisher")
	}
}

// Bytes returns the actions in canonical form, one a line.
func (m *Manifest) Bytes() []byte {
	var out []byte
	for _, a := range m.Actions {
		out = append(a.Append(out), '\n')
	}
	return out
}

// Clone returns a copy whose actions can be changed on their own.
func (m *Manifest) Clone() *Manifest {
	clone := &Manifest{Actions: make([]*Action, len(m.Actions))}
	for i, a := range m.Actions {
		clone.Actions[i] = a.Clone()
	}
	return clone
}

// OfType yields the actions of the given types, in order.
func (m *Manifest) OfType(types ...Type) iter.Seq[*Action] {
	return func(yield func(*Action) bool) {
		for _, a := range m.Actions {
			if slices.Contains(types, a.Type) && !yield(a) {
				return
			}
		}
	}
}

// Find returns the first set action with the given name, or nil.
func (m *Manifest) Find(name string) *Action {
	for a := range m.OfType(Set) {
		if a.Get("name") == name {
			return a
		}
	}
	return nil
}

// Values returns the values of all set actions with the given name.
func (m *Manifest) Values(name string) []string {
	var values []string
	for a := range m.OfType(Set) {
		if a.Get("name") == name {
			values = append(values, a.Values("value")...)
		}
	}
	return values
}

// Get returns the first value of the named set action, or "".
func (m *Manifest) Get(name string) string {
	if a := m.Find(name); a != nil {
		return a.Get("value")
	}
	return ""
}

// Flag reports whether a package attribute such as pkg.obsolete is true.
func (m *Manifest) Flag(name string) bool { return strings.EqualFold(m.Get(name), "true") }

// FMRIAction returns the set action that names the package, or nil. Its name is pkg.fmri or, as
// early manifests spelt it, fmri.
func (m *Manifest) FMRIAction() *Action {
	if a := m.Find("pkg.fmri"); a != nil {
		return a
	}
	return m.Find("fmri")
}

// FMRI returns the package's name and version.
func (m *Manifest) FMRI() (FMRI, error) {
	a := m.FMRIAction()
	if a == nil {
		var pos diag.Position
		if len(m.Actions) > 0 {
			pos.File = m.Actions[0].Origin.File
		}
		return FMRI{}, diag.Errorf(pos, "the manifest does not name its package").
			Hintf("Add: set name=pkg.fmri value=NAME@VERSION")
	}
	f, err := ParseFMRI(a.Get("value"))
	if err != nil {
		return FMRI{}, diag.Errorf(a.Where("value"), "%v", err)
	}
	return f, nil
}

// Sort puts pkg.fmri first and the other actions in order of type, key and canonical form, with
// all that have a path as one group. Equal manifests then print equally.
func (m *Manifest) Sort() {
	type keyed struct {
		rank   int
		key    string
		action *Action
	}
	all := make([]keyed, len(m.Actions))
	for i, a := range m.Actions {
		all[i] = keyed{a.Type.Rank(), a.Key(), a}
		if a.Type.HasPath() {
			all[i].rank = Dir.Rank()
		} else if a.NamesPackage() {
			all[i].rank = -1
		}
	}
	slices.SortFunc(all, func(a, b keyed) int {
		if c := cmp.Or(a.rank-b.rank, strings.Compare(a.key, b.key)); c != 0 {
			return c
		}
		return strings.Compare(a.action.String(), b.action.String())
	})
	for i, k := range all {
		m.Actions[i] = k.action
	}
}
