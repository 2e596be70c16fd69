package manifest

import (
	"slices"
	"strings"

	"pkgbuild/diag"
)

// NoHash is the payload of a file or license action that names none.
const NoHash = "NOHASH"

// Origin says what made an action or set an attribute.
type Origin struct {
	diag.Position
	What string `json:"what,omitempty"` // such as "files block", "transform" or "default"
}

// Attribute is a name with its values.
type Attribute struct {
	Name   string
	Values []string // never empty; shared between clones, so replace it rather than change it
	List   bool     // prints as a list even with one value, which changes how "$(" is quoted
	// Tentative marks a value that a build will use unless something else is said. Selectors see
	// it, but a transform's default or add replaces it. A rule of a transform file takes a tentative
	// owner, group or mode as set.
	Tentative bool
	By        *Origin // what set it last; nil if it came with the action
}

// Action is one line of a manifest.
type Action struct {
	Type    Type
	Payload string // a hash once published, before that a path or NoHash; "" if there is none
	Origin  Origin

	attributes []Attribute // sorted by name
}

// NewAction returns an action with the given names and values, which alternate. A repeated name
// makes a list.
func NewAction(t Type, namesAndValues ...string) *Action {
	a := &Action{Type: t}
	if t == File || t == License {
		a.Payload = NoHash
	}
	for i := 0; i+1 < len(namesAndValues); i += 2 {
		a.Add(namesAndValues[i], namesAndValues[i+1])
	}
	return a
}

// NewSet returns "set name=... value=...".
func NewSet(name string, values ...string) *Action {
	a := NewAction(Set, "name", name)
	a.Set("value", values...)
	return a
}

// Attributes returns the attributes in name order. The slice is the action's own: read only.
func (a *Action) Attributes() []Attribute { return a.attributes }

// Lookup returns the named attribute.
func (a *Action) Lookup(name string) (Attribute, bool) {
	if i := a.index(name); i >= 0 {
		return a.attributes[i], true
	}
	return Attribute{}, false
}

// Has reports whether the attribute is present.
func (a *Action) Has(name string) bool { return a.index(name) >= 0 }

// Get returns the attribute's first value, or "".
func (a *Action) Get(name string) string {
	if i := a.index(name); i >= 0 {
		return a.attributes[i].Values[0]
	}
	return ""
}

// Values returns the attribute's values, or nil. The slice is the action's own: read only.
func (a *Action) Values(name string) []string {
	if i := a.index(name); i >= 0 {
		return a.attributes[i].Values
	}
	return nil
}

// Key returns the first value of the attribute that identifies the action.
func (a *Action) Key() string { return a.Get(a.Type.KeyName()) }

// NamesPackage reports whether the action sets the package's FMRI, under either of its spellings.
func (a *Action) NamesPackage() bool {
	return a.Type == Set && (a.Key() == "pkg.fmri" || a.Key() == "fmri")
}

// Set replaces an attribute. Without values it deletes it.
func (a *Action) Set(name string, values ...string) { a.Put(Attribute{Name: name, Values: values}) }

// Add appends a value to an attribute.
func (a *Action) Add(name, value string) {
	a.Set(name, append(slices.Clip(a.Values(name)), value)...)
}

// Put replaces an attribute, keeping attr.List and attr.By. Without values it deletes it.
func (a *Action) Put(attr Attribute) {
	if len(attr.Values) == 0 {
		a.Delete(attr.Name)
		return
	}
	attr.List = attr.List || len(attr.Values) > 1
	i, found := slices.BinarySearchFunc(a.attributes, attr.Name, func(have Attribute, name string) int {
		return strings.Compare(have.Name, name)
	})
	if found {
		a.attributes[i] = attr
	} else {
		a.attributes = slices.Insert(a.attributes, i, attr)
	}
}

// Delete removes an attribute, if it is present.
func (a *Action) Delete(name string) {
	if i := a.index(name); i >= 0 {
		a.attributes = slices.Delete(a.attributes, i, i+1)
	}
}

// DeleteFunc removes the attributes whose names match.
func (a *Action) DeleteFunc(match func(name string) bool) {
	a.attributes = slices.DeleteFunc(a.attributes, func(attr Attribute) bool { return match(attr.Name) })
}

// Grow makes room for n more attributes.
func (a *Action) Grow(n int) {
	if cap(a.attributes)-len(a.attributes) < n {
		a.attributes = append(make([]Attribute, 0, len(a.attributes)+n), a.attributes...)
	}
}

// Where returns the position to blame for an attribute: the rule that set it, else the action.
func (a *Action) Where(name string) diag.Position {
	if attr, ok := a.Lookup(name); ok && attr.By != nil && attr.By.File != "" {
		return attr.By.Position
	}
	return a.Origin.Position
}

// Clone returns a copy that can be changed on its own.
func (a *Action) Clone() *Action {
	clone := *a
	clone.attributes = slices.Clone(a.attributes)
	return &clone
}

// Equal compares type, payload and attributes. The order of an attribute's values is ignored.
func (a *Action) Equal(b *Action) bool {
	return a.Type == b.Type && a.Payload == b.Payload &&
		slices.EqualFunc(a.attributes, b.attributes, func(x, y Attribute) bool {
			return x.Name == y.Name && (slices.Equal(x.Values, y.Values) ||
				slices.Equal(slices.Sorted(slices.Values(x.Values)), slices.Sorted(slices.Values(y.Values))))
		})
}

// PayloadName returns where in a proto area the content of an unpublished action lies: at its
// payload or, if it names none, at its path.
func (a *Action) PayloadName() string {
	if a.Payload == "" || a.Payload == NoHash {
		return a.Get("path")
	}
	return a.Payload
}

// Payloads returns the hashes of all stored files that a published action needs: its payload
// and, for a signature, the certificates of its chain.
func (a *Action) Payloads() []string {
	var hashes []string
	if a.Payload != "" {
		hashes = append(hashes, a.Payload)
	}
	if a.Type == Signature {
		hashes = append(hashes, strings.Fields(a.Get("chain"))...)
	}
	return hashes
}

// index searches linearly: actions have few attributes, and most names differ in length.
func (a *Action) index(name string) int {
	for i := range a.attributes {
		if a.attributes[i].Name == name {
			return i
		}
	}
	return -1
}
