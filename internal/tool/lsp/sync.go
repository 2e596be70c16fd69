package lsp

import (
	"cmp"
	"os"

	"github.com/tliron/glsp"
	protocol "github.com/tliron/glsp/protocol_3_16"
)

// maxShownFile bounds a file that is read only to place a diagnostic or a definition in it.
const maxShownFile = 16 << 20

// key is the same for the ways in which clients spell the URI of one file.
func key(uri string) string { return cmp.Or(pathOf(uri), uri) }

func (s *server) opened(_ *glsp.Context, params *protocol.DidOpenTextDocumentParams) error {
	s.update(newDocument(params.TextDocument.URI, params.TextDocument.Text))
	return nil
}

func (s *server) changed(_ *glsp.Context, params *protocol.DidChangeTextDocumentParams) error {
	d := s.documents[key(params.TextDocument.URI)]
	if d == nil {
		return nil
	}
	for _, change := range params.ContentChanges {
		switch change := change.(type) {
		case protocol.TextDocumentContentChangeEventWhole:
			d = newDocument(d.uri, change.Text)
		case protocol.TextDocumentContentChangeEvent:
			start := d.offset(change.Range.Start)
			end := max(start, d.offset(change.Range.End))
			d = newDocument(d.uri, d.text[:start]+change.Text+d.text[end:])
		}
	}
	s.update(d)
	return nil
}

// saved starts a new analysis, since the staged tree may have changed too.
func (s *server) saved(_ *glsp.Context, params *protocol.DidSaveTextDocumentParams) error {
	if d := s.documents[key(params.TextDocument.URI)]; d != nil {
		s.update(d)
	}
	return nil
}

func (s *server) closed(_ *glsp.Context, params *protocol.DidCloseTextDocumentParams) error {
	if d := s.documents[key(params.TextDocument.URI)]; d != nil {
		delete(s.documents, key(d.uri))
		s.reanalyse(d)
	}
	return nil
}

func (s *server) update(d *document) {
	s.documents[key(d.uri)] = d
	s.reanalyse(d)
}

// documentAt returns the text of a file as the editor has it, or else as it is on disk.
func (s *server) documentAt(path string) *document {
	if d := s.documents[path]; d != nil {
		return d
	}
	var text []byte
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Size() <= maxShownFile {
		text, _ = os.ReadFile(path) // without the text, positions fall on its start
	}
	return newDocument(uriOf(path), string(text))
}

// cursorAt returns the cursor at a position, or nil if the document is not open.
func (s *server) cursorAt(at protocol.TextDocumentPositionParams) *cursor {
	d := s.documents[key(at.TextDocument.URI)]
	if d == nil {
		return nil
	}
	return newCursor(d, d.offset(at.Position))
}
