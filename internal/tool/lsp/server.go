// Package lsp is a language server for recipes.
//
// Requests are answered at once, from the text of the document and from the last analysis of its project.
// An analysis is what `pkgbuild check` does. It runs in the background, on the unsaved text, and the next
// edit cancels it. Projects are confined, and nothing is written but the cache.
package lsp

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/sourcegraph/jsonrpc2"
	"github.com/tliron/glsp"
	protocol "github.com/tliron/glsp/protocol_3_16"
)

// Options are what the server takes from its process.
type Options struct {
	Version  string
	CacheDir string // "" for none
	Getenv   func(string) string
}

// settings are the initializationOptions of a client. They stand for the flags of the same names.
type settings struct {
	Vars     map[string]string `json:"vars"`
	Platform string            `json:"platform"`
	Allow    []string          `json:"allow"`
}

type server struct {
	Options
	handler  protocol.Handler
	notify   glsp.NotifyFunc
	settings settings
	snippets bool // the client can fill in a completion with placeholders
	shutDown bool
	exit     context.CancelFunc

	background context.Context // ends with the server
	workers    sync.WaitGroup

	mu        sync.Mutex           // guards what follows, and the projects
	documents map[string]*document // those that are open, by their paths
	projects  map[string]*project  // by the folder of a recipe
}

// Serve answers one client, until it says exit or closes its end.
func Serve(ctx context.Context, in io.Reader, out io.Writer, opts Options) error {
	running, exit := context.WithCancel(ctx)
	s := &server{Options: opts, exit: exit, background: running, documents: map[string]*document{}, projects: map[string]*project{}}
	s.route()
	stream := newStream(in, out)
	conn := jsonrpc2.NewConn(running, stream, jsonrpc2.HandlerWithError(s.handle).SuppressErrClosed(), jsonrpc2.SetLogger(stream))
	select {
	case <-conn.DisconnectNotify():
	case <-running.Done():
	}
	exit()
	s.mu.Lock()
	shutDown := s.shutDown
	s.mu.Unlock()
	s.workers.Wait()
	switch err := errors.Join(ctx.Err(), stream.failure()); {
	case err != nil:
		return err
	case !shutDown:
		return errors.New("the editor left without asking to shut down")
	}
	return nil
}

func (s *server) route() {
	h := &s.handler
	h.Initialize = s.initialize
	h.Shutdown = func(*glsp.Context) error {
		s.shutDown = true
		return nil
	}
	h.TextDocumentDidOpen = s.opened
	h.TextDocumentDidChange = s.changed
	h.TextDocumentDidSave = s.saved
	h.TextDocumentDidClose = s.closed
	h.TextDocumentCompletion = s.complete
	h.TextDocumentHover = s.hover
	h.TextDocumentDefinition = s.define
	h.TextDocumentDocumentSymbol = s.symbols
	h.TextDocumentFormatting = s.format
	h.TextDocumentCodeAction = s.fixes
}

// handle takes one message at a time. The library's signatures are why the results of handlers are untyped.
func (s *server) handle(ctx context.Context, conn *jsonrpc2.Conn, request *jsonrpc2.Request) (any, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if request.Method == protocol.MethodExit || ctx.Err() != nil {
		s.exit()
		return nil, nil
	}
	call := &glsp.Context{Method: request.Method, Notify: func(method string, params any) {
		_ = conn.Notify(ctx, method, params) // a broken connection ends the server anyway
	}}
	if request.Params != nil {
		call.Params = *request.Params
	}
	result, isKnown, isValid, err := s.handler.Handle(call)
	switch {
	case !isKnown && request.Notif:
		return nil, nil
	case !isKnown:
		return nil, &jsonrpc2.Error{Code: jsonrpc2.CodeMethodNotFound, Message: request.Method + " is not supported"}
	case !isValid:
		return nil, &jsonrpc2.Error{Code: jsonrpc2.CodeInvalidParams, Message: "the parameters of " + request.Method + " are not valid"}
	}
	return result, err
}

func (s *server) initialize(call *glsp.Context, params *protocol.InitializeParams) (any, error) {
	var err error
	s.settings, err = readSettings(call.Params)
	if err != nil {
		return nil, err
	}
	s.notify = call.Notify
	if text := params.Capabilities.TextDocument; text != nil && text.Completion != nil && text.Completion.CompletionItem != nil {
		supported := text.Completion.CompletionItem.SnippetSupport
		s.snippets = supported != nil && *supported
	}
	capabilities := s.handler.CreateServerCapabilities()
	capabilities.CompletionProvider = &protocol.CompletionOptions{TriggerCharacters: []string{`"`, "/", "."}}
	return protocol.InitializeResult{
		Capabilities: capabilities, ServerInfo: &protocol.InitializeResultServerInfo{Name: "pkgbuild", Version: &s.Version},
	}, nil
}

// readSettings takes the settings from the parameters of initialize.
func readSettings(params json.RawMessage) (settings, error) {
	var given struct {
		Options json.RawMessage `json:"initializationOptions"`
	}
	var s settings
	if err := json.Unmarshal(params, &given); err != nil {
		return s, err
	}
	// Lua cannot tell an empty map from an empty list.
	if given.Options == nil || string(given.Options) == "[]" {
		return s, nil
	}
	if err := json.Unmarshal(given.Options, &s); err != nil {
		return s, fmt.Errorf(`write initializationOptions as {"vars": {"NAME": "VALUE"}, "platform": "NAME", "allow": ["LOCATION"]}: %w`, err)
	}
	return s, nil
}
