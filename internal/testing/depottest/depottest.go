// Package depottest runs a depot for the length of a test.
package depottest

import (
	"context"
	"net"
	"testing"

	"pkgbuild/internal/serve/depot"
	"pkgbuild/internal/store/depotclient"
	"pkgbuild/internal/testing/repotest"
)

// Start serves a repository or an archive on loopback, and returns its URL with a final slash.
func Start(t testing.TB, path string, opts depot.Options) string {
	t.Helper()
	loc := repotest.Location(t, path)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	repotest.Must(t, err)
	ctx, stop := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- depot.Serve(ctx, listener, loc, opts) }()
	t.Cleanup(func() {
		stop()
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	if opts.TLS != nil {
		return "https://" + listener.Addr().String() + "/"
	}
	return "http://" + listener.Addr().String() + "/"
}

// Client opens a depot, and closes it when the test ends.
func Client(t testing.TB, url string, opts depotclient.Options) *depotclient.Client {
	t.Helper()
	c, err := depotclient.Open(t.Context(), repotest.Location(t, url), opts)
	repotest.Must(t, err)
	t.Cleanup(func() { _ = c.Close() })
	return c
}
