package archive

import (
	"bytes"
	"errors"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"pkgbuild/internal/testing/repotest"
	"pkgbuild/repo"
)

func served(t *testing.T, handler http.HandlerFunc) (*Reader, error) {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return OpenURL(t.Context(), server.URL+"/a.p5p?token=secret", server.Client())
}

func TestSourceContractOverHTTP(t *testing.T) {
	for _, variant := range []string{"ranges", "ranges without an index", "no ranges"} {
		t.Run(variant, func(t *testing.T) {
			repotest.Contract(t, func(t *testing.T, packages []repotest.Package) repo.Source {
				data := written(t, packages...)
				if variant == "ranges without an index" {
					data = repacked(t, data, func(all []tarMember) []tarMember { return all[1:] })
				}
				r, err := served(t, func(w http.ResponseWriter, request *http.Request) {
					if request.Header.Get("Range") == "" {
						t.Error("a request for the whole archive")
					}
					if variant == "no ranges" {
						request.Header.Del("Range")
					}
					http.ServeContent(w, request, "", epoch, bytes.NewReader(data))
				})
				must(t, err)
				return r
			})
		})
	}
}

func TestHTTPFailures(t *testing.T) {
	if _, err := served(t, http.NotFound); !errors.Is(err, fs.ErrNotExist) || strings.Contains(err.Error(), "secret") {
		t.Errorf("got %v, want fs.ErrNotExist without the token", err)
	}
	p := repotest.New(t, "a@1")
	data := written(t, p)
	var replaced atomic.Bool
	r, err := served(t, func(w http.ResponseWriter, request *http.Request) {
		w.Header().Set("ETag", map[bool]string{false: `"old"`, true: `"new"`}[replaced.Load()])
		http.ServeContent(w, request, "", epoch, bytes.NewReader(data))
	})
	must(t, err)
	replaced.Store(true)
	if _, err := r.Manifest(t.Context(), p.FMRI); err == nil || !strings.Contains(err.Error(), "changed on the server") {
		t.Errorf("got %v, want a complaint that the archive changed", err)
	}
}

func TestOversizedDownloadIsRefusedUnread(t *testing.T) {
	_, err := served(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", strconv.Itoa(maxDownload+1))
	})
	if err == nil || !strings.Contains(err.Error(), "larger than 256 GiB") {
		t.Errorf("got %v", err)
	}
}
