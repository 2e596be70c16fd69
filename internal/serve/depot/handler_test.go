package depot

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/testing/repotest"
)

// newHandler returns a writable server that is called without a network.
func newHandler(t testing.TB) *Server {
	t.Helper()
	s, err := New(repotest.Location(t, repotest.Repository(t, repotest.Samples(t)...).Dir()), Options{Mode: Writable})
	repotest.Must(t, err)
	s.jobs.start(t.Context())
	t.Cleanup(func() { s.jobs.stop(); s.transactions.AbandonAll() })
	return s
}

func TestAnotherHostCannotPublish(t *testing.T) {
	s := newHandler(t)
	for remote, want := range map[string]int{"192.0.2.1:1": 403, "[2001:db8::1]:1": 403, "[::1]:1": 200, "": 403} {
		w := httptest.NewRecorder()
		r := httptest.NewRequest(http.MethodGet, "/admin/0?cmd=refresh", nil)
		r.RemoteAddr = remote
		s.handle(w, r)
		if w.Code != want {
			t.Errorf("from %s: got %d, want %d", remote, w.Code, want)
		}
	}
}

// Whatever is sent, the fault is never the server's. ID stands for an open transaction.
func FuzzRequest(f *testing.F) {
	for _, target := range []string{
		"example/catalog/1/catalog.attrs", "manifest/0/lib%2Fc++@1.9,5.11-1:20200101T000000Z", "info/0/base@1", "p5i/0/*",
		"search/1/False_2_1_1_<a*>", "example/?q=a&page=2", "example/package/base@latest.html", "append/0/base@1", "close/0/ID",
	} {
		f.Add(false, target, "", []byte{})
	}
	f.Add(true, "add/0/ID/license", "license=['a']", []byte("text"))
	f.Add(true, "file/1/ID", "basename="+string(repotest.DigestOf("a")), repotest.Gzip("a", 1))
	f.Add(true, "manifest/1/ID", "", repotest.Gzip("set name=a value=b", 1))
	f.Add(true, "pkgbuild-close/0/", "", []byte("a b"))
	s, fmri := newHandler(f), repotest.New(f, "new@1").FMRI
	f.Fuzz(func(t *testing.T, post bool, target, attribute string, body []byte) {
		s.errors.SetOutput(t.Output())
		u, err := url.ParseRequestURI("/" + strings.ReplaceAll(target, "ID", protocol.TransactionID(fmri)))
		if err != nil {
			return
		}
		if strings.Contains(target, "ID") {
			_, _ = s.transactions.Open(t.Context(), fmri, "")
		}
		defer s.transactions.AbandonAll()
		w := httptest.NewRecorder()
		r := httptest.NewRequest(map[bool]string{false: "GET", true: "POST"}[post], "/", strings.NewReader(string(body)))
		r.URL, r.RemoteAddr, r.Header = u, "127.0.0.1:1", http.Header{"Client-Release": {"5.11"}, protocol.HeaderSetAttr + "0": {attribute}}
		s.handle(w, r)
		if w.Code >= http.StatusInternalServerError {
			t.Errorf("got %d", w.Code)
		}
	})
}
