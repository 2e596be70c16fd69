// Package depot serves a repository or an archive over HTTP, as pkg.depotd does.
//
// It keeps no state of its own on disk and asks the store again for each request, so it sees at
// once what another process publishes. Only a request that passes [Options]' rules of access can
// change anything. Every request is bounded in size and in how long it may stall, and no part of
// one becomes a file name without having been parsed as a publisher, an FMRI or a hash.
package depot

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"pkgbuild/internal/base/location"
	"pkgbuild/internal/serve/intake"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/repo"
)

const (
	// DefaultMaxUpload bounds the body of one upload.
	DefaultMaxUpload = 16 << 30
	// maxInflation bounds the content of a compressed upload, as a multiple of the bound on its body.
	maxInflation = 16
	// DefaultTimeout is how long a connection may make no progress.
	DefaultTimeout = time.Minute

	maxHeaderBytes  = 256 << 10 // add/0 carries a whole action in headers
	maxConnections  = 4096
	idleTransaction = time.Hour
	shutdownGrace   = 10 * time.Second
)

// Mode says which operations a server offers.
type Mode int

// The modes.
const (
	ReadOnly Mode = iota
	Writable
	Mirror // payloads only
)

// Options adjust a server. The zero value is read-only, and logs nothing.
type Options struct {
	Mode       Mode
	Disabled   protocol.Versions // see [ParseOperations]
	Properties []repo.Property   // reported in place of the repository's own
	Version    string            // of the program
	PublicURL  string            // where a reverse proxy shows the depot
	Live       bool              // an open page reloads itself when a package comes or goes

	// Publishing needs the token, or a certificate that TLS.ClientCAs verifies, if either is set.
	// If neither is, it is for this host alone, unless Anyone.
	Token  string
	Anyone bool
	TLS    *tls.Config

	MaxUpload int64         // 0 for DefaultMaxUpload
	Timeout   time.Duration // 0 for DefaultTimeout

	AccessLog, ErrorLog io.Writer
}

// Server is a depot. It serves one listener.
type Server struct {
	opts         Options
	versions     protocol.Versions
	store        *store
	transactions *intake.Transactions // nil unless writable
	errors       *log.Logger
	accesses     *log.Logger // nil for none

	catalogs catalogCache
	searcher searcher
	pages    siteCache
	jobs     jobs

	catalogRequests, fileRequests, manifestRequests atomic.Int64
}

// Serve is [New] and [Server.Serve].
func Serve(ctx context.Context, listener net.Listener, loc location.Location, opts Options) error {
	s, err := New(loc, opts)
	if err != nil {
		return errors.Join(err, listener.Close())
	}
	return s.Serve(ctx, listener)
}

// New returns a server for a repository or an archive, which need not exist yet.
func New(loc location.Location, opts Options) (*Server, error) {
	opts.MaxUpload = cmp.Or(opts.MaxUpload, DefaultMaxUpload)
	opts.Timeout = cmp.Or(opts.Timeout, DefaultTimeout)
	store, err := openStore(loc)
	if err != nil {
		return nil, err
	}
	s := &Server{opts: opts, store: store, versions: offered(opts.Mode, opts.Disabled)}
	s.errors = log.New(cmp.Or(opts.ErrorLog, io.Discard), "", log.LstdFlags|log.LUTC)
	if opts.AccessLog != nil {
		s.accesses = log.New(opts.AccessLog, "", 0)
	}
	if opts.Mode == Writable {
		if store.folder == nil {
			store.close()
			return nil, fmt.Errorf("%s is an archive, which can only be served read-only", loc)
		}
		s.transactions = intake.NewTransactions(store.folder, idleTransaction)
	}
	s.searcher.init()
	return s, nil
}

// Serve answers requests until the context ends. Then it lets those under way finish, discards
// the open transactions, closes the listener and returns nil.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	defer s.store.close()
	if s.transactions != nil {
		defer s.transactions.AbandonAll()
	}
	s.jobs.start(ctx)
	defer s.jobs.stop()
	if s.versions[protocol.OpSearch] != nil {
		s.jobs.run(func(ctx context.Context) { _, _ = s.index(ctx) }) // a search reports any failure
	}
	server := &http.Server{
		Handler:           http.HandlerFunc(s.handle),
		ReadHeaderTimeout: s.opts.Timeout,
		IdleTimeout:       s.opts.Timeout,
		MaxHeaderBytes:    maxHeaderBytes,
		ErrorLog:          s.errors,
	}
	listener = limit(listener)
	if s.opts.TLS != nil {
		listener = tls.NewListener(listener, s.opts.TLS)
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return errors.Join(err, server.Close())
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	if err := server.Shutdown(grace); err != nil {
		_ = server.Close() // The requests that are still under way are cut off.
	}
	if err := <-failed; !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
