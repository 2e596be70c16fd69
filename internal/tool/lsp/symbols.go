package lsp

import (
	"strings"

	"github.com/tliron/glsp"
	protocol "github.com/tliron/glsp/protocol_3_16"
)

func (s *server) symbols(_ *glsp.Context, params *protocol.DocumentSymbolParams) (any, error) {
	d := s.documents[key(params.TextDocument.URI)]
	if d == nil {
		return nil, nil
	}
	return d.symbolsIn(d.outline()), nil
}

// symbolsIn lists the blocks within one, and locals.
func (d *document) symbolsIn(block *item) []protocol.DocumentSymbol {
	symbols := []protocol.DocumentSymbol{}
	for _, child := range block.children {
		symbol := protocol.DocumentSymbol{Name: child.name(), Kind: protocol.SymbolKindVariable}
		switch {
		case child.name() == "":
			continue
		case child.isBlock:
			symbol.Name = strings.TrimSpace(child.name() + " " + child.label())
			symbol.Kind = kindOfBlock(child.name())
			symbol.Children = d.symbolsIn(child)
		case block.name() != "locals":
			continue
		}
		symbol.Range = d.rangeOf(child.span)
		symbol.SelectionRange = d.rangeOf(child.tokens[0].span)
		symbols = append(symbols, symbol)
	}
	return symbols
}

func kindOfBlock(name string) protocol.SymbolKind {
	switch name {
	case "package", "incorporation":
		return protocol.SymbolKindPackage
	case "variable":
		return protocol.SymbolKindVariable
	case "file", "dir", "link", "hardlink":
		return protocol.SymbolKindFile
	}
	return protocol.SymbolKindStruct
}
