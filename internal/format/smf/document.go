package smf

import (
	"iter"
	"slices"
)

// DTD is the system identifier that svccfg demands in a DOCTYPE.
const DTD = "/usr/share/lib/xml/dtd/service_bundle.dtd.1"

// Document is a well-formed service bundle.
type Document struct {
	Root     *Element
	NamesDTD bool // its DOCTYPE has the system identifier that svccfg demands

	doctype *Element // with the name that it gives to the root; nil if there is none
	syntax  []Fault  // what libxml2 refuses, although the meaning is plain
}

// Element is an XML element.
type Element struct {
	Name       string
	Line       int
	Attributes []Attribute
	Children   []*Element

	hasText  bool // other than white space
	hasBlank bool // white space, or a comment
}

// Attribute is an attribute of an element, with its entities expanded.
type Attribute struct {
	Name, Value string
	Line        int
}

// Lookup returns an attribute. If there is none, it returns an empty one at the element's line.
func (e *Element) Lookup(name string) (_ Attribute, found bool) {
	if i := slices.IndexFunc(e.Attributes, func(a Attribute) bool { return a.Name == name }); i >= 0 {
		return e.Attributes[i], true
	}
	return Attribute{Name: name, Line: e.Line}, false
}

// Attribute is [Element.Lookup] for where a missing attribute is as good as an empty one.
func (e *Element) Attribute(name string) Attribute {
	a, _ := e.Lookup(name)
	return a
}

// Get returns the value of an attribute, or "".
func (e *Element) Get(name string) string { return e.Attribute(name).Value }

// Each yields the children that have one of some names.
func (e *Element) Each(names ...string) iter.Seq[*Element] {
	return func(yield func(*Element) bool) {
		for _, child := range e.Children {
			if slices.Contains(names, child.Name) && !yield(child) {
				return
			}
		}
	}
}

// First returns the first child of a name, or nil.
func (e *Element) First(name string) *Element {
	for child := range e.Each(name) {
		return child
	}
	return nil
}

// All returns the element and all within it, in the order written.
func (e *Element) All() []*Element { return e.appendAll(nil) }

func (e *Element) appendAll(all []*Element) []*Element {
	all = append(all, e)
	for _, child := range e.Children {
		all = child.appendAll(all)
	}
	return all
}

// IsManifest reports whether the bundle defines services. A profile only configures them.
func (d *Document) IsManifest() bool { return d.Root.Get("type") == "manifest" }
