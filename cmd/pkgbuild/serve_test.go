package main

import (
	"context"
	"encoding/json"
	"io"
	"strings"
	"testing"

	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/repo"
)

func TestServeDefaults(t *testing.T) {
	token := func(name string) string { return map[string]string{protocol.TokenVariable: "s"}[name] }
	none := func(string) string { return "" }
	for name, c := range map[string]struct {
		line           string
		server, client func(string) string
		refusal        string
	}{
		"read-only":     {"pkgbuild serve", none, none, "read-only"},
		"writable":      {"pkgbuild serve -w", none, none, ""},
		"classic":       {"pkg.depotd -a 127.0.0.1", none, none, ""},
		"without token": {"pkgbuild serve -w", token, none, "needs the depot's token"},
		"with token":    {"pkgbuild serve -w", token, token, ""},
	} {
		t.Run(name, func(t *testing.T) {
			url := startServe(t, c.server, append(strings.Fields(c.line), "-d", repotest.Repository(t).Dir())...)
			if !strings.HasPrefix(url, "http://127.0.0.1:") {
				t.Fatalf("it listens at %s", url)
			}
			target, err := origin.OpenTarget(t.Context(), url, origin.Options{Getenv: c.client})
			repotest.Must(t, err)
			defer target.Close()
			err = repotest.Publish(t.Context(), target, repo.TransactionOptions{}, repotest.New(t, "a@1"))
			if (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
				t.Errorf("got %v, want %q", err, c.refusal)
			}
		})
	}
}

// startServe runs a serve command on a free port until the test ends, and returns its URL.
func startServe(t *testing.T, getenv func(string) string, argv ...string) string {
	t.Helper()
	ctx, interrupt := context.WithCancel(t.Context())
	output, stdout := io.Pipe()
	status := make(chan int, 1)
	go func() {
		status <- run(ctx, append(argv, "-p", "0", "--json"), newEnv(nil, stdout, io.Discard, getenv))
		_ = stdout.Close()
	}()
	t.Cleanup(func() {
		interrupt()
		if <-status != 0 {
			t.Error("an interrupt is not a clean end")
		}
	})
	var ready struct{ URL string }
	repotest.Must(t, json.NewDecoder(output).Decode(&ready))
	return ready.URL
}
