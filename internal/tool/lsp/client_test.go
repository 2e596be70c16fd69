package lsp

import (
	"context"
	"encoding/json"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/sourcegraph/jsonrpc2"
	protocol "github.com/tliron/glsp/protocol_3_16"
)

// caret marks the cursor in a text.
const caret = "‸"

// client is an editor with one recipe open.
type client struct {
	t         testing.TB
	dir       string
	text      string
	conn      *jsonrpc2.Conn
	published chan protocol.PublishDiagnosticsParams
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// newClient takes the names and contents of files in turn.
func newClient(t testing.TB, files ...string) *client {
	c := &client{t: t, dir: filepath.Join(t.TempDir(), "a é"), published: make(chan protocol.PublishDiagnosticsParams, 10_000)}
	must(t, os.Mkdir(c.dir, 0o755))
	for i := 0; i < len(files); i += 2 {
		name := filepath.Join(c.dir, files[i])
		must(t, os.MkdirAll(filepath.Dir(name), 0o755))
		must(t, os.WriteFile(name, []byte(files[i+1]), 0o644))
	}
	ours, theirs := net.Pipe()
	ended := make(chan error)
	go func() {
		ended <- Serve(context.Background(), theirs, theirs, Options{CacheDir: filepath.Join(filepath.Dir(c.dir), "cache")})
	}()
	c.conn = jsonrpc2.NewConn(context.Background(), jsonrpc2.NewBufferedStream(ours, jsonrpc2.VSCodeObjectCodec{}), c)
	c.call("initialize", struct{}{}, nil)
	t.Cleanup(func() {
		c.call("shutdown", nil, nil)
		c.notify("exit", nil)
		must(t, <-ended)
		must(t, c.conn.Close())
	})
	return c
}

func (c *client) Handle(_ context.Context, _ *jsonrpc2.Conn, request *jsonrpc2.Request) {
	var params protocol.PublishDiagnosticsParams
	if json.Unmarshal(*request.Params, &params) == nil {
		c.published <- params
	}
}

func (c *client) call(method string, params, result any) {
	c.t.Helper()
	must(c.t, c.conn.Call(context.Background(), method, params, result))
}

func (c *client) notify(method string, params any) {
	must(c.t, c.conn.Notify(context.Background(), method, params))
}

func (c *client) document() protocol.TextDocumentIdentifier {
	return protocol.TextDocumentIdentifier{URI: "file://" + strings.NewReplacer(" ", "%20", "é", "%c3%a9").Replace(c.dir) + "/app.pkg.hcl"}
}

// open replaces the text, and returns where its caret is.
func (c *client) open(text string) protocol.TextDocumentPositionParams {
	before, after, _ := strings.Cut(text, caret)
	c.text = before + after
	c.notify("textDocument/didOpen", protocol.DidOpenTextDocumentParams{TextDocument: protocol.TextDocumentItem{URI: c.document().URI, Text: c.text}})
	lines := strings.Split(before, "\n")
	at := protocol.Position{Line: uint32(len(lines) - 1), Character: uint32(len(utf16.Encode([]rune(lines[len(lines)-1]))))}
	return protocol.TextDocumentPositionParams{TextDocument: c.document(), Position: at}
}

// apply makes an edit, and tells the server of it as a change to a range.
func (c *client) apply(edit protocol.TextEdit) {
	c.text = c.text[:edit.Range.Start.IndexIn(c.text)] + edit.NewText + c.text[edit.Range.End.IndexIn(c.text):]
	c.notify("textDocument/didChange", protocol.DidChangeTextDocumentParams{
		TextDocument:   protocol.VersionedTextDocumentIdentifier{TextDocumentIdentifier: c.document()},
		ContentChanges: []any{protocol.TextDocumentContentChangeEvent{Range: &edit.Range, Text: edit.NewText}},
	})
}

// await returns the first findings for a file that have a text, or that are none if that is "". The time limit is
// only so that a failure ends.
func (c *client) await(file, text string) []protocol.Diagnostic {
	c.t.Helper()
	var last []protocol.Diagnostic
	for {
		select {
		case p := <-c.published:
			last = p.Diagnostics
			has := slices.ContainsFunc(last, func(d protocol.Diagnostic) bool { return strings.Contains(d.Message, text) })
			if strings.HasSuffix(p.URI, file) && has == (text != "") {
				return last
			}
		case <-time.After(time.Minute):
			c.t.Fatalf("no %q in %s; last got %+v for:\n%s", text, file, last, c.text)
		}
	}
}
