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
			argv := append(strings.Fields(c.line), "-p", "0", "--json", "-d", repotest.Repository(t).Dir())
			ctx, interrupt := context.WithCancel(t.Context())
			output, stdout := io.Pipe()
			status := make(chan int, 1)
			go func() {
				status <- run(ctx, argv, newEnv(nil, stdout, io.Discard, c.server))
				_ = stdout.Close()
			}()
			defer func() {
				interrupt()
				if <-status != 0 {
					t.Error("an interrupt is not a clean end")
				}
			}()
			var ready struct{ URL string }
			repotest.Must(t, json.NewDecoder(output).Decode(&ready))
			if !strings.HasPrefix(ready.URL, "http://127.0.0.1:") {
				t.Fatalf("it listens at %s", ready.URL)
			}
			target, err := origin.OpenTarget(ctx, ready.URL, origin.Options{Getenv: c.client})
			repotest.Must(t, err)
			defer target.Close()
			err = repotest.Publish(ctx, target, repo.TransactionOptions{}, repotest.New(t, "a@1"))
			if (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
				t.Errorf("got %v, want %q", err, c.refusal)
			}
		})
	}
}
