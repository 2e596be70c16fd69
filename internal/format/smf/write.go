package smf

import (
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
)

// CanHold reports whether XML can hold a text. It has no way to write most control characters.
func CanHold(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xfffe || r == 0xffff })
}

// node is an element to be written. The encoder of encoding/xml cannot write an empty one as a single tag.
type node struct {
	name       string
	attributes []string // names and values in turn
	children   []*node
	text       string
}

func element(name string, attributes ...string) *node {
	return &node{name: name, attributes: attributes}
}

func (n *node) with(children ...*node) *node {
	n.children = append(n.children, children...)
	return n
}

func (n *node) write(out *strings.Builder, indent string) {
	fmt.Fprintf(out, "%s<%s", indent, n.name)
	for pair := range slices.Chunk(n.attributes, 2) {
		fmt.Fprintf(out, ` %s="%s"`, pair[0], escape(pair[1]))
	}
	switch {
	case n.text != "":
		fmt.Fprintf(out, ">%s</%s>\n", escape(n.text), n.name)
	case n.children == nil:
		out.WriteString("/>\n")
	default:
		out.WriteString(">\n")
		for _, child := range n.children {
			child.write(out, indent+"  ")
		}
		fmt.Fprintf(out, "%s</%s>\n", indent, n.name)
	}
}

func escape(text string) string {
	var out strings.Builder
	_ = xml.EscapeText(&out, []byte(text))                // a Builder does not fail
	return strings.ReplaceAll(out.String(), "&#39;", "'") // which needs no escape between double quotes
}
