package depot_test

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"pkgbuild/archive"
	"pkgbuild/internal/serve/depot"
	"pkgbuild/internal/store/depotclient"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/testing/depottest"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/repo"
)

var must = repotest.Must

type reply struct {
	status int
	header http.Header
	body   string
}

// ask sends one request. The headers are names and values in turn.
func ask(t testing.TB, method, url, body string, headers ...string) reply {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	must(t, err)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := (&http.Transport{DisableKeepAlives: true, DisableCompression: true}).RoundTrip(request)
	must(t, err)
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	must(t, err)
	return reply{response.StatusCode, response.Header, string(data)}
}

func (r reply) want(t testing.TB, status int, text string) reply {
	t.Helper()
	if r.status != status || !strings.Contains(r.body, text) {
		t.Errorf("got %d %.300q, want %d with %q", r.status, r.body, status, text)
	}
	return r
}

const version = "1.9%2C5.11-1%3A20200101T000000Z"

func TestRoutes(t *testing.T) {
	packages := append(repotest.Samples(t), repotest.New(t, "pkg://file/other@1", "file path=other"))
	url := depottest.Start(t, repotest.Repository(t, packages...).Dir(), depot.Options{})
	other := string(repotest.DigestOf("other"))
	for path, c := range map[string]struct {
		status int
		text   string
	}{
		"versions/0": {200, "pkg-server pkgbuild\ncatalog 1\n"}, "versions": {400, ""}, "versions/7/": {404, ""},
		"nobody/versions/0/": {400, "no publisher"}, "nobody/file/1/" + other: {400, ""}, "open/0/a@1": {404, ""},
		"file/1/" + other: {200, ""}, "file/file/1/" + other: {200, ""}, "example/file/1/" + other: {404, ""},
		"catalog/1/": {403, ""}, "manifest/0/": {403, ""}, "catalog/1/catalog.base.C": {200, "lib/c++"},
		"manifest/0/lib%2Fc++@" + version: {200, "pkg.fmri"}, "manifest/0/pkg://file/lib/c++@" + version: {404, ""},
		"manifest/0/lib/c++": {400, ""}, "manifest/0/lib/c++@1.9": {404, ""},
		"manifest/0/" + strings.Repeat("a", 300) + "@" + version: {404, ""},
		"info/0/lib/c++@" + version:                              {200, "           Size: 18.00 B\n"},
		"p5i/0/c++@1.9.p5i":                                      {200, `"lib/c++@1.9,5.11-1:20200101T000000Z"`}, "p5i/0/": {400, ""},
		"status/0/": {200, `"package-version-count": 4`}, "file/publisher/0": {200, `"name": "file"`},
		"search/1/False_1_1_1_a": {200, "v1\n0 1 pkg:/lib/c++@1.9,5.11-1:20200101T000000Z\n"}, "search/1/False_2_None_None_zzz": {204, ""},
		"search/1/a": {404, ""}, "search/1/False_2_None_None_(": {400, ""}, "search/1/": {400, ""},
		"": {200, "Publishers"}, "example": {301, ""}, "example/?q=socle": {200, "base@latest"}, "example/?q=c%2B%2B": {200, "lib/c&#43;&#43;"}, "nothing": {404, ""},
		"catalog/1/..%2F..%2F..%2Fpkg5.repository": {404, ""}, "../catalog/1/catalog.attrs": {400, ""},
		"file/1/..%2F..%2F..%2Fpkg5.repository": {404, ""}, "_assets/../templates/frame.html": {404, ""},
	} {
		t.Run(path[:min(len(path), 60)], func(t *testing.T) {
			got := ask(t, http.MethodGet, url+path, "").want(t, c.status, c.text)
			if cached := got.header.Get("Expires") != ""; cached != (c.status < 300) {
				t.Errorf("headers %v", got.header)
			}
		})
	}
	ask(t, http.MethodPost, url+"file/1/id", "x").want(t, 400, "read-only")
	ask(t, http.MethodDelete, url+"file/1/"+other, "").want(t, 405, "")
	ask(t, http.MethodPost, url+"search/1/", "1=False_1_None_None_socle&0=False_1_None_None_zzz").want(t, 200, "v1\n1 1 pkg:/base@")
}

func writeArchive(t *testing.T, path string, packages ...repotest.Package) {
	t.Helper()
	w, err := archive.Create(path, time.Unix(0, 0))
	must(t, err)
	must(t, errors.Join(repotest.Put(t.Context(), w, packages...), w.Commit(t.Context())))
}

func TestPayloadHeaders(t *testing.T) {
	p := repotest.New(t, "a@1", "file path=a")
	path := filepath.Join(t.TempDir(), "a.p5p")
	writeArchive(t, path, p)
	gzipped := p.Payloads[repotest.DigestOf("a")]
	for _, location := range []string{repotest.Repository(t, p).Dir(), path} {
		url := depottest.Start(t, location, depot.Options{}) + "example/file/2/" + string(repotest.DigestOf("a"))
		whole := ask(t, http.MethodGet, url, "", "Accept-Encoding", "gzip").want(t, 200, string(gzipped))
		ask(t, http.MethodGet, url, "", "If-Modified-Since", whole.header.Get("Last-Modified")).want(t, 304, "")
		ask(t, http.MethodGet, url, "", "If-Modified-Since", "Fri, 01 Jan 2100 00:00:00 GMT").want(t, 200, "")
		part := ask(t, http.MethodGet, url, "", "Range", "bytes=5-")
		head := ask(t, http.MethodHead, url, "")
		if part.body != string(gzipped[5:]) || whole.header.Get("Content-Encoding") != "" || head.header.Get("X-Ipkg-Attr-0") != "chash="+repotest.StoredOf(gzipped).SHA1 {
			t.Errorf("%s: got %v, %v and %v", location, whole, part, head)
		}
	}
}

func TestArchiveThatIsBuiltAgain(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.p5p")
	url := depottest.Start(t, path, depot.Options{})
	ask(t, http.MethodGet, url+"versions/0/", "").want(t, 503, "not been built")
	writeArchive(t, path, repotest.New(t, "a@1", "file path=old"))
	c := depottest.Client(t, url, depotclient.Options{})
	repotest.Listed(t, c)
	p := repotest.New(t, "a@1", "file path=new")
	writeArchive(t, path, p)
	repotest.Holds(t, c, p)
	ask(t, http.MethodGet, url+"search/1/False_1_None_None_new", "").want(t, 200, "pkg:/a@")
}

func TestCatalogGenerations(t *testing.T) {
	r := repotest.Repository(t, repotest.New(t, "first@1"))
	url := depottest.Start(t, r.Dir(), depot.Options{}) + "catalog/1/"
	attrs := ask(t, http.MethodGet, url+"catalog.attrs", "")
	before := ask(t, http.MethodGet, url+"catalog.base.C", "")
	ask(t, http.MethodGet, url+"catalog.attrs", "", "If-None-Match", attrs.header.Get("Etag")).want(t, 304, "")
	must(t, repotest.Publish(t.Context(), r, repo.TransactionOptions{}, repotest.New(t, "second@1")))
	ask(t, http.MethodGet, url+"catalog.attrs", "", "If-None-Match", attrs.header.Get("Etag")).want(t, 200, "")
	ask(t, http.MethodGet, url+"catalog.base.C", "").want(t, 200, "second")
	ask(t, http.MethodGet, url+"catalog.base.C?generation="+attrs.header.Get(protocol.HeaderGeneration), "").want(t, 200, before.body)
	must(t, os.RemoveAll(filepath.Join(r.Dir(), "publisher/example/catalog")))
	ask(t, http.MethodGet, url+"catalog.base.C", "").want(t, 200, "second")
}

// lines is a log that can be read while it is written.
type lines struct {
	sync.Mutex
	bytes.Buffer
}

func (l *lines) Write(p []byte) (int, error) {
	l.Lock()
	defer l.Unlock()
	return l.Buffer.Write(p)
}

func TestLogs(t *testing.T) {
	r, log := repotest.Repository(t, repotest.New(t, "a@1")), new(lines)
	must(t, os.WriteFile(filepath.Join(r.Dir(), "publisher/example/catalog/catalog.base.C"), []byte("junk"), 0o644))
	url := depottest.Start(t, r.Dir(), depot.Options{AccessLog: log, ErrorLog: log})
	if got := ask(t, http.MethodGet, url+"status/0", "", "User-Agent", `a"b`).want(t, 500, "error log"); strings.Contains(got.body, r.Dir()) {
		t.Error("the client is told a path of the server")
	}
	log.Lock()
	defer log.Unlock()
	for _, want := range []string{"catalog.base.C is damaged", `"GET /status/0 HTTP/1.1" 500 `, `"-" "a\"b"`} {
		if !strings.Contains(log.String(), want) {
			t.Errorf("the log lacks %s:\n%s", want, log)
		}
	}
}
