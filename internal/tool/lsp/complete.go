package lsp

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tliron/glsp"
	protocol "github.com/tliron/glsp/protocol_3_16"

	"pkgbuild/internal/format/hcltext"
	"pkgbuild/internal/format/schema"
)

// maxOffers bounds a list of completions. A client asks again as more is typed.
const maxOffers = 300

// offer is one completion.
type offer struct {
	label   string
	kind    protocol.CompletionItemKind
	doc     string
	text    string // what is inserted, if that is not the label
	snippet string // the same with placeholders, if it has any
}

func (s *server) complete(_ *glsp.Context, params *protocol.CompletionParams) (any, error) {
	list := protocol.CompletionList{Items: []protocol.CompletionItem{}}
	c := s.cursorAt(params.TextDocumentPositionParams)
	if c == nil {
		return list, nil
	}
	replaced := span{c.word().start, c.offset}
	var offers []offer
	switch literal, inString := c.literal(); {
	case inString:
		replaced.start = literal.start
		offers = s.values(c, c.textOf(replaced))
	case c.inProse():
	case c.onName():
		offers = statements(c)
	case c.statement.isAttribute():
		offers = s.expressions(c)
	}
	typed := strings.ToLower(c.textOf(replaced))
	for _, o := range offers {
		if !isSubsequence(typed, strings.ToLower(o.label)) {
			continue
		}
		if len(list.Items) == maxOffers {
			list.IsIncomplete = true
			break
		}
		list.Items = append(list.Items, s.completionItem(c, o, replaced))
	}
	// The next folder of a path has other entries.
	kind := c.attribute().Kind
	list.IsIncomplete = list.IsIncomplete || kind == schema.PackagePath || kind == schema.DiskPath
	return list, nil
}

// isSubsequence is as lenient as the fuzzy matching of editors, which have the last word.
func isSubsequence(typed, label string) bool {
	for _, r := range typed {
		_, rest, found := strings.Cut(label, string(r))
		if !found {
			return false
		}
		label = rest
	}
	return true
}

func (s *server) completionItem(c *cursor, o offer, replaced span) protocol.CompletionItem {
	item := protocol.CompletionItem{Label: o.label, Kind: &o.kind}
	text := cmp.Or(o.text, o.label)
	if s.snippets && o.snippet != "" {
		text = o.snippet
		item.InsertTextFormat = new(protocol.InsertTextFormatSnippet)
	}
	item.TextEdit = c.edit(replaced, text)
	if o.doc != "" {
		item.Documentation = markdown(o.doc)
	}
	return item
}

func markdown(text string) protocol.MarkupContent {
	return protocol.MarkupContent{Kind: protocol.MarkupKindMarkdown, Value: text}
}

// statements offers the blocks that may come here, and the attributes that are not yet set.
func statements(c *cursor) []offer {
	holder := schemaOf(c.block)
	if holder == nil {
		return nil
	}
	var offers []offer
	for _, a := range holder.Attributes {
		if set := c.block.attribute(a.Name); set == nil || set == c.statement {
			offers = append(offers, offer{label: a.Name, kind: protocol.CompletionItemKindProperty, doc: a.Doc, text: a.Name + " = "})
		}
	}
	blocks := slices.Clone(holder.Blocks)
	switch {
	case holder.Name == "dynamic":
		blocks = []*schema.Block{{Name: "content", Doc: "What each of the blocks holds."}}
	case blocks != nil && c.block.parent != nil:
		blocks = append(blocks, schema.Dynamic())
	}
	for _, b := range blocks {
		o := offer{label: b.Name, kind: protocol.CompletionItemKindStruct, doc: b.Doc, snippet: b.Name + " {\n\t$0\n}"}
		if b.Label != "" {
			o.snippet = b.Name + " \"$1\" {\n\t$0\n}"
		}
		offers = append(offers, o)
	}
	if c.statement != nil && len(c.statement.tokens) > 1 { // only its name is being changed
		for i := range offers {
			offers[i].text = ""
			offers[i].snippet = ""
		}
	}
	return offers
}

// expressions offers what may stand in a value, outside quotes.
func (s *server) expressions(c *cursor) []offer {
	var offers []offer
	a := c.attribute()
	if a.Kind == schema.Boolean {
		offers = []offer{{label: "true", kind: protocol.CompletionItemKindKeyword}, {label: "false", kind: protocol.CompletionItemKindKeyword}}
	}
	for _, value := range a.Values {
		offers = append(offers, offer{label: hcltext.Quote(value), kind: protocol.CompletionItemKindEnumMember})
	}
	for _, d := range s.declarations(c.document) {
		offers = append(offers, offer{label: d.reference, kind: protocol.CompletionItemKindVariable, doc: d.describe()})
	}
	for block := c.block; block != nil; block = block.parent {
		if block.name() == "dynamic" {
			for _, part := range []string{".key", ".value"} {
				offers = append(offers, offer{label: iteratorOf(block) + part, kind: protocol.CompletionItemKindVariable})
			}
		}
	}
	for _, r := range schema.References() {
		offers = append(offers, offer{label: r.Name, kind: protocol.CompletionItemKindVariable, doc: r.Doc})
	}
	for _, f := range schema.Functions() {
		offers = append(offers, offer{label: f.Name, kind: protocol.CompletionItemKindFunction, doc: describeFunction(f), snippet: f.Name + "($0)"})
	}
	return offers
}

func iteratorOf(dynamic *item) string {
	if a := dynamic.attribute("iterator"); a != nil && len(a.tokens) > 2 {
		return a.tokens[2].text
	}
	return dynamic.label()
}

func describeFunction(f schema.Function) string {
	return fmt.Sprintf("`%s`\n\n%s", f.Signature(), f.Doc)
}
