package depotclient_test

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"testing"

	"pkgbuild/internal/serve/depot"
	"pkgbuild/internal/store/depotclient"
	"pkgbuild/internal/testing/depottest"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/repo"
)

func TestPayloadSizesWhereHeadIsRefused(t *testing.T) {
	p := repotest.New(t, "a@1", "file path=a")
	backend, err := url.Parse(depottest.Start(t, repotest.Repository(t, p).Dir(), depot.Options{}))
	repotest.Must(t, err)
	proxy := httputil.NewSingleHostReverseProxy(backend)
	classic := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodHead && !strings.Contains(r.URL.Path, "/file/2/") {
			w.WriteHeader(http.StatusMethodNotAllowed)
			return
		}
		proxy.ServeHTTP(w, r)
	}))
	defer classic.Close()
	present := repotest.DigestOf("a")
	want := []int64{int64(len(p.Payloads[present])), -1}
	for _, address := range []string{backend.String(), classic.URL} {
		c := depottest.Client(t, address, depotclient.Options{})
		if got, err := c.PayloadSizes(t.Context(), "example", []repo.Digest{present, repotest.DigestOf("b")}); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %v, %v; want %v", address, got, err, want)
		}
	}
}
