package lsp

import (
	"github.com/tliron/glsp"
	protocol "github.com/tliron/glsp/protocol_3_16"

	"pkgbuild/lang"
)

// format leaves alone a text that does not parse, whose mistakes are shown already.
func (s *server) format(_ *glsp.Context, params *protocol.DocumentFormattingParams) ([]protocol.TextEdit, error) {
	edits := []protocol.TextEdit{}
	d := s.documents[key(params.TextDocument.URI)]
	if d == nil {
		return edits, nil
	}
	if formatted, err := lang.Format(d.path, d.text); err == nil && formatted != d.text {
		edits = append(edits, d.edit(span{0, len(d.text)}, formatted))
	}
	return edits, nil
}
