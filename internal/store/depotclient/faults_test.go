package depotclient_test

import (
	"bytes"
	"compress/gzip"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"pkgbuild/internal/serve/depot"
	"pkgbuild/internal/store/depotclient"
	"pkgbuild/internal/testing/depottest"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/repo"
)

// faulty stands in front of a depot, and lets fault answer the first few requests whose path has
// the given part. It counts those requests.
func faulty(t *testing.T, origin, part string, times int64, fault http.HandlerFunc) (string, *atomic.Int64) {
	t.Helper()
	target, err := url.Parse(origin)
	must(t, err)
	proxy, count := httputil.NewSingleHostReverseProxy(target), new(atomic.Int64)
	proxy.Transport = depotclient.NewHTTP(nil).Transport
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.URL.Path, part) && count.Add(1) <= times {
			fault(w, r)
		} else {
			proxy.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(func() { server.Close(); proxy.Transport.(*http.Transport).CloseIdleConnections() })
	return server.URL, count
}

func answer(status int, body []byte) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", strconv.Itoa(len(body)))
		w.WriteHeader(status)
		_, _ = w.Write(body)
	}
}

func download(t *testing.T, c *depotclient.Client, d repo.Digest) ([]byte, error) {
	t.Helper()
	body, err := c.Payload(t.Context(), "example", d)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	return io.ReadAll(body)
}

func TestRetries(t *testing.T) {
	p := repotest.New(t, "a@1", "file path=a")
	origin := depottest.Start(t, repotest.Repository(t, p).Dir(), depot.Options{})
	for name, c := range map[string]struct {
		fault        http.HandlerFunc
		times, tries int64
		want         string
	}{
		"busy once":   {answer(http.StatusBadGateway, nil), 1, 2, ""},
		"always busy": {answer(http.StatusServiceUnavailable, nil), 9, 2, "503"},
		"forbidden":   {answer(http.StatusForbidden, []byte("<p>go\x1b away</p>")), 9, 1, "403 Forbidden: go  away"},
		"wrong once":  {answer(http.StatusOK, repotest.Gzip("b", 1)), 1, 2, ""},
		"wrong":       {answer(http.StatusOK, repotest.Gzip("b", 1)), 9, 2, "does not match its hash"},
		"stalled":     {func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }, 1, 2, ""},
	} {
		t.Run(name, func(t *testing.T) {
			url, count := faulty(t, origin, "/file/", c.times, c.fault)
			_, err := download(t, depottest.Client(t, url, depotclient.Options{Tries: 2, Stall: time.Second}), repotest.DigestOf("a"))
			if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) || count.Load() != c.tries {
				t.Errorf("got %v after %d tries, want %q after %d", err, count.Load(), c.want, c.tries)
			}
		})
	}
}

func TestLargeDownloadResumes(t *testing.T) {
	content := strings.Repeat("x", 5<<20)
	p := repotest.Recompressed(t, repotest.New(t, "a@1", "file path=a content="+content))
	want := p.Payloads[repotest.DigestOf(content)]
	origin := depottest.Start(t, repotest.Repository(t, p).Dir(), depot.Options{})
	url, count := faulty(t, origin, "/file/", 1, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", strconv.Itoa(len(want)))
		_, _ = w.Write(want[:1<<20])
	})
	if got, err := download(t, depottest.Client(t, url, depotclient.Options{}), repotest.DigestOf(content)); err != nil || !bytes.Equal(got, want) || count.Load() != 2 {
		t.Errorf("got %d of %d bytes in %d requests, %v", len(got), len(want), count.Load(), err)
	}
}

func TestMirrors(t *testing.T) {
	p := repotest.New(t, "a@1", "file path=a")
	dir := repotest.Repository(t, p).Dir()
	origin, fromOrigin := faulty(t, depottest.Start(t, dir, depot.Options{}), "/file/", 0, nil)
	good := depottest.Start(t, dir, depot.Options{Mode: depot.Mirror})
	recompressed, _ := faulty(t, good, "/file/", 9, answer(http.StatusOK, repotest.Gzip("a", gzip.NoCompression)))
	broken, _ := faulty(t, good, "/", 9, answer(http.StatusInternalServerError, nil))
	for want, mirrors := range [][]string{{broken, recompressed, good}, {recompressed}} {
		var opts depotclient.Options
		for _, mirror := range mirrors {
			opts.Mirrors = append(opts.Mirrors, repotest.Location(t, mirror))
		}
		repotest.Holds(t, depottest.Client(t, origin, opts), p)
		if got := fromOrigin.Swap(0); got != int64(want) {
			t.Errorf("with %d mirrors the origin was asked %d times", len(mirrors), got)
		}
	}
}

func TestManifestIsCheckedAgainstTheCatalog(t *testing.T) {
	p := repotest.New(t, "a@1")
	origin := depottest.Start(t, repotest.Repository(t, p).Dir(), depot.Options{})
	for times, fails := range map[int64]bool{1: false, 9: true} {
		url, _ := faulty(t, origin, "/manifest/", times, answer(http.StatusOK, []byte("set name=a value=b\n")))
		c := depottest.Client(t, url, depotclient.Options{})
		repotest.Listed(t, c)
		if _, err := c.Manifest(t.Context(), p.FMRI); (err != nil) != fails {
			t.Errorf("%d stale answers: %v", times, err)
		}
	}
}

func TestErrorsHideThePassword(t *testing.T) {
	server := httptest.NewServer(http.NotFoundHandler())
	defer server.Close()
	for _, url := range []string{strings.Replace(server.URL, "//", "//me:secret@", 1), server.URL + "?sig=secret"} {
		if _, err := depotclient.Open(t.Context(), repotest.Location(t, url), depotclient.Options{}); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("got %v", err)
		}
	}
}

func TestOversizedAnswerIsRefusedAtOnce(t *testing.T) {
	origin := depottest.Start(t, repotest.Repository(t).Dir(), depot.Options{})
	for name, fault := range map[string]http.HandlerFunc{
		"announced": func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Content-Length", "2000000000") },
		"compressed": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Encoding", "gzip")
			_, _ = w.Write(repotest.Gzip(strings.Repeat(" ", 17<<20), gzip.BestSpeed))
		},
	} {
		url, count := faulty(t, origin, "/versions/", 9, fault)
		if _, err := depotclient.Open(t.Context(), repotest.Location(t, url), depotclient.Options{}); err == nil || !strings.Contains(err.Error(), "the limit is 16 MiB") || count.Load() != 1 {
			t.Errorf("%s: got %v after %d tries", name, err, count.Load())
		}
	}
}

// The second takes the first one's transaction for a leftover, and opens its own under the same id.
func TestTwoPublishersOfOnePackageDoNotMix(t *testing.T) {
	r := repotest.Repository(t)
	p := repotest.New(t, "a@1", "set name=pkg.summary value=once")
	origin := depottest.Start(t, r.Dir(), depot.Options{Mode: depot.Writable})
	direct, err := url.Parse(origin)
	must(t, err)
	publishUpTo := func(step string) (resume func() error) {
		reached := make(chan bool)
		release := make(chan bool)
		done := make(chan error)
		proxy := &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(direct) }}
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if strings.HasPrefix(r.URL.Path, step) {
				reached <- true
				<-release
			}
			proxy.ServeHTTP(w, r)
		}))
		t.Cleanup(server.Close)
		c := depottest.Client(t, server.URL, depotclient.Options{})
		go func() { done <- repotest.Publish(t.Context(), c, repo.TransactionOptions{}, p) }()
		select {
		case <-reached:
		case err := <-done:
			t.Fatalf("it ended before %s: %v", step, err)
		}
		return func() error { close(release); return <-done }
	}
	first, second := publishUpTo("/manifest/1/"), publishUpTo("/pkgbuild-close/")
	if err := first(); err == nil || !strings.Contains(err.Error(), "another publisher") {
		t.Errorf("the first: %v", err)
	}
	if err := second(); err != nil {
		t.Errorf("the second: %v", err)
	}
	repotest.Holds(t, r, p)
}

func TestTokenIsSentOnlyWithTheStepsOfPublication(t *testing.T) {
	p := repotest.New(t, "a@1", "file path=a")
	origin := depottest.Start(t, repotest.Repository(t).Dir(), depot.Options{Mode: depot.Writable, Token: "secret"})
	direct, err := url.Parse(origin)
	must(t, err)
	var withToken atomic.Int64
	proxy := httptest.NewServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		r.SetURL(direct)
		if r.In.Header.Get("Authorization") != "" {
			withToken.Add(1)
		}
	}})
	defer proxy.Close()
	c := depottest.Client(t, proxy.URL, depotclient.Options{Token: "secret"})
	must(t, repotest.Publish(t.Context(), c, repo.TransactionOptions{}, p))
	repotest.Holds(t, c, p)
	if got := withToken.Load(); got != 4 {
		t.Errorf("%d requests had the token, want only open, file, manifest and close", got)
	}
}

// The depot may have carried the step out, and a second upload of a manifest would double its actions.
func TestStepOfPublicationIsNotRepeated(t *testing.T) {
	r := repotest.Repository(t)
	origin := depottest.Start(t, r.Dir(), depot.Options{Mode: depot.Writable, Anyone: true})
	url, count := faulty(t, origin, "/manifest/1/", 1, answer(http.StatusGatewayTimeout, nil))
	err := repotest.Publish(t.Context(), depottest.Client(t, url, depotclient.Options{}), repo.TransactionOptions{}, repotest.New(t, "a@1"))
	if err == nil || count.Load() != 1 {
		t.Errorf("got %v after %d tries", err, count.Load())
	}
	repotest.Holds(t, r)
}
