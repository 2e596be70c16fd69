// Package schema says which blocks and attributes a recipe may have, and what each means. The decoder, the
// language server and the tables of the manual all come from it.
package schema

import (
	"fmt"
	"slices"
	"strings"
)

// Block is what a block may hold.
type Block struct {
	Name       string
	Doc        string // in Markdown, as all descriptions are
	Label      string // the attribute that its label stands for; "" if it has no label
	Attributes []Attribute
	Blocks     []*Block
	Open       bool // any attribute will do
}

// Attribute is an attribute of a block.
type Attribute struct {
	Name     string
	Doc      string
	Required bool
	Kind     Kind
	Values   []string // the usual strings, if there are few
}

// Kind says what the values of an attribute name, so that an editor can offer them.
type Kind int

// The kinds.
const (
	Other Kind = iota
	Boolean
	PackagePath // or a glob of them
	DiskPath
	PackageName // or a glob of them
	Service
	CheckID
	Platform
	Privilege
	User
	Group
)

// Attribute returns the attribute of a name.
func (b *Block) Attribute(name string) (_ Attribute, found bool) {
	if i := slices.IndexFunc(b.Attributes, func(a Attribute) bool { return a.Name == name }); i >= 0 {
		return b.Attributes[i], true
	}
	return Attribute{}, false
}

// Has reports whether the block takes an attribute.
func (b *Block) Has(name string) bool {
	_, found := b.Attribute(name)
	return found || b.Open
}

// Requires reports whether the block must have an attribute.
func (b *Block) Requires(name string) bool {
	a, _ := b.Attribute(name)
	return a.Required
}

// Block returns the nested block of a name, or nil.
func (b *Block) Block(name string) *Block {
	if i := slices.IndexFunc(b.Blocks, func(inner *Block) bool { return inner.Name == name }); i >= 0 {
		return b.Blocks[i]
	}
	return nil
}

// Names returns those of some attributes.
func Names(attributes []Attribute) []string {
	var names []string
	for _, a := range attributes {
		names = append(names, a.Name)
	}
	return names
}

// BlockNames returns those of the nested blocks, sorted.
func (b *Block) BlockNames() []string {
	var names []string
	for _, inner := range b.Blocks {
		names = append(names, inner.Name)
	}
	slices.Sort(names)
	return names
}

// Head returns how the block starts, such as `file "PATH"`.
func (b *Block) Head() string {
	if b.Label == "" {
		return b.Name
	}
	return fmt.Sprintf("%s %q", b.Name, strings.ToUpper(b.Label))
}

func attribute(name string, kind Kind, doc string) Attribute {
	return Attribute{Name: name, Kind: kind, Doc: doc}
}

func choice(name, values, doc string) Attribute {
	return Attribute{Name: name, Values: strings.Fields(values), Doc: doc}
}

func required(a Attribute) Attribute {
	a.Required = true
	return a
}
