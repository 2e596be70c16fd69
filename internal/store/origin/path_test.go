package origin

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestPath(t *testing.T) {
	for location, want := range map[string]string{
		"repo": "repo", "a%20b": "a%20b", "file:repo": "file:repo", "./a://b": "./a://b",
		"file:///no/a%20b": "/no/a b", "file:/no/repo": "/no/repo", "file://localhost/no/repo": "/no/repo", "file:///no/100%": "/no/100%",
		"file://host/repo": "", "ftp://host/repo": "", "https://host/": "",
	} {
		if got, err := Path(location); got != want || (err != nil) != (want == "") {
			t.Errorf("%s: got %q, %v; want %q", location, got, err, want)
		}
	}
}

func TestStalledArchiveServerIsGivenUp(t *testing.T) {
	for name, headers := range map[string]bool{"before the headers": false, "in the body": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if headers {
					w.(http.Flusher).Flush()
				}
				<-r.Context().Done()
			}))
			defer server.Close()
			env := map[string]string{"PKG_CLIENT_LOWSPEED_TIMEOUT": "1"}
			_, err := Open(t.Context(), server.URL+"/a.p5p", Options{Getenv: func(name string) string { return env[name] }})
			if err == nil || !strings.Contains(err.Error(), "stalled") {
				t.Errorf("got %v", err)
			}
		})
	}
}
