package origin

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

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
